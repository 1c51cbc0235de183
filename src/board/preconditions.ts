/** A form stays open for minutes, while agents and other people go on working. */

import { treeOf } from "../format/snapshot-tree.js";
import type { Precondition } from "../ledger/request.js";
import type { Problem } from "../model/errors.js";
import { sameData, type Task } from "../model/task.js";
import { awaitsApproval } from "./cards.js";

/** What a change of a field means to a person, where its name doesn't say it. */
const DEEDS: Partial<Record<keyof Task, string>> = {
  state_transitions: "moved",
  execution_notes: "wrote a note on",
  messages: "wrote a message on",
  human_review: "reviewed",
  lease_until: "renewed the claim on",
};

function conflict(id: string, what: string, hint: string): Problem {
  const message = `Somebody ${what} ${id} while this form was open. Nothing was written.`;
  return { code: "edit-conflict", message, hint, task: id };
}

/** Holds while each field of `seen` has the value that the person saw. */
export function unchangedSince(id: string, seen: Partial<Task>): Precondition {
  return (snapshot) => {
    const task = snapshot.requireTask(id);
    const changed = (Object.keys(seen) as (keyof Task)[]).filter((field) => !sameData(seen[field], task[field]));
    if (changed.length === 0) return undefined;
    const deed = changed.map((field) => DEEDS[field]).find(Boolean);
    const what = deed ?? `changed the ${changed.join(" and ").replaceAll("_", " ")} of`;
    return conflict(id, what, "Look at the task. Send the form again if it still holds.");
  };
}

/** Holds while the proposed tasks are as the person read them, and no other has been proposed below them. */
export function sameProposals(seen: readonly Task[]): Precondition {
  const hint = "Close this form, and read the plan again.";
  const ids = new Set(seen.map(({ id }) => id));
  return (snapshot) => {
    const edited = seen.find((task) => !sameData({ ...snapshot.task(task.id), line: 0 }, { ...task, line: 0 }));
    if (edited) return conflict(edited.id, "changed", hint);
    const isBelowSeen = (id: string): boolean =>
      treeOf(snapshot)
        .ancestorsOf(id)
        .some((above) => ids.has(above));
    const added = snapshot.sound.find(
      ({ reading: { id, facts } }) => awaitsApproval(facts) && !ids.has(id) && isBelowSeen(id),
    );
    return added && conflict(added.reading.id, "proposed", hint);
  };
}
