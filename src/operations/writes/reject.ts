import type { ReasonInput } from "../../api/index.js";
import { ID, REASON } from "../input.js";
import { moved, planFor, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const reject: WriteOperation<ReasonInput> = {
  summary: "Decide that a task won't be done",
  examples: ['reject FEAT-101 --reason "Out of this release" --as human'],
  offered: { group: "decide", done: "Rejected", board: ["id", "reason"] },
  fields: { id: ID, reason: REASON },
  plan(writing, input) {
    const task = taskToMove(writing, "reject", input.id, "rejected");
    return planFor(task.id, "reject", moved(writing, task, "rejected", input));
  },
};
