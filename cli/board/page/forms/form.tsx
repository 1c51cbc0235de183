/** The form of any command, made from its fields. Sending it makes one commit. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Board, Field } from "../../../../src/host.js";
import type { Problem, Task } from "../../../../src/index.js";
import { type FormRequest, usePage } from "../context.js";
import { ask, useAnswer, write } from "../ledger.js";
import { Modal } from "../parts/modal.js";
import { ProblemNote } from "../parts/pieces.js";
import { wordFor } from "../words.js";
import { FieldRow } from "./field.js";
import { changed, reliedOn, upload, type Values, valuesOf } from "./values.js";

/** These come first, in this order, and the others as the command has them. */
const FIRST = [
  "title",
  "description",
  "acceptance",
  "type",
  "priority",
  "label",
  "dependsOn",
  "text",
  "state",
  "reason",
  "owner",
];
const RARE = ["id", "derivedFrom", "allowedPaths", "verify"];
const VERBS: Record<string, string> = { add: "Add task", edit: "Save", message: "Send", review: "Record review" };

interface FormProps {
  request: FormRequest;
  refresh(): Promise<void>;
  onWritten(receipt: Board.Receipt): void;
  onClose(): void;
}

export function FormDialog(props: FormProps): JSX.Element | null {
  // Asked once, since the form goes by the task as it was when the person began.
  const id = props.request.preset?.id as string | undefined;
  const { data: task = props.request.task, error } = useAnswer("task", props.request.task ? undefined : id, "");
  if (error) return <Refusal problem={error} onClose={props.onClose} />;
  return id === undefined || task ? <Form {...props} task={task} /> : null;
}

function fieldsFor({ fields }: Board.Form, { command, preset = {} }: FormRequest): [string, Field][] {
  const rank = (key: string): number => (FIRST.includes(key) ? FIRST.indexOf(key) : FIRST.length);
  // Only `add` asks for an id, a flag is only ever preset, and a claim by id has nothing to ask.
  const asked = ([key, { type }]: [string, Field]): boolean =>
    !(key in preset) && type !== "flag" && (key !== "id" || command === "add") && command !== "claim";
  return Object.entries(fields)
    .filter(asked)
    .sort(([a], [b]) => rank(a) - rank(b));
}

function Form({ request, task, refresh, onWritten, onClose }: FormProps & { task: Task | undefined }): JSX.Element {
  const { command, preset, draft } = request;
  const form = usePage().overview.forms[command] as Board.Form;
  const fields = fieldsFor(form, request);
  const defaults = command === "add" ? { type: "build", priority: "normal" } : {};
  const initial: Values = command === "edit" && task ? valuesOf(task, fields) : defaults;
  const [values, setValues] = useState<Values>({ ...initial, ...draft });
  const [seen, setSeen] = useState(task);
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState<Problem>();

  async function send(): Promise<void> {
    const { attach = [], ...input } = changed(values, initial);
    if (command === "edit" && Object.keys(input).length === 0) return onClose();
    const uploads = await Promise.all((attach as File[]).map(upload));
    const reply = await write({
      command,
      input: { ...input, ...preset },
      uploads,
      seen: seen && reliedOn(command, seen, input),
    });
    await refresh();
    if (reply.ok) {
      onClose();
      return onWritten(reply.data);
    }
    // Once told of another's change, the person may overrule it.
    const now = reply.error.code === "edit-conflict" && task ? await ask("task", task.id) : undefined;
    if (now?.ok) setSeen(now.data);
    setProblem(reply.error);
  }

  const submit = (event: Event): void => {
    event.preventDefault();
    if (busy) return;
    setBusy(true);
    setProblem(undefined);
    send()
      .catch(({ message }: Error) => setProblem({ code: "usage", message, hint: "Choose the file again." }))
      .finally(() => setBusy(false));
  };
  const rows = (rare: boolean): JSX.Element[] =>
    fields
      .filter(([key]) => RARE.includes(key) === rare)
      .map(([key, field]) => (
        <FieldRow
          key={key}
          name={key}
          field={field}
          value={values[key]}
          onChange={(value) => setValues((old) => ({ ...old, [key]: value }))}
        />
      ));
  const subject = task?.id ?? (preset?.stale ? "every stale claim" : (preset?.glob ?? preset?.agent ?? ""));
  return (
    <Modal title={`${wordFor(command)} ${subject}`.trim()} subtitle={task?.title} light={false} onClose={onClose}>
      <form
        onSubmit={submit}
        onKeyDown={({ key, ctrlKey, metaKey, currentTarget }) =>
          key === "Enter" && (ctrlKey || metaKey) && currentTarget.requestSubmit()
        }
      >
        <div class="fields">
          {preset?.take === true && <p class="quiet">You take this task over from {task?.owner}.</p>}
          {fields.length === 0 && (
            <p class="quiet">{task ? "You become its owner, and it is in progress." : `${form.summary}.`}</p>
          )}
          {rows(false)}
          {rows(true).length > 0 && (
            <details>
              <summary>More fields</summary>
              <div class="fields">{rows(true)}</div>
            </details>
          )}
        </div>
        {problem && <ProblemNote problem={problem} />}
        <footer>
          <small>One commit, as human</small>
          <button type="button" class="button" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" class="button primary" aria-disabled={busy}>
            {busy ? "Committing…" : (VERBS[command] ?? wordFor(command))}
          </button>
        </footer>
      </form>
    </Modal>
  );
}

export function Refusal({ problem, onClose }: { problem: Problem; onClose(): void }): JSX.Element {
  return (
    <Modal title="That can't be done" onClose={onClose}>
      <form
        method="dialog"
        onSubmit={(event) => {
          event.preventDefault();
          onClose();
        }}
      >
        <ProblemNote problem={problem} tone="amber" />
        <footer>
          <button type="submit" class="button">
            OK
          </button>
        </footer>
      </form>
    </Modal>
  );
}
