/**
 * Identifies submitted work by its content. A submission records the commit that the work started from, and a hash
 * of the files as it left them. Any other change is compared by moving it back onto that commit, so the answer
 * survives a rebase or a squash, and needs nothing that the default branch lacks.
 */
import { createHash } from "node:crypto";
import type { Snapshot } from "../format/snapshot.js";
import type { FileChange } from "../git/git.js";
import { blobId } from "../git/repository.js";
import type { Context } from "../ledger/context.js";
import { isStateFile } from "../model/paths.js";
import { lastHandIn } from "../model/reviews.js";
import type { Task } from "../model/task.js";
import { withBothEdits } from "./line-edits.js";

const SUBMODULE = "160000";
const HASH = /^[\da-f]{4,64}$/i;

/** A repository's code, and the ledger that says which files are not code. */
export interface CodeRepository {
  context: Pick<Context, "git" | "fromRepository">;
  snapshot: Snapshot;
}

export interface Content {
  /** The commit of the default branch that the work started from. */
  base: string;
  /** The number of files, a hash of their paths and a hash of their contents, with dashes between. */
  id: string;
}

export interface Submission {
  commit: string;
  branch: string | undefined;
  /** Absent where none was recorded and this clone lacks the commit. */
  content: Content | undefined;
}

export function codeOnly({ context, snapshot }: CodeRepository, changes: readonly FileChange[]): FileChange[] {
  return changes.filter(({ path }) => !isStateFile(snapshot.config, context.fromRepository(path)));
}

export async function changesBetween(code: CodeRepository, from: string, to: string): Promise<FileChange[]> {
  return from === to ? [] : codeOnly(code, await code.context.git.diff(from, to));
}

function hashOf(lines: string[], length: number): string {
  return createHash("sha256").update(lines.sort().join("\0")).digest("hex").slice(0, length);
}

function pathsId(changes: readonly FileChange[]): string {
  return `${changes.length}-${hashOf(
    changes.map(({ path }) => path),
    8,
  )}`;
}

function contentId(changes: readonly FileChange[]): string {
  const files = changes.map(({ path, to, mode }) => `${to ? `${mode} ${to}` : "deleted"} ${path}`);
  return `${pathsId(changes)}-${hashOf(files, 32)}`;
}

export function fileCount({ id }: Content): number {
  return Number.parseInt(id, 10);
}

/** What a commit has that the default branch lacks. `undefined` if the two share no history. */
export async function contentOf(code: CodeRepository, commit: string, mainTip: string): Promise<Content | undefined> {
  const base = await code.context.git.mergeBase(commit, mainTip);
  return base ? { base, id: contentId(await changesBetween(code, base, commit)) } : undefined;
}

/** The work that a task last handed in, if it recorded a commit. */
export async function submissionOf(code: CodeRepository, task: Task, mainTip: string): Promise<Submission | undefined> {
  const { provenance = {}, base_sha: base, content_id: id } = lastHandIn(task) ?? {};
  const { commit_sha: written, branch } = provenance;
  if (!written || !HASH.test(written)) return undefined;
  const commit = await code.context.git.resolve(written);
  if (base && id && HASH.test(base)) return { commit: commit ?? written, branch, content: { base, id } };
  return { commit: commit ?? written, branch, content: commit ? await contentOf(code, commit, mainTip) : undefined };
}

/** Whether these changes, made on any base, are the recorded ones. */
export async function isSameChange(
  code: CodeRepository,
  content: Content,
  changes: readonly FileChange[],
): Promise<boolean> {
  const { git } = code.context;
  if (!content.id.startsWith(`${pathsId(changes)}-`)) return false;
  if (changes.length === 0) return true;
  if (!(await git.resolve(content.base))) return false;
  const listed = await git.listFiles(content.base, changes.length > 100 ? [""] : changes.map(({ path }) => path));
  const atBase = new Map(listed.map(({ path, oid }) => [path, oid]));
  const movedBack: FileChange[] = [];
  for (const change of changes) {
    const { from, to, mode } = change;
    const old = atBase.get(change.path);
    if (old === from) movedBack.push(change);
    else {
      if (!old || !from || !to || mode === SUBMODULE) return false;
      const merged = withBothEdits(...((await git.readBlobs([from, to, old])) as [Buffer, Buffer, Buffer]));
      if (!merged) return false;
      movedBack.push({ ...change, to: blobId(git.repository, merged) });
    }
  }
  return contentId(movedBack) === content.id;
}
