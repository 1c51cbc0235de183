/** How fast agents may claim, and how much they may spend. */
import type { Snapshot } from "../../format/snapshot.js";
import { type Entry, taskOf } from "../../format/state-file.js";
import { type Agent, asAgent } from "../../model/actor.js";
import { roleOf } from "../../model/roles.js";
import type { Task } from "../../model/task.js";
import { HOUR, isoTime } from "../../model/time.js";
import { CLOCK_SKEW, type Claiming, onClaims, type PolicyRule } from "./claims.js";

interface Claim {
  by: string;
  time: string;
}

/** An audit asks again at each commit, and most tasks are then as they were. */
const claimsByReading = new WeakMap<Entry["reading"], Claim[]>();

function claimsOn(entry: Entry): Claim[] {
  const known = claimsByReading.get(entry.reading);
  if (known) return known;
  const { state_transitions: moves, claimed_at, owner } = taskOf(entry) as Task;
  const starts = moves.filter(({ to }) => to === "in_progress");
  const claims = starts.flatMap(({ from = "todo", by, timestamp }) =>
    from === "todo" && by && by !== "human" && timestamp ? { by: asAgent(by), time: timestamp } : [],
  ) as Claim[];
  // A claim made by hand may have left only its claimed_at.
  if (claimed_at && !starts.at(-1)?.timestamp) claims.push({ by: owner, time: claimed_at });
  claimsByReading.set(entry.reading, claims);
  return claims;
}

/** The times of an agent's other claims in the last hour, oldest first. Only tasks that stirred in it are parsed. */
function claimsInLastHour({ agent, before, after, time, id }: Claiming): string[] {
  const [since, until] = [isoTime(time - HOUR), isoTime(time + CLOCK_SKEW)];
  const stirred = after.entries.filter(
    ({ reading: { facts } }) => (facts?.active_at ?? "") > since && facts?.id !== id,
  );
  const own = id !== undefined && before.facts(id) ? before.entry(id) : undefined;
  return [...stirred, ...(own ? [own] : [])]
    .flatMap(claimsOn)
    .filter((claim) => claim.by === agent && claim.time > since && claim.time <= until)
    .map((claim) => claim.time)
    .sort();
}

function spending({ entries }: Snapshot): { total: number; by: Map<Agent, number> } {
  const by = new Map<Agent, number>();
  let total = 0;
  for (const { reading } of entries) {
    for (const [name, usd] of reading.facts?.rare?.spent ?? []) {
      by.set(asAgent(name), (by.get(asAgent(name)) ?? 0) + usd);
      total += usd;
    }
  }
  return { total, by };
}

/** Sums of decimal fractions fall a hair short: 0.7 + 0.1 has reached 0.8. */
function overBudget(who: string, spent: number, budget: number): { message: string } | undefined {
  if (spent < budget - 1e-9) return undefined;
  return { message: `${who} spent $${spent.toFixed(2)}, and the budget is $${budget.toFixed(2)}.` };
}

export const LIMIT_RULES: readonly PolicyRule[] = [
  onClaims({
    code: "budget-exceeded",
    section: "§5.1",
    severity: "error",
    hint: "Finish what you hold, then stop. A human decides whether to spend more.",
    barsAgent: ({ agent, before }) => {
      const shared = before.config.engine.budget_usd;
      const own = agent && roleOf(agent, before.config)?.budget_usd;
      if (shared === undefined && own === undefined) return undefined;
      const { total, by } = before.derive(spending);
      const ofAll = shared === undefined ? undefined : overBudget("The agents have", total, shared);
      return ofAll ?? (agent && own !== undefined ? overBudget(`${agent} has`, by.get(agent) ?? 0, own) : undefined);
    },
  }),
  onClaims({
    code: "rate-limit",
    section: "§5.1",
    severity: "error",
    hint: "Wait: `codifica claim --wait` claims as soon as the limit lets it.",
    barsAgent: (claiming) => {
      const { agent, before } = claiming;
      const limit = agent && roleOf(agent, before.config)?.claims_per_hour;
      if (limit === undefined) return undefined;
      if (limit === 0) return { message: `${agent} has 0 claims an hour.`, hint: "Stop, and ask a human." };
      const oldest = claimsInLastHour(claiming).at(-limit);
      if (oldest === undefined) return undefined;
      const next = isoTime(Date.parse(oldest) + HOUR);
      return { message: `${agent} has used its limit of claims, ${limit} an hour. The next is free at ${next}.` };
    },
  }),
];
