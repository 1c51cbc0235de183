import type { Snapshot } from "../format/snapshot.js";
import type { Entry } from "../format/state-file.js";

/** The entries whose text is in only one of two snapshots. */
export function changedEntries(before: Snapshot, after: Snapshot): { gone: Entry[]; come: Entry[] } {
  const [a, b] = [before.entries, after.entries];
  let [start, end] = [0, 0];
  const shortest = Math.min(a.length, b.length);
  while (start < shortest && a[start]?.reading === b[start]?.reading) start++;
  while (start + end < shortest && a[a.length - 1 - end]?.reading === b[b.length - 1 - end]?.reading) end++;
  const [left, right] = [a.slice(start, a.length - end), b.slice(start, b.length - end)];
  const onlyIn = (side: Entry[], other: Entry[]): Entry[] => {
    const shared = new Set(other.map((entry) => entry.reading));
    return side.filter((entry) => !shared.has(entry.reading));
  };
  return { gone: onlyIn(left, right), come: onlyIn(right, left) };
}
