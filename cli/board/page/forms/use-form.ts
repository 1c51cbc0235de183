/** A form's state: its draft, the version of the task that it goes by, and its write. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Board, Field } from "../../../../src/host.js";
import type { Problem, Task } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { ask } from "../ledger.js";
import { commentsToSend } from "../review/comments.js";
import { draftKey, dropDraft, type FormDraft, loadDraft, newOpId, saveDraft } from "./drafts.js";
import { type FormRequest, fieldsFor } from "./request.js";
import { changed, clashes, rebased, reliedOn, upload, type Value, type Values, valuesOf } from "./values.js";

export interface FormState {
  opId: string;
  fields: [string, Field][];
  values: Values;
  task: Task | undefined;
  /** For an edit: the task's newest values, and the fields of which the person has to choose a version. */
  theirs: Values;
  clashes: string[];
  hasDraft: boolean;
  busy: boolean;
  problem: Problem | undefined;
  set(key: string, value: Value): void;
  /** Ends a clash with this value. */
  settle(key: string, value: Value): void;
  discard(): void;
  send(): Promise<void>;
}

const UNSETTLED: Problem = {
  code: "edit-conflict",
  message: "Somebody else changed a field that you changed. Nothing was written.",
  hint: "Choose a version of each, then save.",
};

const NOTHING_ASKED: Problem = {
  code: "usage",
  message: "The agent has to know what to change.",
  hint: "Write a note, or comment on a line.",
};

const NOTHING_ATTACHED: Problem = { code: "usage", message: "There is nothing to attach.", hint: "Choose a file." };

export function useForm(
  request: FormRequest,
  forms: Board.Overview["forms"],
  markDone: boolean,
  close: () => void,
): FormState {
  const { command, decision } = request;
  const { writes } = usePage();
  const fields = fieldsFor(forms[command] as Board.Form, request);
  const key = draftKey(request);
  const baseOf = (task: Task | undefined): Values => {
    if (command === "add") return { type: "build", priority: "normal" };
    return command === "edit" && task ? valuesOf(task, fields) : {};
  };
  const [task, setTask] = useState(request.task);
  const theirs = baseOf(task);
  const blank = (): FormDraft => ({ opId: newOpId(), base: theirs, values: { ...theirs, ...request.suggested } });
  const [draft, setDraft] = useState((): FormDraft => {
    const kept = loadDraft(key, request.restored);
    // A draft that is being committed belongs to that write.
    return kept && !writes.isPending(kept.opId) ? { ...kept, ...rebased(kept, theirs) } : blank();
  });
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState<Problem>();
  const isOpen = useRef(true);
  useLayoutEffect(
    () => () => {
      isOpen.current = false;
    },
    [],
  );
  const { opId, values, base } = draft;
  const unsettled = clashes(base, theirs);
  const isTypedIn = (each: FormDraft): boolean =>
    Object.keys(changed(each.values, { ...each.base, ...request.suggested })).length > 0;
  const keep = (next: FormDraft): void => {
    if (isTypedIn(next)) saveDraft(key, next);
    else dropDraft(key, opId);
    setDraft(next);
  };

  async function writeOf(): Promise<Board.FormWrite | Problem> {
    const { attach = [], ...typed } = changed(values, base);
    const input: Record<string, unknown> = { ...typed, ...request.preset };
    const isVerdict = decision === "accept" || decision === "request_changes";
    const comments = isVerdict && task ? commentsToSend(task.id) : [];
    if (comments.length > 0) input.comment = comments;
    if (unsettled.length > 0) return UNSETTLED;
    if (decision === "request_changes" && !input.note && !input.comment) return NOTHING_ASKED;
    if (decision === "attach" && attach.length === 0) return NOTHING_ATTACHED;
    try {
      return {
        command,
        input,
        opId,
        uploads: await Promise.all((attach as File[]).map(upload)),
        seen: task && decision !== "attach" ? reliedOn(command, task, typed) : undefined,
        seenProposals: request.proposals,
        moveOn: decision === "request_changes" || (decision === "accept" && markDone),
      };
    } catch (error) {
      return { code: "usage", message: (error as Error).message, hint: "Choose the file again." };
    }
  }

  /** Brings in what others wrote, so that the person sees it before sending again. */
  async function catchUp(refusal: Problem): Promise<Problem> {
    if (refusal.code === "op-id-reused") keep({ ...draft, opId: newOpId() });
    const now = refusal.code === "edit-conflict" && task ? await ask("task", task.id) : undefined;
    if (!now?.ok) return refusal;
    setTask(now.data);
    keep({ ...draft, ...rebased(draft, baseOf(now.data)) });
    return command === "edit" ? { ...refusal, hint: UNSETTLED.hint } : refusal;
  }

  async function send(): Promise<void> {
    if (busy) return;
    if (command === "edit" && unsettled.length === 0 && Object.keys(changed(values, base)).length === 0) {
      dropDraft(key, opId);
      return close();
    }
    setBusy(true);
    setProblem(undefined);
    const write = await writeOf();
    const reply = "command" in write ? await writes.send(request, draft, write) : { ok: false as const, error: write };
    if (!isOpen.current) return;
    if (reply.ok) return close();
    writes.dismiss(opId);
    setProblem(await catchUp(reply.error));
    setBusy(false);
  }

  return {
    opId,
    fields,
    values,
    task,
    theirs,
    clashes: unsettled,
    hasDraft: isTypedIn(draft),
    busy,
    problem: problem ?? (unsettled.length > 0 ? UNSETTLED : undefined),
    send,
    // While it is being committed the form shows what was sent, so typing changes nothing.
    set: (name, value) => (busy ? setDraft({ ...draft }) : keep({ ...draft, values: { ...values, [name]: value } })),
    settle(name, value) {
      keep({ opId, values: { ...values, [name]: value }, base: { ...base, [name]: theirs[name] } });
      setProblem(undefined);
    },
    discard() {
      dropDraft(key, opId);
      setDraft(blank());
      setProblem(undefined);
    },
  };
}
