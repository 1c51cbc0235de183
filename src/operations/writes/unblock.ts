import type { UnblockInput } from "../../api/index.js";
import { ID } from "../input.js";
import { moved, NEXT_OWNER, planFor, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const unblock: WriteOperation<UnblockInput> = {
  summary: "Let a blocked task go on",
  examples: ["unblock FEAT-101 --as human", "unblock FEAT-101 --state in_progress --owner builder --as human"],
  offered: { group: "decide", done: "Unblocked", board: ["id", "state", "owner", "reason"] },
  fields: {
    id: ID,
    state: { type: "text", help: "where it goes; todo by default", choices: ["todo", "in_progress"] },
    owner: NEXT_OWNER,
    reason: { type: "prose", help: "why" },
  },
  starts: true,
  plan(writing, input) {
    const to = input.state === "in_progress" ? "in_progress" : "todo";
    const task = taskToMove(writing, "unblock", input.id, to);
    return planFor(task.id, "unblock", moved(writing, task, to, input));
  },
};
