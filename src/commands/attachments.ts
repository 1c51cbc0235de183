import { readFileSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { Snapshot } from "../format/snapshot.js";
import { blobId } from "../git/repository.js";
import type { Context } from "../ledger/context.js";
import { fail } from "../model/errors.js";
import { checkSize, LIMITS } from "../model/limits.js";
import { safeName } from "../model/naming.js";
import type { Attachment } from "../operations/operation.js";

/** Reads a file that the caller named, from where they stand. */
export function readGivenFile(context: Context, path: string, limit: number = LIMITS.attachmentBytes): Buffer {
  const full = resolve(context.cwd, path);
  const stats = statSync(full, { throwIfNoEntry: false });
  if (!stats?.isFile()) fail("usage", `There is no file ${path}.`, "Give its path from the current folder.");
  checkSize(path, stats.size, limit, "Keep it elsewhere, and name its place instead.", {});
  return readFileSync(full);
}

/** Finds each file a name under `assets/<task id>/`. Existing evidence is never replaced. */
export async function placeAttachments(
  context: Context,
  { config }: Snapshot,
  tip: string,
  id: string,
  paths: readonly string[],
): Promise<(Attachment & { isNew: boolean })[]> {
  if (paths.length === 0) return [];
  const folder = `${config.assets}/${safeName(id)}`;
  const taken = new Map(
    (await context.snapshots.filesAt(tip, [folder])).map(({ path, oid }) => [path.toLowerCase(), oid]),
  );
  return paths.map((given) => {
    const bytes = readGivenFile(context, given);
    const oid = blobId(context.repository, bytes);
    const [, stem, extension] = /^(.+?)((?:\.\w+)?)$/s.exec(safeName(basename(given))) ?? [];
    let path = `${folder}/${stem}${extension}`;
    for (let n = 2; (taken.get(path.toLowerCase()) ?? oid) !== oid; n++) path = `${folder}/${stem}-${n}${extension}`;
    const isNew = !taken.has(path.toLowerCase());
    taken.set(path.toLowerCase(), oid);
    return { path, bytes, isNew };
  });
}
