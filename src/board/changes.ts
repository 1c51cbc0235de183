/** What a submission changes: in all, or since a human last reviewed the task. */
import type { FileChange } from "../git/git.js";
import { fail } from "../model/errors.js";
import { allReviews, isSameCommit, lastHandIn, submissionsOf } from "../model/reviews.js";
import type { Task, Transition } from "../model/task.js";
import { withBothEdits } from "../work/line-edits.js";
import { fileDiffs, type ShownChange } from "./file-diffs.js";
import type { Changes } from "./shapes.js";
import { type SubmittedCode, submittedWork, type WorkSource } from "./submitted-work.js";

const MOST_FILES = 1000;
const MOST_COMMITS = 100;

/** The move that handed in this commit. The board shows no commit that a task didn't hand in. */
export function handInOf(task: Task, commit: string): Transition {
  const handIns = [...submissionsOf(task), lastHandIn(task) ?? {}];
  return (
    handIns.findLast(({ provenance }) => isSameCommit(provenance?.commit_sha, commit)) ??
    fail("usage", `${task.id} has no submission at ${commit.slice(0, 8)}.`, "Reload the page.", { task: task.id })
  );
}

/** The last submission before this one that a human gave a verdict on. */
function lastReviewed(task: Task, handIn: Transition): Transition | undefined {
  const submissions = submissionsOf(task);
  const earlier = submissions.slice(0, Math.max(0, submissions.indexOf(handIn)));
  const verdicts = allReviews(task).filter(({ by, source, status }) => by === "human" && !source && status);
  return earlier.findLast(
    ({ provenance }, index) => provenance?.commit_sha && verdicts.some(({ submission }) => submission === index + 1),
  );
}

export async function changesOf(
  source: WorkSource,
  task: Task,
  commit: string,
  sinceReview: boolean,
): Promise<Changes> {
  const handIn = handInOf(task, commit);
  const reviewed = lastReviewed(task, handIn);
  const work = await submittedWork(source, task.id, handIn);
  const earlier = sinceReview && reviewed ? await submittedWork(source, task.id, reviewed) : undefined;
  const changes = earlier ? await changesSince(source, earlier, work) : work.changes;
  const known = new Set(earlier?.commits.map(({ oid }) => oid));
  const commits = work.commits.filter(({ oid }) => !known.has(oid));
  const files = await fileDiffs(source.context.git, changes.slice(0, MOST_FILES));
  const unlistedFiles = Math.max(0, changes.length - MOST_FILES);
  return {
    commit: work.commit,
    reviewedCommit: reviewed?.provenance?.commit_sha ?? null,
    commits: commits.slice(-MOST_COMMITS).map(({ oid, message, author }) => ({
      oid,
      subject: message.split("\n", 1)[0] ?? "",
      author: author.name,
    })),
    commitCount: commits.length,
    files,
    fileCount: files.length + unlistedFiles,
    unlistedFiles,
  };
}

/** What the agent changed between two submissions. What a rebase brought from the default branch is left out. */
async function changesSince(source: WorkSource, earlier: SubmittedCode, work: SubmittedCode): Promise<ShownChange[]> {
  const { git } = source.context;
  const now = new Map(work.changes.map((change) => [change.path, change]));
  const untouched = earlier.changes.filter(({ path }) => !now.has(path));
  const listed = untouched.length > 0 ? await git.listFiles(work.commit, [""]) : [];
  const present = new Map(listed.map((file) => [file.path, file]));
  for (const { path, mode } of untouched) {
    const file = present.get(path);
    now.set(path, { path, from: file?.oid, to: file?.oid, mode: file?.mode ?? mode });
  }
  const then = new Map(earlier.changes.map((change) => [change.path, change]));
  const shown: ShownChange[] = [];
  for (const change of now.values()) {
    const old = then.get(change.path);
    if (!old) shown.push(change);
    else if (old.to !== change.to || old.mode !== change.mode) shown.push(...(await sinceVersion(source, old, change)));
  }
  return shown;
}

/** If the default branch changed the file too, the reviewed edit is first moved onto its new version. */
async function sinceVersion({ context }: WorkSource, old: FileChange, change: FileChange): Promise<ShownChange[]> {
  const plain = { ...change, from: old.to };
  if (old.from === change.from || !old.from || !old.to || !change.from || !change.to) return [plain];
  const blobs = await context.git.readBlobs([old.from, old.to, change.from, change.to]).catch(() => undefined);
  if (!blobs) return [plain];
  const [oldBase, reviewed, newBase, submitted] = blobs as [Buffer, Buffer, Buffer, Buffer];
  const moved = withBothEdits(oldBase, reviewed, newBase);
  if (moved?.equals(submitted) && old.mode === change.mode) return [];
  const remark = "The default branch changed the same lines, so its changes show here too.";
  return [{ ...plain, oldVersion: moved, remark: moved ? undefined : remark }];
}
