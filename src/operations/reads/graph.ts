import type { Graph, GraphEdge, GraphInput } from "../../api/insights.js";
import type { Snapshot } from "../../format/snapshot.js";
import { treeOf } from "../../format/snapshot-tree.js";
import { isFinished } from "../../model/task.js";
import type { TaskFacts } from "../../model/task-facts.js";
import { eligibilityOf } from "../choosing.js";
import { FILTER_FIELDS, filterEntries } from "../filters.js";
import type { ReadOperation } from "../operation.js";
import { rowWithProgress } from "../tree-rows.js";

export const graph: ReadOperation<GraphInput, Graph> = {
  summary: "Draw the dependencies, with the critical path",
  examples: ["graph --state todo,in_progress,to_be_tested,blocked", "graph FEAT-101 --format dot"],
  offered: { group: "ask" },
  fields: {
    id: {
      type: "text",
      help: "only this task, its tree, all that it waits on, and all that waits on it",
      positional: true,
    },
    ...FILTER_FIELDS,
  },
  answer(view, input) {
    const { snapshot } = view;
    const related = input.id === undefined ? undefined : relatedTo(snapshot, input.id);
    const entries = filterEntries(view, input).filter(({ reading }) => related?.has(reading.id) ?? true);
    const allFacts = entries.map(({ reading }) => reading.facts);
    const path = longestChain(allFacts.filter(({ state }) => !isFinished(state)));
    const steps = new Map(path.map((id, index) => [id, path[index - 1]]));
    const shown = new Set(allFacts.map(({ id }) => id));
    const missing = new Set<string>();
    const edges: GraphEdge[] = [];
    for (const { id: to, depends_on } of allFacts) {
      for (const from of new Set(depends_on)) {
        if (!snapshot.facts(from) && eligibilityOf(view).isUnmet(from)) missing.add(from);
        if (shown.has(from) || missing.has(from)) edges.push({ from, to, critical: steps.get(to) === from });
      }
    }
    const nodes = entries.map((entry) =>
      Object.assign(rowWithProgress(snapshot, entry), { critical: steps.has(entry.reading.id) }),
    );
    return { nodes, edges, missing: [...missing], critical_path: path };
  },
};

function dependentsAmong(allFacts: readonly TaskFacts[]): Map<string, string[]> {
  const dependents = new Map<string, string[]>(allFacts.map(({ id }) => [id, []]));
  for (const { id, depends_on } of allFacts) for (const dependency of depends_on) dependents.get(dependency)?.push(id);
  return dependents;
}

function relatedTo(snapshot: Snapshot, id: string): Set<string> {
  snapshot.require(id);
  const dependents = dependentsAmong(snapshot.sound.map(({ reading }) => reading.facts));
  const reached = (step: (from: string) => readonly string[] | undefined): Set<string> => {
    const found = new Set([id]);
    for (const from of found) for (const next of step(from) ?? []) found.add(next);
    return found;
  };
  const tree = treeOf(snapshot);
  return new Set([
    ...tree.ancestorsOf(id),
    ...tree.descendantsOf(id),
    ...reached((from) => snapshot.facts(from)?.depends_on),
    ...reached((from) => dependents.get(from)),
  ]);
}

/** Takes the tasks in waves, each after all that it waits on. Those on a cycle or behind one are never reached. */
function longestChain(allFacts: readonly TaskFacts[]): string[] {
  const dependents = dependentsAmong(allFacts);
  const waits = new Map(
    allFacts.map(({ id, depends_on }) => [id, depends_on.filter((on) => dependents.has(on)).length]),
  );
  const freedBy = new Map<string, string>();
  let last: string | undefined;
  for (let wave = allFacts.map(({ id }) => id).filter((id) => waits.get(id) === 0); wave.length > 0; ) {
    last = wave[0];
    wave = wave.flatMap((id) =>
      (dependents.get(id) ?? []).filter((dependent) => {
        const left = (waits.get(dependent) ?? 0) - 1;
        waits.set(dependent, left);
        freedBy.set(dependent, id);
        return left === 0;
      }),
    );
  }
  const chain: string[] = [];
  for (let id = last; id !== undefined; id = freedBy.get(id)) chain.push(id);
  return chain.length > 1 ? chain.reverse() : [];
}
