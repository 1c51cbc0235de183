/** Keeps the focus in place when a write or an agent takes the focused element off the page. */
import { useEffect, useRef } from "preact/hooks";

/** Each task in a view has one element with this attribute, which can take the focus. */
const STOP = "main [data-task]";

interface FocusPlace {
  element: Element;
  task: string | undefined;
  index: number;
}

function stops(): HTMLElement[] {
  return [...document.querySelectorAll<HTMLElement>(STOP)];
}

function placeOf(element: Element): FocusPlace {
  const stop = element.closest<HTMLElement>(STOP) ?? element.closest(".item, li")?.querySelector<HTMLElement>(STOP);
  return { element, task: stop?.dataset.task, index: stop ? stops().indexOf(stop) : -1 };
}

/** The same element, else the same task where it is now, else the task that has taken its place, else the view. */
function successorOf({ element, task, index }: FocusPlace): Element | null | undefined {
  if (element.isConnected) return element;
  const all = stops();
  const same = task === undefined ? undefined : all.find(({ dataset }) => dataset.task === task);
  return same ?? all[Math.min(index, all.length - 1)] ?? document.querySelector("main");
}

/** Looks for lost focus whenever one of `changes` is new. */
export function useKeptFocus(...changes: unknown[]): void {
  const last = useRef<FocusPlace>();
  useEffect(() => {
    const remember = ({ target }: Event): void => {
      if (target instanceof Element && !target.closest("dialog")) last.current = placeOf(target);
    };
    const forget = (): void => {
      if (!document.querySelector("dialog[open]")) last.current = undefined;
    };
    const listeners = Object.entries({ focusin: remember, dragstart: remember, pointerdown: forget });
    for (const [type, listener] of listeners) addEventListener(type, listener);
    return () => {
      for (const [type, listener] of listeners) removeEventListener(type, listener);
    };
  }, []);
  useEffect(() => {
    if (document.activeElement !== document.body) return;
    const dialog = [...document.querySelectorAll("dialog[open]")].at(-1);
    const next = dialog ? dialog.querySelector("[tabindex='-1']") : last.current && successorOf(last.current);
    if (next instanceof HTMLElement) next.focus({ preventScroll: true });
  }, changes);
}
