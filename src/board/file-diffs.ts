/** Changed files as the page draws them. What is binary or too long is named, and its content is left out. */
import type { FileChange, Git } from "../git/git.js";
import { hunksBetween } from "./line-diff.js";
import type { FileDiff } from "./shapes.js";

const MOST_BYTES = 1024 * 1024;
const MOST_LINE_LENGTH = 10_000;
/** Over all of a change's files. */
const MOST_ROWS = 50_000;
const FILES_AT_A_TIME = 25;

const SUBMODULE = "160000";
const MODE_REMARKS: Record<string, string> = { "100755": "It is executable.", "120000": "It is a symbolic link." };

export interface ShownChange extends FileChange {
  /** To compare with in place of the blob `from`. */
  oldVersion?: Buffer;
  remark?: string;
}

export async function fileDiffs(git: Git, changes: readonly ShownChange[]): Promise<FileDiff[]> {
  const { renames, others } = withRenamesApart(changes);
  const files = [...renames];
  let room = MOST_ROWS;
  for (let start = 0; start < others.length; start += FILES_AT_A_TIME) {
    const batch = others.slice(start, start + FILES_AT_A_TIME);
    const blobs = await blobsOf(git, batch);
    for (const change of batch) {
      const file = diffOf(change, blobs);
      const rows = file.hunks.reduce((sum, { lines }) => sum + lines.length, 0);
      const fits = rows <= room;
      files.push(fits ? file : { ...file, hunks: [], notDrawn: "over-limit" });
      if (fits) room -= rows;
    }
  }
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** A rename is a file that is gone, and a new one with the very same content. */
function withRenamesApart(changes: readonly ShownChange[]): { renames: FileDiff[]; others: ShownChange[] } {
  const deleted = new Map(changes.filter(({ to }) => !to).map((change) => [change.from, change]));
  const others = new Set(changes);
  const renames: FileDiff[] = [];
  for (const change of changes) {
    const old = change.from === undefined ? deleted.get(change.to) : undefined;
    if (!old) continue;
    deleted.delete(change.to);
    others.delete(old);
    others.delete(change);
    renames.push(named(change, { status: "renamed", renamedFrom: old.path }));
  }
  return { renames, others: [...others] };
}

/** A submodule's commit is in another repository. Git gives no old mode, so one is also known by not being here. */
async function blobsOf(git: Git, changes: readonly FileChange[]): Promise<Map<string, Buffer>> {
  const oids = changes
    .filter(({ mode }) => mode !== SUBMODULE)
    .flatMap(({ from, to }) => [from ?? [], to ?? []].flat());
  const oneByOne = async (): Promise<(Buffer | undefined)[]> => {
    const blobs: (Buffer | undefined)[] = [];
    for (const oid of oids) blobs.push((await git.readBlobs([oid]).catch(() => []))[0]);
    return blobs;
  };
  const blobs = oids.length > 0 ? await git.readBlobs(oids).catch(oneByOne) : [];
  return new Map(oids.flatMap((oid, index) => (blobs[index] ? [[oid, blobs[index]] as const] : [])));
}

function named({ path, from, to, mode }: FileChange, more: Partial<FileDiff>): FileDiff {
  const ifPresent = from ? "modified" : "added";
  const remarks = to ? [MODE_REMARKS[mode] ?? []].flat() : [];
  if (from === to) remarks.unshift("Only its mode changed.");
  return { path, status: to ? ifPresent : "deleted", added: 0, removed: 0, remarks, hunks: [], ...more };
}

function diffOf(change: ShownChange, blobs: ReadonlyMap<string, Buffer>): FileDiff {
  if (change.mode === SUBMODULE) return named(change, { notDrawn: "submodule" });
  const blob = (oid: string | undefined): Buffer | undefined => (oid ? blobs.get(oid) : Buffer.alloc(0));
  const [before, after] = [change.oldVersion ?? blob(change.from), blob(change.to)];
  if (!after || (!before && !change.to)) return named(change, { notDrawn: "unreadable" });
  const sides = [before ?? Buffer.alloc(0), after];
  const bytes = after.length || before?.length;
  if (sides.some((side) => side.includes(0))) return named(change, { notDrawn: "binary", bytes });
  if (sides.some((side) => side.length > MOST_BYTES)) return named(change, { notDrawn: "large", bytes });
  const [oldText = "", newText = ""] = sides.map(String);
  const hunks = hunksBetween(...linesOf(oldText, newText));
  const lines = hunks.flatMap((hunk) => hunk.lines);
  if (lines.some((line) => line.length > MOST_LINE_LENGTH)) return named(change, { notDrawn: "large", bytes });
  const count = (sign: string): number => lines.filter((line) => line[0] === sign).length;
  const file = named(change, { hunks, added: count("+"), removed: count("-") });
  if (change.remark) file.remarks.push(change.remark);
  if (oldText && newText && oldText.endsWith("\n") !== newText.endsWith("\n"))
    file.remarks.push(`It ${newText.endsWith("\n") ? "now ends" : "no longer ends"} with a line break.`);
  if (oldText === newText && !before?.equals(after)) file.remarks.push("Bytes that are not UTF-8 changed.");
  return file;
}

/** Where both versions end every line with CRLF, that is no change. Otherwise each CR stays, to be shown. */
function linesOf(before: string, after: string): [string[], string[]] {
  const ending = /(?<!\r)\n/.test(`${before} ${after}`) ? "\n" : "\r\n";
  const split = (text: string): string[] => {
    const lines = text.split(ending);
    return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
  };
  return [split(before), split(after)];
}
