import type { ReclaimInput } from "../../api/index.js";
import { fail } from "../../model/errors.js";
import { isStale } from "../../rules/state-rules.js";
import { REASON } from "../input.js";
import { moved, requireHuman, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const reclaim: WriteOperation<ReclaimInput> = {
  summary: "Take a claim back, or all the stale ones",
  examples: [
    'reclaim FEAT-101 --reason "The agent crashed" --as human',
    'reclaim --stale --reason "No sign of work" --as human',
  ],
  offered: { group: "decide", done: "Reclaimed", board: ["id", "stale", "reason"] },
  fields: {
    id: { type: "text", help: "the task's id", positional: true },
    stale: { type: "flag", help: "every stale claim" },
    reason: REASON,
  },
  plan(writing, { id, stale, reason }) {
    const { snapshot, now } = writing;
    if ((id === undefined) === !stale) fail("usage", "reclaim takes a task's id or --stale.", "Give one of them.");
    if (stale) requireHuman(writing, "take back stale claims");
    const ids =
      id ??
      snapshot.sound
        .filter(({ reading }) => isStale(reading.facts, snapshot.config, now))
        .map(({ reading }) => reading.id);
    const tasks = [ids].flat().map((each) => taskToMove(writing, "reclaim", each, "todo"));
    return {
      subject: "reclaim",
      patches: new Map(tasks.map((task) => [task.id, moved(writing, task, "todo", { reason })])),
    };
  },
};
