/** Names the cause when git can't work in a repository at all. */
import { fail } from "../../model/errors.js";
import { ALLOW_WRITES } from "../read-only.js";

/** `fetch --no-write-fetch-head` and `--no-auto-maintenance` came with this version. */
export const OLDEST_GIT = [2, 29] as const;

/** Throws if the output of `git version` names one that is too old. */
export function requireVersion(output: string): void {
  const [version, major, minor] = /(\d+)\.(\d+)[\d.]*/.exec(output) ?? [];
  if (version === undefined || (Number(major) - OLDEST_GIT[0] || Number(minor) - OLDEST_GIT[1]) >= 0) return;
  const message = `Git ${version} is too old: codifica needs ${OLDEST_GIT.join(".")} or later.`;
  fail("git-failed", message, "Install a newer git. For an HTTPS remote, CODIFICA_GIT=isomorphic needs none.");
}

/** Throws if git has refused to open a repository. No caller may take that for "no such ref" or a dead network. */
export function throwIfRefused(stderr: string): void {
  const foreign = /^(?:detected dubious ownership in repository at |unsafe repository \()'(.*?)'/m.exec(stderr)?.[1];
  if (foreign) {
    const message = `Git refuses ${foreign}, which another user owns ("dubious ownership", safe.directory).`;
    fail("git-failed", message, `If you trust it: git config --global --add safe.directory '${foreign}'`);
  }
  const bare = /^cannot use bare repository '(.*)'/m.exec(stderr)?.[1];
  if (bare) {
    const message = `Git refuses the bare repository ${bare}, since safe.bareRepository is explicit.`;
    fail("git-failed", message, "If you trust it, name it in GIT_DIR.");
  }
  if (/^(unknown repository extension|Expected git repo version)/m.test(stderr))
    fail("git-failed", `This git is too old for the repository: ${stderr}`, "Install a newer git.");
  if (/^bad config line \d+ in file/m.test(stderr))
    fail("git-failed", `Git can't read its settings: ${stderr}`, "Mend that line.");
}

export function gitFailed(
  args: readonly string[],
  { stderr, status }: { stderr: string; status: number | null },
): never {
  const command = args.find((arg, i) => !arg.startsWith("-") && args[i - 1] !== "-c");
  const hint = /read-only file system|insufficient permission/i.test(stderr)
    ? ALLOW_WRITES
    : "Mend what git reports, such as a full disk, and run the command again.";
  const cause = stderr || (status === null ? "it was killed" : `status ${status}`);
  return fail("git-failed", `git ${command} failed: ${cause}`, hint);
}
