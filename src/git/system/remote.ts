/** Asking a remote and fetching from it, with the git program. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { fetchedRef, fullRef } from "../git.js";
import { hasRefFiles, removeRefLock } from "../repository.js";
import { isOutage, untilAvailable } from "../retry.js";
import { unreachable } from "../unreachable.js";
import { gitFailed } from "./failures.js";
import type { GitProcess, Ran } from "./process.js";

/** No tracking ref, tag or `FETCH_HEAD` is touched, and no maintenance starts. */
export const QUIET_FETCH = [
  "--quiet",
  "--no-tags",
  "--no-prune",
  "--no-write-fetch-head",
  "--no-auto-maintenance",
  "--no-recurse-submodules",
];

/** Runs a command that reads from a remote. A caller that gives a `timeout` is in a hurry, and gets one try. */
export function talk(git: GitProcess, args: readonly string[], timeout?: number): Promise<Ran> {
  return untilAvailable(
    timeout ?? git.options.timeout,
    (timeLeft) => git.attempt(args, { mayPrompt: true, timeout: timeLeft }),
    ({ status, stderr }) => timeout === undefined && status !== 0 && isOutage(stderr),
  );
}

export async function defaultBranch(
  git: GitProcess,
  remote: string,
  guesses: readonly string[],
  timeout?: number,
): Promise<string | undefined> {
  const heads = guesses.map((name) => `refs/heads/${name}`);
  const ran = await talk(git, ["ls-remote", "--symref", "--", remote, "HEAD", ...heads], timeout);
  if (ran.status !== 0) {
    // ls-remote goes on without a repository that git refuses, and then blames the remote's name.
    await git.attempt(["rev-parse", "--git-dir"]);
    unreachable(remote, ran.stderr);
  }
  const listing = ran.stdout.toString();
  return (
    /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1] ??
    guesses.find((name) => listing.includes(`\trefs/heads/${name}\n`))
  );
}

/** Says whether the remote has the branch. */
export async function fetchBranch(
  git: GitProcess,
  remote: string,
  branch: string,
  timeout?: number,
  flags: readonly string[] = [],
): Promise<boolean> {
  const [theirs, ours] = [fullRef(branch), fetchedRef(remote, branch)];
  // Only the holder of our lock writes this ref, so a lock file on it was left by a process that died.
  removeRefLock(git.repository, ours);
  const args = ["fetch", ...QUIET_FETCH, "--refmap=", ...flags, "--", remote, `+${theirs}:${ours}`];
  const ran = await talk(git, args, timeout);
  if (ran.status === 0) return true;
  if (ran.timedOut || isOutage(ran.stderr)) unreachable(remote, ran.stderr);
  const probe = await talk(git, ["ls-remote", "--exit-code", "--", remote, theirs], timeout);
  if (probe.status === 2) return false;
  if (probe.status !== 0) unreachable(remote, ran.stderr);
  // The branch is there now: it has just been created, the failure was a passing one, or our ref is damaged.
  if (ran.stderr.includes(ours)) await deleteRef(git, ours);
  const again = await talk(git, args, timeout);
  if (again.status === 0) return true;
  if (!hasRefFiles(git.repository) && /cannot lock references/.test(again.stderr)) {
    const lock = join(git.repository.commonDir, "reftable/tables.list.lock");
    gitFailed(args, { ...again, stderr: `another git holds ${lock}. If none is running, remove that file` });
  }
  return /no space left|quota|file too large|read-only file system|insufficient permission/i.test(again.stderr)
    ? gitFailed(args, again)
    : unreachable(remote, again.stderr);
}

/** Git refuses to delete a ref whose file it can't read. */
async function deleteRef(git: GitProcess, name: string): Promise<void> {
  if (hasRefFiles(git.repository)) rmSync(join(git.repository.commonDir, name), { force: true });
  else await git.attempt(["update-ref", "-d", name]);
}
