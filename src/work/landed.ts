/** The one answer to "has this work reached the default branch?". */
import type { Commit, FileChange } from "../git/git.js";
import {
  type CodeRepository,
  type Content,
  changesBetween,
  codeOnly,
  fileCount,
  isSameChange,
  type Submission,
} from "./content.js";
import { hasEdits } from "./line-edits.js";

/** A rebase is looked for in runs of this many commits, which may touch this many files and put them back. */
const REBASE = { commits: 250, extraFiles: 200 };

/**
 * The commit with which a submission reached the default branch, by a merge, a rebase or a squash. Messages play
 * no part, and neither does what happened to the files afterwards.
 */
export async function landingOf(
  code: CodeRepository,
  submission: Submission,
  mainTip: string,
): Promise<string | undefined> {
  const { git } = code.context;
  const commit = await git.resolve(submission.commit);
  if (commit && (await git.mergeBase(commit, mainTip)) === commit) return commit;
  const { content } = submission;
  if (!content || !(await git.resolve(content.base))) return undefined;
  if (fileCount(content) === 0)
    return (await git.mergeBase(content.base, mainTip)) === content.base ? content.base : undefined;
  const since = await git.log({ include: [mainTip], exclude: [content.base] });
  return (await findSameChange(code, content, since)) ?? (commit && findContaining(code, content.base, commit, since));
}

/** The end of a run of commits whose net change is the submitted one. */
async function findSameChange(code: CodeRepository, content: Content, commits: Commit[]): Promise<string | undefined> {
  const files = fileCount(content);
  // Each commit's nearest ancestor that changes code, itself included. A merge ends a run.
  const steps = new Map<string | undefined, { changes: FileChange[]; parent: string | undefined }>();
  for (const { oid, parents, changes: all } of commits) {
    if (parents.length > 1) continue;
    const changes = codeOnly(code, all);
    const own = changes.length > 0 ? { changes, parent: parents[0] } : steps.get(parents[0]);
    if (own) steps.set(oid, own);
    if (changes.length === 0) continue;
    const net = new Map<string, FileChange>();
    let step = own;
    for (let length = 0; step && length < REBASE.commits && net.size <= files + REBASE.extraFiles; length++) {
      for (const change of step.changes)
        net.set(change.path, { ...(net.get(change.path) ?? change), from: change.from });
      const changed = length === 0 ? changes : [...net.values()].filter(({ from, to }) => from !== to);
      if (changed.length === files && (await isSameChange(code, content, changed))) return oid;
      step = steps.get(step.parent);
    }
  }
  return undefined;
}

/** The first commit that has all of the submitted edits among others, as a squash with a reviewer's additions does. */
async function findContaining(
  code: CodeRepository,
  base: string,
  commit: string,
  commits: Commit[],
): Promise<string | undefined> {
  const { git } = code.context;
  const wanted = await changesBetween(code, base, commit);
  const paths = new Set(wanted.map(({ path }) => path));
  const touching = commits.filter(({ changes }) => changes.some(({ path }) => paths.has(path)));
  const touched = new Set(touching.flatMap(({ changes }) => changes.map(({ path }) => path)));
  if (!wanted.every(({ path }) => touched.has(path))) return undefined;
  for (const { oid } of touching) {
    const listed = await git.listFiles(oid, paths.size > 100 ? [""] : [...paths]);
    if (await hasAll(code, wanted, new Map(listed.map((file) => [file.path, file.oid])))) return oid;
  }
  return undefined;
}

async function hasAll({ context }: CodeRepository, wanted: FileChange[], files: Map<string, string>): Promise<boolean> {
  for (const { path, from, to, mode } of wanted) {
    const now = files.get(path);
    if (now === to) continue;
    if (!from || !to || !now || now === from || !mode.startsWith("100")) return false;
    if (!hasEdits(...((await context.git.readBlobs([from, to, now])) as [Buffer, Buffer, Buffer]))) return false;
  }
  return true;
}
