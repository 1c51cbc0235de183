/** Rows of tasks with their place in the tree. */
import { rowOf, type Snapshot, type Sound } from "../format/snapshot.js";
import { treeOf } from "../format/snapshot-tree.js";
import type { Row } from "../model/task.js";

export function rowWithProgress(snapshot: Snapshot, entry: Sound): Row {
  const progress = treeOf(snapshot).progressOf(entry.reading.id);
  return progress ? { ...rowOf(entry), progress } : rowOf(entry);
}

/** Each task below its nearest ancestor among these, with siblings in the order given. */
export function asTree(snapshot: Snapshot, entries: readonly Sound[]): { entry: Sound; depth: number }[] {
  const tree = treeOf(snapshot);
  const listed = new Set(entries.map(({ reading }) => reading.id));
  const below = new Map<string | undefined, Sound[]>();
  for (const entry of entries) {
    const { id } = entry.reading;
    const parent = tree.parentOf(id);
    const above =
      parent === undefined || listed.has(parent) ? parent : tree.ancestorsOf(id).find((each) => listed.has(each));
    below.get(above)?.push(entry) ?? below.set(above, [entry]);
  }
  const placed = new Map<Sound, number>();
  // Tasks whose parents form a loop are below no root, so they come last.
  const pending = [...(below.get(undefined) ?? []), ...entries].reverse().map((entry) => ({ entry, depth: 0 }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (placed.has(next.entry)) continue;
    placed.set(next.entry, next.depth);
    for (const entry of (below.get(next.entry.reading.id) ?? []).toReversed())
      pending.push({ entry, depth: next.depth + 1 });
  }
  return [...placed].map(([entry, depth]) => ({ entry, depth }));
}
