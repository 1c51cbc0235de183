import { useEffect, useState } from "preact/hooks";

const TYPING_PAUSE = 250;

/** A text once the person has stopped typing it, and until then `undefined`. */
export function useSettled(text: string): string | undefined {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [text]);
  return settled === text ? text : undefined;
}

/** A number that grows every so many seconds while the page is in sight, and so draws the caller again. */
export function useTicks(seconds: number): number {
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTicks((old) => old + 1), seconds * 1000);
    return () => clearInterval(timer);
  }, [seconds]);
  return ticks;
}
