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

export interface Links {
  parent: string | undefined;
  dependsOn: Set<string>;
}

/** A link that had to go. */
export interface Cut {
  from: string;
  to: string;
  kind: "parent" | "dependency";
}

/** An edge between the starts and ends of tasks, as in `src/rules/cycles.ts`, with the link that makes it. */
interface Edge {
  node: string;
  link?: Cut;
}

/** Takes the links that close a cycle out of `imported`, and gives them. The ledger's other tasks keep theirs. */
export function untangle(imported: Map<string, Links>, snapshot: Snapshot): Cut[] {
  const linksOf = (id: string): Links => {
    const facts = snapshot.facts(id);
    return imported.get(id) ?? { parent: facts?.rare?.parent, dependsOn: new Set(facts?.depends_on) };
  };
  const cuts: Cut[] = [];
  const cut = (link: Cut): void => {
    const links = imported.get(link.from) as Links;
    const isThere = link.kind === "parent" ? links.parent !== undefined : links.dependsOn.delete(link.to);
    if (link.kind === "parent") links.parent = undefined;
    if (isThere) cuts.push(link);
  };
  const ids = [...new Set([...snapshot.sound.map(({ reading }) => reading.id), ...imported.keys()])];
  for (let known = -1; known < cuts.length; ) {
    known = cuts.length;
    const graph = graphOf(ids, linksOf, (id) => imported.has(id));
    // From the last task, so that it is a link to a later task that goes.
    const roots = [...imported.keys()].reverse().map((id) => `end ${id}`);
    for (const links of cyclesIn(graph, roots)) {
      const chosen = links.findLast(({ kind }) => kind === "dependency") ?? links.at(-1);
      if (chosen && !links.some((link) => cuts.includes(link, known))) cut(chosen);
    }
  }
  return cuts;
}

function graphOf(
  ids: string[],
  linksOf: (id: string) => Links,
  isImported: (id: string) => boolean,
): Map<string, Edge[]> {
  const graph = new Map<string, Edge[]>(ids.map((id) => [`end ${id}`, [{ node: `start ${id}` }]]));
  for (const id of ids) {
    const { parent, dependsOn } = linksOf(id);
    const linkTo = (to: string, kind: Cut["kind"]): Cut | undefined =>
      isImported(id) ? { from: id, to, kind } : undefined;
    const edges: Edge[] = [...dependsOn].map((to) => ({ node: `end ${to}`, link: linkTo(to, "dependency") }));
    if (parent !== undefined) {
      const link = linkTo(parent, "parent");
      edges.push({ node: `start ${parent}`, link });
      graph.get(`end ${parent}`)?.push({ node: `end ${id}`, link });
    }
    graph.set(`start ${id}`, edges);
  }
  return graph;
}

/** The links on each cycle that a depth-first search closes. It has its own stack, for chains of any length. */
function* cyclesIn(graph: Map<string, Edge[]>, roots: string[]): Generator<Cut[]> {
  /** A node's place on the stack, or -1 once it has left. */
  const places = new Map<string, number>();
  const stack: { via: Edge; next: number }[] = [];
  const enter = (via: Edge): void => void places.set(via.node, stack.push({ via, next: 0 }) - 1);
  for (const node of roots) {
    if (!places.has(node)) enter({ node });
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const edge = graph.get(top.via.node)?.[top.next++];
      const place = edge && places.get(edge.node);
      if (!edge) places.set((stack.pop() as typeof top).via.node, -1);
      else if (place === undefined) enter(edge);
      else if (place >= 0)
        yield [...stack.slice(place + 1).map(({ via }) => via), edge].flatMap(({ link }) => link ?? []);
    }
  }
}
