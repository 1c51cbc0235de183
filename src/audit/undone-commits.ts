/** Finds the commits from before a range that one in the range may undo. */
import type { Commit, FileChange } from "../git/git.js";
import type { History } from "./history.js";
import type { Touch } from "./reverts.js";

/** How many of a file's last commits are searched. */
const MOST_COMMITS = 10;
/** More paths than this may not fit on git's command line. */
const MOST_PATHS = 100;
const REVERTS = /^This reverts commit ([\da-f]{40,64})/m;

/** `suspects` has, for each file or task, its touches in the range. The commits come oldest first. */
export async function commitsUndoneBy(history: History, suspects: readonly Touch[][]): Promise<Commit[]> {
  if (history.bases.length === 0) return [];
  const files = suspects.filter(([first]) => first?.kind === "file").slice(0, MOST_PATHS);
  const tasks = suspects.flat().filter(({ kind }) => kind === "task");
  const found = [...(await forFiles(history, files)), ...(await forTasks(history, tasks))];
  return [...new Map(found.map((commit) => [commit.oid, commit])).values()];
}

/** The commits that changed a file since it last had a content that the range gives it again. */
async function forFiles({ context, bases }: History, files: readonly Touch[][]): Promise<Commit[]> {
  const touching = files.map(([first]) => first?.name ?? "");
  const log = files.length > 0 ? await context.git.log({ include: bases, touching }) : [];
  const wanted = new Set<Commit>();
  for (const touches of files) {
    const changeIn = ({ changes }: Commit): FileChange | undefined =>
      changes.find(({ path }) => path === touches[0]?.name);
    const own = log.filter(changeIn).slice(-MOST_COMMITS);
    const start = own.findLastIndex((commit) => touches.some(({ to }) => to === changeIn(commit)?.from));
    for (const commit of start < 0 ? [] : own.slice(start)) wanted.add(commit);
  }
  return log.filter((commit) => wanted.has(commit));
}

/** The commit that `git revert` names in its message, or else the one just before. */
async function forTasks(history: History, touches: readonly Touch[]): Promise<Commit[]> {
  const refused = touches.filter(({ findings }) => findings.some(({ severity }) => severity === "error"));
  const named = refused.flatMap(({ commit }) => REVERTS.exec(commit.message)?.[1] ?? commit.parents[0] ?? []);
  const commits: Commit[] = [];
  // A series of reverts takes the newest commit back first.
  for (const oid of new Set(named.reverse())) {
    if (history.commits.has(oid) || !(await isBeforeRange(history, oid))) continue;
    commits.push(...(await history.context.git.log({ include: [oid], exclude: await history.parentsOf(oid) })));
  }
  return commits;
}

async function isBeforeRange(history: History, oid: string): Promise<boolean> {
  if (!(await history.context.git.resolve(oid))) return false;
  for (const base of history.bases) if (base === oid || (await history.mergeBase(oid, base)) === oid) return true;
  return false;
}
