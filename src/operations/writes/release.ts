import type { ReasonInput } from "../../api/index.js";
import { isAgent } from "../../model/actor.js";
import { CodificaError, fail } from "../../model/errors.js";
import { problemOf } from "../../rules/judge.js";
import { ID, REASON } from "../input.js";
import { moved, planFor } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const release: WriteOperation<ReasonInput> = {
  summary: "Hand back your own claim, where engine.allow_release lets you or its children are unfinished",
  examples: ['release FEAT-101 --reason "It needs a browser, and I have none"'],
  offered: {
    group: "loop",
    done: "Released",
    mcp: {
      fields: ["id", "reason"],
      required: ["reason"],
      summary: "Hand back your own claim, where the ledger allows it",
    },
  },
  fields: { id: ID, reason: REASON },
  plan(writing, { id, reason }) {
    const task = writing.snapshot.requireTask(id);
    const { state, owner, file, line } = task;
    const place = { task: id, file, line };
    if (state !== "in_progress") {
      const hint = state === "to_be_tested" ? "`codifica rework` sends submitted work back." : "Nothing needs doing.";
      fail("transition-illegal", `${id} is ${state}, so there is no claim to release.`, hint, place);
    }
    if (owner !== writing.actor) {
      const problem = problemOf("not-owner", `${id} is owned by ${owner}, and only its owner may release it.`);
      const hint = isAgent(writing.actor) ? problem.hint : "`codifica reclaim` takes it back.";
      throw new CodificaError({ ...problem, hint, ...place });
    }
    return planFor(id, "release", moved(writing, task, "todo", { reason }));
  },
};
