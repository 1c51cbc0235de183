/** Merges the order of a file's tokens. A line of prose is its own token, and a task's token stands for its text. */
import { diff3Merge } from "node-diff3";
import { sameData } from "../model/task.js";

export const TASK = "\0";
export const isTask = (token: string): boolean => token.startsWith(TASK);

/** A token, or a conflict between two lists of them. */
type Part = string | [string[], string[]];

/** The library's diff takes quadratic time, so longer lists are cut at the tasks that no side moved. */
const MOST_FOR_DIFF = 200;

export function arrange(o: string[], a: string[], b: string[]): Part[] {
  if (sameData(o, a)) return b;
  if (sameData(o, b) || sameData(a, b)) return a;
  if (o.length <= MOST_FOR_DIFF) return arrangeByDiff(o, a, b);
  const stretches: Part[][] = [];
  let from: ThreePlaces = [0, 0, 0];
  for (const to of [...unmovedTasks(o, a, b), [o.length, a.length, b.length] as ThreePlaces]) {
    const [was, first, second] = [o, a, b].map((tokens, side) => tokens.slice(from[side], to[side]));
    stretches.push(arrangeByDiff(was ?? [], first ?? [], second ?? []), o.slice(to[0], to[0] + 1));
    from = [to[0] + 1, to[1] + 1, to[2] + 1];
  }
  return stretches.flat();
}

type ThreePlaces = [number, number, number];

/** The places of as many tasks as can be found that stand in the same order in all three lists. */
function unmovedTasks(o: string[], a: string[], b: string[]): ThreePlaces[] {
  const [inA, inB] = [a, b].map((tokens) => new Map(tokens.map((token, at) => [token, at])));
  const shared = o
    .map((token, at): ThreePlaces => [at, inA?.get(token) ?? -1, inB?.get(token) ?? -1])
    .filter(([at, first, second]) => isTask(o[at] as string) && first >= 0 && second >= 0);
  return longestRising(longestRising(shared, 1), 2);
}

/** The longest subsequence in which the places on one side rise. */
function longestRising(all: ThreePlaces[], side: 1 | 2): ThreePlaces[] {
  type Link = { places: ThreePlaces; previous: Link | undefined };
  const ends: Link[] = [];
  for (const places of all) {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] as Link).places[side] < places[side]) low = middle + 1;
      else high = middle;
    }
    ends[low] = { places, previous: low > 0 ? ends[low - 1] : undefined };
  }
  const rising: ThreePlaces[] = [];
  for (let link = ends.at(-1); link; link = link.previous) rising.push(link.places);
  return rising.reverse();
}

function arrangeByDiff(o: string[], a: string[], b: string[]): Part[] {
  if (sameData(o, a)) return b;
  if (sameData(o, b) || sameData(a, b)) return a;
  let [start, end] = [0, 0];
  const shortest = Math.min(o.length, a.length, b.length);
  while (start < shortest && o[start] === a[start] && o[start] === b[start]) start++;
  while (start + end < shortest && o.at(-1 - end) === a.at(-1 - end) && o.at(-1 - end) === b.at(-1 - end)) end++;
  const middle = (tokens: string[]): string[] => tokens.slice(start, tokens.length - end);
  const merged = diff3Merge(middle(a), middle(o), middle(b)).flatMap<Part>(({ ok, conflict }) => {
    if (!conflict) return ok ?? [];
    return settle(conflict.o, conflict.a, conflict.b) ?? [[conflict.a, conflict.b]];
  });
  return [...o.slice(0, start), ...merged, ...o.slice(o.length - end)];
}

/** Changes that touch, where at most one side changed the prose: tasks added and removed side by side. */
function settle(o: string[], a: string[], b: string[]): string[] | undefined {
  const [was, first, second] = [o, a, b].map((tokens) => tokens.filter((token) => !isTask(token)));
  if (o.length === 0 && [a, b].every((tokens) => tokens.some(isTask))) return [...a, ...b];
  const takesSecond = sameData(was, first) && !sameData(was, second);
  if (!takesSecond && !sameData(was, second) && !sameData(first, second)) return undefined;
  const [main, other] = takesSecond ? [b, a] : [a, b];
  const [old, kept, inMain] = [new Set(o), new Set(other), new Set(main)];
  let tokens = main.filter((token) => !isTask(token) || !old.has(token) || kept.has(token));
  const isNew = (token = ""): boolean => isTask(token) && !old.has(token);
  for (let start = 0; start < other.length; start++) {
    let end = start;
    while (isNew(other[end]) && !inMain.has(other[end] as string)) end++;
    if (end === start) continue;
    let at = tokens.lastIndexOf(other[start - 1] ?? "") + 1;
    while (isNew(tokens[at])) at++;
    tokens = tokens.slice(0, at).concat(other.slice(start, end), tokens.slice(at));
    start = end;
  }
  return tokens;
}
