import type { ApproveInput } from "../../api/index.js";
import { treeOf } from "../../format/snapshot-tree.js";
import { requireHuman } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const approve: WriteOperation<ApproveInput> = {
  summary: "Let proposed tasks, and all below them, be claimed",
  examples: ["approve FEAT-100 --as human"],
  offered: { group: "decide", done: "Approved", board: ["id"] },
  fields: { id: { type: "names", help: "the tasks' ids", positional: true, required: true } },
  plan(writing, input) {
    const { snapshot } = writing;
    const tree = treeOf(snapshot);
    requireHuman(writing, "approve tasks");
    const named = input.id.map((id) => snapshot.require(id).reading.id);
    const isProposed = (id: string): boolean => snapshot.facts(id)?.rare?.proposed === true;
    const approved = new Set(named.flatMap((id) => [id, ...tree.descendantsOf(id)]).filter(isProposed));
    for (const id of named) {
      const above = tree.ancestorsOf(id).findLast((each) => isProposed(each) && !approved.has(each));
      const message = `${id} is part of ${above}, which is still proposed.`;
      if (above)
        writing.warn({
          code: "approval-required",
          message,
          hint: `It is offered once ${above} is approved.`,
          task: id,
        });
    }
    return { subject: "approve", patches: new Map([...approved].map((id) => [id, { proposed: null }])) };
  },
};
