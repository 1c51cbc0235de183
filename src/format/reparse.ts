/** Finds the few tasks in which two versions of a state file differ, so that the rest needs no second look. */
import { indentAt, looksLikeTask, type Span, splitItems } from "./items.js";
import type { Entry, StateFile } from "./state-file.js";

/** What could end a fence, start a conflict or close front matter, and so change more than the tasks around it. */
const STRUCTURAL = /```|~~~|<{7}|>{7}|\n---|\0/;
const CHUNK = 1 << 16;

export interface Difference {
  /** The old entries from `first` up to `next` are replaced by `spans`. */
  first: number;
  next: number;
  spans: Span[];
  /** The stretch that holds them, in the old bytes. In the new ones it ends `shift` later. */
  stretch: Span;
  shift: number;
}

/** `undefined` unless all that changed lies among the items of one block. */
export function differenceOf(previous: StateFile, file: StateFile): Difference | undefined {
  const { entries, blocks, flaws, layout } = previous;
  if (layout !== "item" || flaws.length > 0 || previous.sharesAnchors) return undefined;
  const [old, now] = [previous.decoded.bytes, file.decoded.bytes];
  const shortest = Math.min(old.length, now.length);
  const shift = now.length - old.length;
  const from = sharedLength(shortest, (a, b) => old.compare(now, a, b, a, b) === 0);
  const to =
    old.length -
    sharedLength(
      shortest - from,
      (a, b) => old.compare(now, now.length - b, now.length - a, old.length - b, old.length - a) === 0,
    );
  const block = blocks.find(({ start, end }) => start <= from && to <= end);
  if (!block) return undefined;

  // The stretch starts at an item whose dash is untouched, and ends at another or with the block.
  const inBlock = (index: number): Entry | undefined => {
    const entry = entries[index];
    return entry && entry.start >= block.start && entry.end <= block.end ? entry : undefined;
  };
  let first = countBefore(entries, from) - 1;
  const dashEnd = (entry: Entry | undefined): number => (entry ? old.indexOf("-", entry.start) + 2 : 0);
  if (dashEnd(inBlock(first)) > from) first--;
  const next = countBefore(entries, to + 1);
  const stretch = { start: inBlock(first)?.start ?? -1, end: inBlock(next)?.start ?? block.end };
  if (stretch.start < 0) return undefined;
  const text = now.toString("latin1", stretch.start, stretch.end + shift);
  const indent = indentAt(text, 0);
  if (!text.startsWith("- ", indent) || !text.endsWith("\n") || STRUCTURAL.test(text)) return undefined;
  const spans = splitItems(text, { ...block, opening: 0, start: 0, end: text.length });
  const following = inBlock(next) && old.toString("latin1", stretch.end, stretch.end + indent + 1);
  const even =
    spans.every(({ start }) => indentAt(text, start) === indent) &&
    (following ?? `${" ".repeat(indent)}-`) === `${" ".repeat(indent)}-`;
  if (!even || !spans.some(({ start, end }) => looksLikeTask(text.slice(start, end)))) return undefined;
  return {
    first,
    next,
    stretch,
    shift,
    spans: spans.map(({ start, end }) => ({ start: start + stretch.start, end: end + stretch.start })),
  };
}

/** How far two byte strings agree, given a test of whether they do between two distances. */
function sharedLength(most: number, agree: (from: number, to: number) => boolean): number {
  let length = 0;
  for (let step = CHUNK; step >= 1; step >>= 2)
    while (length + step <= most && agree(length, length + step)) length += step;
  return length;
}

/** How many entries start before an offset. */
function countBefore(entries: readonly Entry[], offset: number): number {
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((entries[middle] as Entry).start < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}
