import { rmSync } from "node:fs";
import { join } from "node:path";
import { fail } from "../../model/errors.js";
import { fetchedRef, isTurnedAway, type PushAnswer } from "../git.js";
import { pushFailure, stalePush } from "../push-failure.js";
import { isOid } from "../repository.js";
import { unreachable } from "../unreachable.js";
import { type GitProcess, gitFailed } from "./process.js";

/** A push that ends so, with no verdict on the ref, never got as far as the repository. */
const TURNED_AWAY =
  /(permission|access)\b.* denied|not allowed|authentication failed|could not read (username|password)/i;

export async function defaultBranch(
  git: GitProcess,
  remote: string,
  guesses: readonly string[],
  timeout?: number,
): Promise<string | undefined> {
  const heads = guesses.map((name) => `refs/heads/${name}`);
  const ran = await git.attempt(["ls-remote", "--symref", "--", remote, "HEAD", ...heads], {
    mayPrompt: true,
    timeout,
  });
  if (ran.status !== 0) unreachable(remote, ran.stderr);
  const listing = ran.stdout.toString();
  return (
    /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1] ??
    guesses.find((name) => listing.includes(`\trefs/heads/${name}\n`))
  );
}

/** Says whether the remote has the branch. No tracking ref, tag or `FETCH_HEAD` is touched, and no maintenance starts. */
export async function fetchBranch(git: GitProcess, remote: string, branch: string, timeout?: number): Promise<boolean> {
  const ours = fetchedRef(remote, branch);
  // Only the holder of our lock writes this ref, so a lock file on it was left by a process that died.
  rmSync(join(git.repository.commonDir, `${ours}.lock`), { force: true });
  const flags = [
    "--quiet",
    "--refmap=",
    "--no-tags",
    "--no-prune",
    "--no-write-fetch-head",
    "--no-auto-maintenance",
    "--no-recurse-submodules",
  ];
  const args = ["fetch", ...flags, "--", remote, `+refs/heads/${branch}:${ours}`];
  const ran = await git.attempt(args, { mayPrompt: true, timeout });
  if (ran.status === 0) return true;
  if (ran.timedOut) unreachable(remote, ran.stderr);
  const probe = await git.attempt(["ls-remote", "--exit-code", "--", remote, `refs/heads/${branch}`], {
    mayPrompt: true,
    timeout,
  });
  if (probe.status === 2) return false;
  if (probe.status !== 0) unreachable(remote, ran.stderr);
  // The branch is there now: it has just been created, the failure was a passing one, or our ref is damaged.
  if (ran.stderr.includes(ours)) rmSync(join(git.repository.commonDir, ours), { force: true });
  const again = await git.attempt(args, { mayPrompt: true, timeout });
  if (again.status === 0) return true;
  return /no space left|quota|file too large|read-only file system|insufficient permission/i.test(again.stderr)
    ? gitFailed(args, again)
    : unreachable(remote, again.stderr);
}

export async function push(
  git: GitProcess,
  remote: string,
  branch: string,
  commit: string,
  tip: string | undefined,
): Promise<PushAnswer> {
  // An empty source would delete the branch.
  if (!isOid(commit)) fail("internal", `Refusing to push ${JSON.stringify(commit)}.`, "Please report this.");
  const ref = `refs/heads/${branch}`;
  const flags = [
    "--porcelain",
    "--no-verify",
    "--no-follow-tags",
    "--recurse-submodules=no",
    `--force-with-lease=${ref}:${tip ?? ""}`,
  ];
  const ran = await git.attempt(
    ["-c", `remote.${remote}.mirror=false`, "push", ...flags, "--", remote, `${commit}:${ref}`],
    { mayPrompt: true },
  );
  if (ran.status === 0) return { outcome: "accepted" };
  const verdict = /^!\t.*\t(.*)$/m.exec(ran.stdout.toString())?.[1];
  const refused = verdict
    ? !verdict.includes("remote failure")
    : TURNED_AWAY.test(ran.stderr) || isTurnedAway(Number(/(?:error:|HTTP) (\d{3})\b/.exec(ran.stderr)?.[1]));
  const detail = [ran.stderr, verdict].filter(Boolean).join("\n");
  // With several push URLs, another may have taken the commit. Then git has more to say than this one verdict.
  const alone = ran.stdout.toString().match(/^To /gm)?.length === 1 && ran.stderr === "";
  if (alone && verdict === "[rejected] (stale info)") return stalePush(detail);
  return pushFailure(refused ? "rejected" : "lost", detail);
}
