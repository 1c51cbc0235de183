/** Finds the files that a move of a branch changes and somebody has edited, and merges each or says which can't be. */
import { lstatSync } from "node:fs";
import { dirname, join } from "node:path";
import type { FileChange, MergeLocalEdits, MoveObstacle } from "./git.js";
import { type KeptEdit, readPlainFile } from "./journal.js";
import { type DraftIndex, type IndexEntry, inTheWay, type Plumbing } from "./plumbing.js";
import { blobId } from "./repository.js";

export interface KeptEdits {
  files: KeptEdit[];
  /** The new commit's entries for those files. Git leaves a file alone when its entry is the new one already. */
  entries: Map<string, IndexEntry>;
  /** The entries of staged edits, merged with the new commit. */
  restaged: Map<string, IndexEntry>;
}

interface LocalFile extends FileChange {
  mine: Buffer | undefined;
  staged: IndexEntry | undefined;
}

/** It asks git a fixed number of questions, however many files are edited. */
export async function keepLocalEdits(
  git: Plumbing,
  index: DraftIndex,
  top: string,
  changes: readonly FileChange[],
  merge: MergeLocalEdits,
): Promise<KeptEdits | MoveObstacle> {
  const entries = await index.entries(changes.map(({ path }) => path));
  if (!(entries instanceof Map)) return entries;
  const replaced = new Set(changes.flatMap(({ path, from }) => (from ? withFolders(path) : [])));
  const deletedOnBothSides: KeptEdit[] = [];
  const differing: LocalFile[] = [];
  for (const change of changes) {
    const { path, from, to } = change;
    const staged = entries.get(path);
    if (staged?.conflicted) return { reason: "busy", detail: `${path} has an unresolved conflict` };
    const mine = readPlainFile(join(top, path));
    // Git would overwrite an ignored file without a word.
    if (!from && !mine && isInTheWay(top, change, replaced)) return inTheWay(path);
    if (!to && !staged && !mine) deletedOnBothSides.push({ path });
    else if (staged?.oid !== from || (mine && blobId(git.repository, mine) !== from))
      differing.push({ ...change, mine, staged });
  }
  // Line ends, an encoding or a filter may set a clean file apart from its blob.
  const unstaged = differing.flatMap(({ path, mine, from, staged }) =>
    mine && from && staged?.oid === from ? { path, bytes: mine, oid: from } : [],
  );
  const clean = unstaged.length > 0 ? await index.cleanAmong(unstaged) : new Set();
  const edited = differing.filter(({ path }) => !clean.has(path));
  const kept = await mergeAll(git, edited, merge);
  return "reason" in kept ? kept : { ...kept, files: [...deletedOnBothSides, ...kept.files] };
}

/** A path, and then each folder that it lies in. */
function withFolders(path: string): string[] {
  return path === "." ? [] : [path, ...withFolders(dirname(path))];
}

/** `replaced` has the files that the move changes or removes, and their folders. */
function isInTheWay(top: string, { path, mode }: FileChange, replaced: ReadonlySet<string>): boolean {
  for (const name of withFolders(path)) {
    try {
      const found = lstatSync(join(top, name), { throwIfNoEntry: false });
      if (found) return (name === path || !found.isDirectory()) && !replaced.has(name) && mode !== "160000";
    } catch {
      // One of its folders is a file, which a later turn finds.
    }
  }
  return false;
}

async function mergeAll(
  git: Plumbing,
  edited: readonly LocalFile[],
  mergeLocalEdits: MergeLocalEdits,
): Promise<KeptEdits | MoveObstacle> {
  const uncommitted = (path: string): MoveObstacle => ({
    reason: "local-edits",
    detail: `${path} has uncommitted changes`,
  });
  const mergeable = edited.filter(({ mine, to }) => mine && to);
  const oids = [
    ...new Set(mergeable.flatMap(({ from, to, staged }) => [from ?? [], to ?? [], staged?.oid ?? []].flat())),
  ];
  const blobs = new Map((await git.readBlobs(oids)).map((bytes, at) => [oids[at], bytes]));
  const read = (oid: string | undefined): Buffer => blobs.get(oid) ?? Buffer.alloc(0);
  const kept: KeptEdits = { files: [], entries: new Map(), restaged: new Map() };
  const toStage: { path: string; mode: string; bytes: Buffer }[] = [];
  for (const { path, from, to, mode, mine, staged } of edited) {
    if (!mine || !to) return uncommitted(path);
    const [base, theirs] = [read(from), read(to)];
    const merge = (bytes: Buffer): Buffer | undefined =>
      bytes.equals(theirs) ? bytes : mergeLocalEdits({ path, base, mine: bytes, theirs });
    const after = merge(mine);
    if (!after) return uncommitted(path);
    if (staged?.oid !== from && staged?.oid !== to) {
      const bytes = staged && merge(read(staged.oid));
      if (!bytes) return uncommitted(path);
      toStage.push({ path, mode, bytes });
    }
    const rewritten = after.equals(mine) ? undefined : after.toString("base64");
    kept.files.push({ path, before: mine.toString("base64"), after: rewritten, staged });
    kept.entries.set(path, { mode, oid: to });
  }
  const written = await git.writeBlobs(toStage.map(({ bytes }) => bytes));
  for (const [at, { path, mode }] of toStage.entries()) kept.restaged.set(path, { mode, oid: written[at] as string });
  return kept;
}
