/** Tasks' worktrees. They go beside the repository, in `<name>.worktrees/`, where no tool that walks the main checkout finds them. */

import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Snapshot } from "../format/snapshot.js";
import { gitProgram } from "../git/open-git.js";
import {
  type Checkout,
  checkoutsOf,
  hasRefFiles,
  type Repository,
  readSymbolicRef,
  readText,
} from "../git/repository.js";
import type { GitProcess } from "../git/system/process.js";
import type { Context } from "../ledger/context.js";
import { withWriteLock } from "../ledger/write-lock.js";
import { branchFor, safeName } from "../model/naming.js";
import type { Task } from "../model/task.js";
import { defaultTip } from "./find-work.js";

export function worktreesFolder(repository: Repository): string {
  const { commonDir } = repository;
  const main = checkoutsOf(repository).find(({ gitDir }) => gitDir === commonDir)?.top ?? commonDir;
  return join(dirname(main), `${basename(main)}.worktrees`);
}

/** The full name of the branch that a checkout has, unless it is detached. */
export async function headOf(program: GitProcess, checkout: Checkout): Promise<string | undefined> {
  return hasRefFiles(program.repository)
    ? readSymbolicRef(checkout.gitDir, "HEAD")
    : program.lineIfAny(["symbolic-ref", "-q", "HEAD"], { checkout });
}

export async function checkoutWith(program: GitProcess, branch: string): Promise<Checkout | undefined> {
  for (const checkout of checkoutsOf(program.repository))
    if ((await headOf(program, checkout)) === `refs/heads/${branch}`) return checkout;
  return undefined;
}

/**
 * Git refuses a branch or a folder for as long as it remembers a worktree there. This forgets those of ours
 * that somebody deleted, or that a killed git never filled. `git worktree prune` would take the user's too.
 */
export function forgetLostWorktrees(repository: Repository): void {
  const [registry, ours] = [join(repository.commonDir, "worktrees"), worktreesFolder(repository)];
  for (const name of existsSync(registry) ? readdirSync(registry) : []) {
    const gitDir = join(registry, name);
    const top = dirname(resolve(gitDir, readText(join(gitDir, "gitdir"))?.trimEnd() ?? "."));
    if (dirname(top) !== ours) continue;
    const lock = readText(join(gitDir, "locked"))?.trimEnd();
    const unborn = lock === "initializing" && !existsSync(join(gitDir, "index"));
    if (unborn) rmSync(top, { recursive: true, force: true });
    if (unborn || (lock === undefined && !existsSync(top))) rmSync(gitDir, { recursive: true, force: true });
  }
}

/** Adds a worktree in a folder that is named for `name`, with `git worktree add` and these flags. Call it under the lock. */
export async function addWorktree(
  program: GitProcess,
  name: string,
  flags: readonly string[],
  start: string,
): Promise<Checkout> {
  const { repository } = program;
  const first = join(worktreesFolder(repository), name);
  let top = first;
  for (let copy = 2; existsSync(top); copy++) top = `${first}~${copy}`;
  await program.run(["worktree", "add", "--quiet", ...flags, "--", top, start]);
  return { top, gitDir: resolve(top, readText(join(top, ".git"))?.replace(/^gitdir: |\s+$/g, "") ?? ".git") };
}

/** Whether a checkout is where `addWorktree` puts one of this name. */
export function isWorktreeFor(repository: Repository, { top }: Checkout, name: string): boolean {
  return top.replace(/~\d+$/, "") === join(worktreesFolder(repository), name);
}

/** A worktree on a task's branch, which starts from the default branch. One that exists is used again. */
export function makeWorktree(context: Context, snapshot: Snapshot, task: Task, tip: string): Promise<string> {
  const { git } = context;
  const program = gitProgram(git, "A worktree");
  const branch = branchFor(snapshot.config, task);
  return withWriteLock(context, async () => {
    forgetLostWorktrees(git.repository);
    const existing = await checkoutWith(program, branch);
    if (existing) return existing.top;
    const name = safeName(task.id);
    if (await git.ref(`refs/heads/${branch}`)) return (await addWorktree(program, name, [], branch)).top;
    const start = (await defaultTip(context, snapshot, tip)) ?? "HEAD";
    return (await addWorktree(program, name, ["--no-track", "-b", branch], start)).top;
  });
}
