/** What has been typed into a form is kept until its write has landed, or the person discards it. */
import { browserStore } from "../storage.js";
import type { FormRequest } from "./request.js";
import type { Values } from "./values.js";

export interface FormDraft {
  /** Goes with every send of this draft, so that it lands once however often it is sent. */
  opId: string;
  values: Values;
  /** The values that the form began with. For an edit, they are the task as the person saw it. */
  base: Values;
}

/** By `opId`. A browser can't store a chosen file, so these last until a reload. */
const chosenFiles = new Map<string, Values["attach"]>();

export function newOpId(): string {
  return `board-${crypto.randomUUID()}`;
}

export function draftKey({ command, decision, preset, restored }: FormRequest): string {
  const subject = preset?.id ?? preset?.agent ?? preset?.glob;
  return `draft ${JSON.stringify([decision ?? command, subject, preset?.answers, restored?.opId])}`;
}

export function loadDraft(key: string, fallback?: FormDraft): FormDraft | undefined {
  const draft = browserStore.read<FormDraft>(key) ?? fallback;
  return draft && { ...draft, values: { ...draft.values, attach: chosenFiles.get(draft.opId) } };
}

export function withoutFiles(draft: FormDraft): FormDraft {
  return { ...draft, values: { ...draft.values, attach: undefined } };
}

export function saveDraft(key: string, draft: FormDraft): void {
  chosenFiles.set(draft.opId, draft.values.attach);
  browserStore.write(key, withoutFiles(draft));
}

/** Leaves alone a newer draft that has taken its key. */
export function dropDraft(key: string, opId: string): void {
  chosenFiles.delete(opId);
  if (loadDraft(key)?.opId === opId) browserStore.write(key, undefined);
}
