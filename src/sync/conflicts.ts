/** Where a checkout's edits and the ledger disagree, and what the caller is told. */

import type { Snapshot } from "../format/snapshot.js";
import type { Context } from "../ledger/context.js";
import type { Conflict } from "../merge/files.js";
import { fieldOf, fieldsOf } from "../merge/task.js";
import type { Actor } from "../model/actor.js";
import { CodificaError, type Problem } from "../model/errors.js";
import { sameData, type Task } from "../model/task.js";
import { changedEntries } from "../rules/changed-entries.js";
import { problemOf } from "../rules/judge.js";
import { describeConflicts } from "./describe.js";
import type { Edits } from "./edits.js";

/** A conflict that choosing a side settles. */
export class EditConflict extends CodificaError {}

export function refuseConflicts(conflicts: Conflict[], { base }: Edits, actor: Actor | undefined): never {
  const [{ task, file, line, field }] = conflicts as [Conflict];
  const hints = ["Nothing was published, and your files are as you left them."];
  if (field === "text" && task && !base.entry(task)) hints.push("If they are two tasks, give yours another id.");
  if (field === "place") hints.push("Undo your rearrangement, sync, and make it again.");
  else {
    const overrule = actor === "human" ? ", and --keep mine overrules the ledger" : "";
    hints.push(`--keep ledger gives way on these values${overrule}. Your other edits are published too.`);
  }
  const message = describeConflicts(conflicts, ["the ledger's", "yours"]);
  throw new EditConflict({ code: "edit-conflict", message, hint: hints.join("\n"), task, file, line });
}

/** Two claims may be the very same edit, which would merge. The second claimant must still be told no. */
export function lostClaims({ base, mine, published }: Edits, snapshot: Snapshot): Problem[] {
  return changedEntries(base, mine).come.flatMap(({ reading, file, line }) => {
    const { id = "", facts } = reading;
    const rival = snapshot.facts(id);
    const claims = facts?.state === "in_progress" && (published ?? base).stateOf(id) === "todo";
    if (!claims || rival?.state !== "in_progress") return [];
    return {
      ...problemOf("already-claimed", `${id} is already claimed by ${rival.owner}.`),
      task: id,
      file: file.path,
      line,
    };
  });
}

/** Putting a file back is how people clear published edits from a branch, so it can't also mean undoing them. */
export function warnOfRestored(context: Context, { base, mine, published }: Edits): void {
  for (const { reading } of published ? changedEntries(base, published).come : []) {
    const [was, sent, now] = [base, published, mine].map((snapshot) => snapshot?.task(reading.id ?? ""));
    const isAsItWas = (task: Task | undefined, field: string): boolean =>
      sameData(task && fieldOf(task, field), was && fieldOf(was, field));
    if (!sent || !fieldsOf(sent).some((field) => !isAsItWas(sent, field) && isAsItWas(now, field))) continue;
    context.warn({
      code: "checkout-behind",
      message: `Your copy of ${sent.id} is back as it was before you published it. The ledger keeps what you published.`,
      hint: "To undo that, use a command such as `codifica edit`, or edit a checkout that is up to date.",
      task: sent.id,
    });
  }
}
