import { GitProcess, splitNul } from "../../git/system/process.js";
import type { Context } from "../../ledger/context.js";

/** The files that a merge of two commits would leave in conflict. Absent where git can't say: that takes git 2.38. */
export async function conflictingPaths(context: Context, ours: string, theirs: string): Promise<string[] | undefined> {
  const { backEnd, repository } = context.git;
  if (backEnd !== "system") return undefined;
  const args = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "-z", ours, theirs];
  const { status, stdout } = await new GitProcess(repository, context.gitOptions).attempt(args);
  const [tree, ...paths] = splitNul(stdout);
  return tree && (status === 0 || status === 1) ? [...new Set(paths)] : undefined;
}

/** The files that both commits changed since they parted. Without one, there is as a rule no conflict. */
export async function pathsChangedByBoth({ git }: Context, ours: string, theirs: string): Promise<string[]> {
  const base = await git.mergeBase(ours, theirs);
  if (!base) return [];
  const changed = new Map((await git.diff(base, ours)).map(({ path, to }) => [path, to]));
  const both = (await git.diff(base, theirs)).filter(({ path, to }) => changed.has(path) && changed.get(path) !== to);
  return both.map(({ path }) => path);
}
