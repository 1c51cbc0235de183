/**
 * Groups a file's open tasks so that the rules of claiming give one answer for a whole group, whoever asks and when.
 * `ready` then asks about one task of each. A task that has anything unusual, in itself or above it, is alone in its group.
 */
import type { Entry } from "../format/state-file.js";
import type { TaskFacts } from "../model/task-facts.js";

/** What a task's dependencies or its ancestors mean for it. */
const [NOTHING, CLEAR, HOLDS, UNUSUAL] = [0, 1, 2, 3];

/** Pairs of a row and its group, in the file's order. Groups are numbered as they first appear. */
export function groupsOf(
  entries: readonly Entry[],
  rowOf: (id: string) => number | undefined,
  number: (row: number, name: "kind" | "parent" | "openChildren") => number,
): Int32Array {
  const factsAt = (row: number | undefined): TaskFacts | undefined => entries[row ?? -1]?.reading.facts;

  const byDependencies = ({ depends_on, rare }: TaskFacts): number => {
    if (rare) for (const key in rare) if (key !== "parent" && key !== "human_at" && key !== "spent") return UNUSUAL;
    let effect = depends_on.length === 0 ? NOTHING : CLEAR;
    for (const id of depends_on) {
      const state = factsAt(rowOf(id))?.state;
      if (state === undefined) return UNUSUAL;
      if (state !== "done") effect = HOLDS;
    }
    return effect;
  };

  const onChildren = new Map<number, number>();
  const byAncestors = (child: number): number => {
    const path: number[] = [];
    let effect = NOTHING;
    for (let row = number(child, "parent"); row >= 0; row = number(row, "parent")) {
      effect = onChildren.get(row) ?? NOTHING;
      if (effect !== NOTHING) break;
      // A walk that comes back here has found a loop.
      onChildren.set(row, UNUSUAL);
      path.push(row);
    }
    for (const row of path.reverse()) {
      const facts = factsAt(row);
      const isStopped = facts?.state === "blocked" || facts?.state === "rejected";
      effect = Math.max(effect, isStopped ? HOLDS : CLEAR, facts ? byDependencies(facts) : UNUSUAL);
      onChildren.set(row, effect);
    }
    return effect;
  };

  const groups = new Map<number, number>();
  const pairs: number[] = [];
  for (let row = 0; row < entries.length; row++) {
    const facts = factsAt(row);
    if (facts?.state !== "todo" && facts?.state !== "in_progress") continue;
    const own = facts.state === "todo" ? byDependencies(facts) : UNUSUAL;
    const above = byAncestors(row);
    const likeness = number(row, "kind") * 32 + own * 8 + above * 2 + Math.sign(number(row, "openChildren"));
    const key = own === UNUSUAL || above === UNUSUAL ? -1 - row : likeness;
    if (!groups.has(key)) groups.set(key, groups.size);
    pairs.push(row, groups.get(key) as number);
  }
  return Int32Array.from(pairs);
}
