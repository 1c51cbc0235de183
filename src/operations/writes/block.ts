import type { BlockInput } from "../../api/index.js";
import { ID, REASON } from "../input.js";
import { moved, planFor, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const block: WriteOperation<BlockInput> = {
  summary: "Block a task",
  examples: ['block FEAT-101 --reason "Waiting for legal" --as human'],
  offered: { group: "decide", done: "Blocked", board: ["id", "reason", "blockedBy"] },
  fields: { id: ID, reason: REASON, blockedBy: { type: "text", value: "id", help: "the task that is in the way" } },
  plan(writing, input) {
    const task = taskToMove(writing, "block", input.id, "blocked");
    const blocker = input.blockedBy === undefined ? undefined : writing.snapshot.require(input.blockedBy).reading.id;
    return planFor(task.id, "block", { ...moved(writing, task, "blocked", input), blocked_by: blocker });
  },
};
