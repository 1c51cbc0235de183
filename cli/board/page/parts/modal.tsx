import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { IconButton } from "./pieces.js";

interface DialogProps {
  class: string;
  label: string;
  /** A click beside it closes it. Not for a dialog that holds typed text. */
  light?: boolean;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own dialog, which keeps the focus inside and gives it back afterwards. */
export function Dialog({ class: kind, label, light, onClose, children }: DialogProps): JSX.Element {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current as HTMLDialogElement;
    dialog.showModal();
    (dialog.querySelector<HTMLElement>("input, textarea, [type=submit], [tabindex]") ?? dialog).focus();
    return () => dialog.close();
  }, []);
  return (
    <dialog
      ref={ref}
      class={kind}
      aria-label={label}
      onClose={({ currentTarget }) => currentTarget.isConnected && onClose()}
      onPointerDown={({ target, currentTarget }) => light && target === currentTarget && onClose()}
    >
      {children}
    </dialog>
  );
}

export function Modal(props: Omit<DialogProps, "class" | "label"> & { title: string; subtitle?: string }): JSX.Element {
  const { title, subtitle, light = true, onClose, children } = props;
  return (
    <Dialog class="modal" label={title} light={light} onClose={onClose}>
      <header>
        <hgroup>
          <h2>{title}</h2>
          {subtitle && <p dir="auto">{subtitle}</p>}
        </hgroup>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </header>
      {children}
    </Dialog>
  );
}
