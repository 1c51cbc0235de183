import { createTwoFilesPatch } from "diff";
import { decodeFile, fileText } from "../format/encoding.js";
import type { Context } from "./context.js";

/** What a dry run would change, as a unified diff against the tip. */
export async function unifiedDiff(
  context: Context,
  tip: string | undefined,
  files: ReadonlyMap<string, Buffer | null>,
): Promise<string> {
  const { snapshots } = context;
  const paths = [...files.keys()];
  const existing =
    tip && paths.length > 0
      ? (await snapshots.filesAt(tip, paths.length > 100 ? [""] : paths)).filter(({ path }) => files.has(path))
      : [];
  const blobs = await snapshots.blobs(existing);
  const olds = new Map(existing.map(({ path }, index) => [path, blobs[index]]));
  return [...files].map(([path, bytes]) => diffOf(path, olds.get(path), bytes ?? undefined)).join("");
}

export function diffOf(path: string, old: Buffer | undefined, now: Buffer | undefined): string {
  const names = [old ? `a/${path}` : "/dev/null", now ? `b/${path}` : "/dev/null"] as const;
  if ([old, now].some((bytes) => bytes && decodeFile(bytes).bytes.includes(0)))
    return `Binary files ${names.join(" and ")} differ\n`;
  const [before = "", after = ""] = [old, now].map((bytes) => (bytes ? fileText(bytes) : ""));
  const patch = createTwoFilesPatch(...names, before, after, undefined, undefined, { context: 3, maxEditLength: 2000 });
  return patch?.replace(/^(Index: .*\n)?=+\n/, "") ?? `--- ${names[0]}\n+++ ${names[1]}\n${oneHunk(before, after)}`;
}

/** For a change too large to align line by line: all between the first and the last difference. */
function oneHunk(before: string, after: string): string {
  const [a = [], b = []] = [before, after].map((text) => text.match(/[^\n]*\n|[^\n]+/g) ?? []);
  let [start, end] = [0, 0];
  const shortest = Math.min(a.length, b.length);
  while (start < shortest && a[start] === b[start]) start++;
  while (start + end < shortest && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [gone = [], come = []] = [a, b].map((lines) => lines.slice(start, lines.length - end));
  const range = (count: number): string => `${count === 0 ? start : start + 1},${count}`;
  const marked = (mark: string, lines: string[]): string =>
    lines.map((line) => mark + line.replace(/\n?$/, "\n")).join("");
  return `@@ -${range(gone.length)} +${range(come.length)} @@\n${marked("-", gone)}${marked("+", come)}`;
}
