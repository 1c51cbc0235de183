import type { ReworkInput } from "../../api/index.js";
import { ID, REASON } from "../input.js";
import { moved, NEXT_OWNER, planFor, TAKE, taskToMove } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const rework: WriteOperation<ReworkInput> = {
  summary: "Send your submitted task back to todo",
  examples: ['rework FEAT-101 --reason "The limit resets too early"'],
  offered: {
    group: "loop",
    done: "Sent back",
    mcp: { fields: ["id", "reason"], required: ["reason"] },
    board: ["id", "reason", "take", "owner"],
  },
  fields: { id: ID, reason: REASON, take: TAKE, owner: NEXT_OWNER },
  plan(writing, input) {
    const task = taskToMove(writing, "rework", input.id, "todo", input.take);
    return planFor(task.id, "rework", moved(writing, task, "todo", input));
  },
};
