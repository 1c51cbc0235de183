import type { ReopenInput } from "../../api/index.js";
import { ID, REASON } from "../input.js";
import { moved, NEXT_OWNER, planFor, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const reopen: WriteOperation<ReopenInput> = {
  summary: "Put a done or rejected task back in todo",
  examples: ['reopen FEAT-101 --reason "It fails behind a proxy" --owner unassigned --as human'],
  offered: { group: "decide", done: "Reopened", board: ["id", "reason", "owner"] },
  fields: { id: ID, reason: REASON, owner: NEXT_OWNER },
  plan(writing, input) {
    const task = taskToMove(writing, "reopen", input.id, "todo");
    return planFor(task.id, "reopen", moved(writing, task, "todo", input));
  },
};
