/** One snapshot, as the board's lists and columns need it. */
import type { Snapshot } from "../format/snapshot.js";
import { claimingRank } from "../model/eligibility.js";
import { BUILT_IN_TYPES, PRIORITIES, type Row, STATES } from "../model/task.js";
import { openBlockRequest, type TaskFacts, unansweredMessages } from "../model/task-facts.js";
import type { View } from "../operations/operation.js";
import { graph } from "../operations/reads/graph.js";
import { status } from "../operations/reads/status.js";
import { judgeState, withSeverity } from "../rules/judge.js";
import type { Card, Need, Overview } from "./shapes.js";

export function overviewOf(view: View): Omit<Overview, "revision" | "name" | "readOnly" | "forms" | "warnings"> {
  const { snapshot, now } = view;
  const { config } = snapshot;
  const { stale, waiting, ready, halted, locks } = status.answer(view, {});
  const lists = Object.entries({ ...waiting, stale }) as [Need["kind"], Row[]][];
  const allFacts = snapshot.sound.map(({ reading }) => reading.facts);
  const toDo = allFacts
    .filter(({ state }) => state === "todo")
    .map((facts) => ({ facts, card: cardOf(snapshot, facts) }));
  const others = allFacts.filter(({ state }) => state !== "todo").map((facts) => cardOf(snapshot, facts));
  toDo.sort((a, b) => Number(!!a.card.unmet) - Number(!!b.card.unmet) || claimingRank(a.facts) - claimingRank(b.facts));
  others.sort(newestFirst);
  return {
    ready,
    halted,
    locks,
    assets: config.assets,
    states: STATES,
    priorities: PRIORITIES,
    criticalPath: graph.answer(view, {}).critical_path,
    types: [...BUILT_IN_TYPES, ...config.customTypes],
    cards: [...toDo.map(({ card }) => card), ...others],
    needs: lists.flatMap(([kind, rows]) => rows.toSorted(byPriority).map((row) => needOf(snapshot, kind, row))),
    // Stale claims are among the needs already.
    findings: judgeState(snapshot, now)
      .filter(({ code }) => code !== "stale-claim")
      .map((finding) => withSeverity(finding, config)),
  };
}

function newestFirst({ time: a }: Card, { time: b }: Card): number {
  if (a === b) return 0;
  return (a ?? "") < (b ?? "") ? 1 : -1;
}

function byPriority(a: Row, b: Row): number {
  return PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority);
}

function cardOf(snapshot: Snapshot, facts: TaskFacts): Card {
  const { id, type, state, owner, title, priority, labels, depends_on, rare } = facts;
  return {
    id,
    type,
    state,
    owner,
    title,
    priority,
    labels,
    depends_on,
    time: facts.completed_at ?? facts.active_at,
    unmet: depends_on.filter((dependency) => snapshot.stateOf(dependency) !== "done").length || undefined,
    cost: rare?.spent?.reduce((sum, [, usd]) => sum + usd, 0),
    reviewed: rare?.reviewed,
  };
}

function needOf(snapshot: Snapshot, kind: Need["kind"], { id, owner, summary, finished_by }: Row): Need {
  const { active_at, moved_at } = snapshot.require(id).reading.facts;
  const need = (by?: string | null, text?: string | null, time?: string | null): Need => ({
    kind,
    task: id,
    by: by ?? owner,
    text: text ?? null,
    time: time ?? null,
  });
  switch (kind) {
    case "block_requests": {
      const request = openBlockRequest(snapshot.requireTask(id));
      return need(request?.by, request?.note, request?.timestamp);
    }
    case "messages": {
      const message = unansweredMessages(snapshot.requireTask(id)).findLast(({ to }) => to === "human");
      return need(message?.by, message?.text, message?.timestamp);
    }
    case "blocked":
      return need(owner, snapshot.requireTask(id).blocked_reason, moved_at);
    case "to_review":
      return need(finished_by, summary, moved_at);
    default:
      return need(owner, null, active_at);
  }
}
