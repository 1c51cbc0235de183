/** A form stays open for minutes, while agents and other people go on working. */
import type { Precondition } from "../ledger/request.js";
import { sameData, type Task } from "../model/task.js";

/** Holds while each field of `seen` has the value that the person saw. */
export function unchangedSince(id: string, seen: Partial<Task>): Precondition {
  return (snapshot) => {
    const task = snapshot.requireTask(id);
    const changed = (Object.keys(seen) as (keyof Task)[]).filter((field) => !sameData(seen[field], task[field]));
    if (changed.length === 0) return undefined;
    return {
      code: "edit-conflict",
      message: `Somebody changed the ${changed.join(" and ")} of ${id} while this form was open. Nothing was written.`,
      hint: "Look at the task. Send the form again if it still holds.",
      task: id,
    };
  };
}
