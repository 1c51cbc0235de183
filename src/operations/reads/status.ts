import type { ReadOptions, Status } from "../../api/index.js";
import { rowOf } from "../../format/snapshot.js";
import { asAgent, type Owner } from "../../model/actor.js";
import { obstacleTo } from "../../model/eligibility.js";
import type { Row } from "../../model/task.js";
import type { TaskFacts } from "../../model/task-facts.js";
import { allBudgets } from "../../rules/policy/limit-rules.js";
import { isStale } from "../../rules/state-rules.js";
import { barOnActor, readyEntries } from "../choosing.js";
import type { ReadOperation } from "../operation.js";

export const status: ReadOperation<ReadOptions, Status> = {
  summary: "Count the tasks, and show who holds what and what waits for a human",
  examples: ["status"],
  offered: { group: "ask", mcp: "find" },
  fields: {},
  answer(view) {
    const { snapshot, now } = view;
    const { sound, config } = snapshot;
    const counts = { todo: 0, in_progress: 0, to_be_tested: 0, done: 0, blocked: 0, rejected: 0 };
    const held = new Map<Owner, Row[]>();
    const stale: Row[] = [];
    const needsWork: Row[] = [];
    const waiting: Status["waiting"] = {
      block_requests: [],
      to_review: [],
      blocked: [],
      messages: [],
      review_tasks: [],
    };
    // Most tasks only add to a count.
    const notable = sound.filter(({ reading: { facts } }) => {
      const { state } = facts;
      counts[state]++;
      return facts.rare !== null || (state === "todo" ? facts.type === "review" : state !== "done");
    });
    for (const entry of notable) {
      const { facts } = entry.reading;
      if (facts.state === "in_progress")
        held.get(facts.owner)?.push(rowOf(entry)) ?? held.set(facts.owner, [rowOf(entry)]);
      if (isStale(facts, config, now)) stale.push(rowOf(entry));
      if (facts.rare?.requests_block) waiting.block_requests.push(rowOf(entry));
      if (facts.rare?.awaiting?.includes("human")) waiting.messages.push(rowOf(entry));
      if (facts.rare?.objection === "needs_work") needsWork.push(rowOf(entry));
      else if (facts.state === "to_be_tested" && awaitsVerdict(facts)) waiting.to_review.push(rowOf(entry));
      if (facts.state === "blocked") waiting.blocked.push(rowOf(entry));
      if (facts.type === "review" && !obstacleTo(facts, "human", snapshot.stateOf))
        waiting.review_tasks.push(rowOf(entry));
    }
    const bar = barOnActor({ ...view, actor: undefined });
    if (bar && bar.code !== "halted") view.warn(bar);
    return {
      total: sound.length,
      counts,
      ready: readyEntries({ ...view, actor: undefined }).length,
      broken: snapshot.entries.length - sound.length,
      holders: [...held].map(([owner, tasks]) => ({ owner, tasks })).sort((a, b) => (a.owner < b.owner ? -1 : 1)),
      stale,
      needs_work: needsWork,
      waiting,
      halted: (config.engine.halted ?? []).map(({ agent, reason = null }) => ({
        agent: agent ? asAgent(agent) : null,
        reason,
      })),
      locks: (config.engine.locks ?? []).map(({ glob, reason = null }) => ({ glob, reason })),
      budgets: allBudgets(snapshot),
    };
  },
};

/** No human has judged the submission, or its pull request was closed after one passed it. */
function awaitsVerdict({ rare }: TaskFacts): boolean {
  return !rare?.reviewed || (rare.reviewed === "pass" && rare.objection === "blocked");
}
