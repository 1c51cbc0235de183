/** Turns a source's references into ids that exist and form no cycle. */
import type { Snapshot } from "../../format/snapshot.js";
import type { Named } from "./identity.js";

export type Resolve = (reference: string) => string | undefined;

/** By key; else as people write ids (`#7` for `007`), or by title, where that leaves no doubt; else in the ledger. */
export function resolver(snapshot: Snapshot, named: Map<string, Named>, earlier: Map<string, string>): Resolve {
  const loosely = (text: string): string => text.toLowerCase().replace(/^#|(?<![\d.])0+(?=\d)/g, "");
  const loose = new Map<string, string | undefined>();
  for (const { key, id, foreign } of named.values()) {
    for (const name of new Set([key, foreign.title].map(loosely))) loose.set(name, loose.has(name) ? undefined : id);
  }
  // A bare number in the ledger is more likely another source's.
  const inLedger: Resolve = (id) => (/\p{L}/u.test(id) && snapshot.entry(id) ? id : undefined);
  return (name) => named.get(name)?.id ?? earlier.get(name) ?? loose.get(loosely(name)) ?? inLedger(name);
}

export type DependencyMap = Map<string, Set<string>>;

/** Takes the edges that close a cycle out of `stated` and gives them, then adds each implied edge that closes none. */
export function untangle(stated: DependencyMap, implied: DependencyMap): [from: string, to: string][] {
  const cut = closingEdges(stated);
  for (const [from, to] of cut) stated.get(from)?.delete(to);
  const whole = new Map([...stated].map(([id, edges]) => [id, new Set([...edges, ...(implied.get(id) ?? [])])]));
  const isSafe = closingEdges(whole).length === 0;
  for (const [from, edges] of implied) {
    for (const to of edges) if (isSafe || !reaches(stated, to, from)) stated.get(from)?.add(to);
  }
  return cut;
}

function reaches(graph: DependencyMap, from: string, to: string): boolean {
  const seen = new Set([from]);
  for (const id of seen) for (const next of graph.get(id) ?? []) seen.add(next);
  return seen.has(to);
}

/** A depth-first search with its own stack. It starts from the last task, so that an edge to a later task is the one cut. */
function closingEdges(graph: DependencyMap): [string, string][] {
  const closing: [string, string][] = [];
  const isOpen = new Map<string, boolean>();
  const stack: [string, Iterator<string, undefined>][] = [];
  const enter = (id: string): void => {
    isOpen.set(id, true);
    stack.push([id, (graph.get(id) ?? new Set()).values()]);
  };
  for (const root of [...graph.keys()].reverse()) {
    if (!isOpen.has(root)) enter(root);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const [id, edges] = top;
      const next = edges.next().value;
      if (next === undefined) {
        isOpen.set(id, false);
        stack.pop();
      } else if (isOpen.get(next)) closing.push([id, next]);
      else if (!isOpen.has(next)) enter(next);
    }
  }
  return closing;
}
