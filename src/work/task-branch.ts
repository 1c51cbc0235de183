/** Looks at the places where a submitted task's work may have gone on. */
import type { Commit } from "../git/git.js";
import type { Context } from "../ledger/context.js";
import { withWriteLock } from "../ledger/write-lock.js";
import { branchFor, isBranchOf, isRefName } from "../model/naming.js";
import { submissionsOf } from "../model/reviews.js";
import type { Task } from "../model/task.js";
import type { CodeRepository, Submission } from "./content.js";
import { defaultBranchOf, type Work } from "./find-work.js";
import { landingOf } from "./landed.js";
import { holdsSubmission } from "./unchanged.js";

/** Fetches a branch. Throws `remote-unreachable`. */
export function remoteTip(context: Context, remote: string, branch: string): Promise<string | undefined> {
  return withWriteLock(context, () => context.git.fetch(remote, branch));
}

interface Submitted {
  task: Task;
  submission: Submission;
  /** The task's work as the caller's checkout has it now. */
  work: Work;
  mainTip: string;
}

export type CodeInContext = CodeRepository & { context: Context };

/** The branch on which a task's work is no longer what was submitted, if there is one. */
export async function changedSince(code: CodeInContext, submitted: Submitted): Promise<string | undefined> {
  const { task, submission, work } = submitted;
  const { remote, name: main } = await defaultBranchOf(code.context, code.snapshot);
  const ownBranches = [submission.branch, work.branch, branchFor(code.snapshot.config, task)].filter(
    (name): name is string => name !== undefined && name !== main && isRefName(name),
  );
  for (const branch of new Set(ownBranches)) {
    // A branch that several tasks share goes on with the others, so there only the task's own commits count.
    if (isBranchOf(branch, task.id) && (await branchChanged(code, submitted, remote, branch))) return branch;
  }
  const isOwn = [submission.branch, work.branch].some((name) => name && name !== main && isBranchOf(name, task.id));
  return !isOwn && (await hasLaterCommit(code, submitted)) ? (work.branch ?? "The work") : undefined;
}

async function branchChanged(
  code: CodeInContext,
  submitted: Submitted,
  remote: string | undefined,
  branch: string,
): Promise<boolean> {
  const { context } = code;
  const { task, submission, mainTip } = submitted;
  const copies = [await context.git.ref(`refs/heads/${branch}`), remote && (await remoteTip(context, remote, branch))];
  const earlier = submissionsOf(task).map(({ provenance }) => provenance?.commit_sha);
  const isKnown = await context.git.resolve(submission.commit);
  let [same, behind] = [false, false];
  for (const tip of new Set(copies)) {
    if (!tip) continue;
    if (await holdsSubmission(code, submission, { id: task.id, tip, mainTip })) same = true;
    else if (earlier.includes(tip) || (isKnown && (await context.git.mergeBase(tip, isKnown)) === tip)) behind = true;
    else return true;
  }
  // One copy may lag behind the other. If all do, and the work isn't merged, commits were taken off the branch.
  return behind && !same && branch === submission.branch && !(await landingOf(code, submission, mainTip));
}

/** Whether the task has a commit that the submission lacks, other than one of the same made again by a rebase. */
async function hasLaterCommit(code: CodeInContext, { task, submission, work, mainTip }: Submitted): Promise<boolean> {
  const { git } = code.context;
  const known = await git.resolve(submission.commit);
  const landing = await landingOf(code, submission, mainTip);
  const identity = ({ author, message }: Commit): string => `${author.time} ${message}`;
  const include = [known ?? [], landing ?? []].flat();
  const seen = include.length > 0 ? await git.log({ include, mentioning: task.id }) : [];
  const submitted = new Set(seen.map(identity));
  const later = (work.commits ?? []).filter((commit) => !submitted.has(identity(commit)));
  if (later.length > 0) return true;
  // An amended commit keeps its author's time and its message.
  const last = work.commits?.at(-1)?.oid;
  if (!last || seen.some(({ oid }) => oid === last)) return false;
  return !(await holdsSubmission(code, submission, { id: task.id, tip: last, mainTip }));
}

/** For a submission by hand, which recorded no commit: the branch, if its work was committed later than that. */
export async function committedSince({ context }: CodeInContext, task: Task, work: Work): Promise<string | undefined> {
  const submittedAt = submissionsOf(task).at(-1)?.timestamp ?? task.human_review?.recorded_at;
  const { commit, paths, branch = "The work" } = work;
  if (!submittedAt || !commit || paths.length === 0) return undefined;
  const parent = await context.git.resolve(`${commit}^`);
  const last = (await context.git.log({ include: [commit], exclude: parent ? [parent] : [] })).at(-1);
  return last && last.committer.time > Date.parse(submittedAt) ? branch : undefined;
}
