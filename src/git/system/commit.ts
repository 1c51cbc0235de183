import { SYSTEM_CLOCK } from "../../model/clock.js";
import { fail } from "../../model/errors.js";
import type { Env, FileChange, GitOptions, NewCommit } from "../git.js";
import { STAND_IN } from "../new-commit.js";
import type { GitSettings } from "../settings.js";
import { gitFailed } from "./failures.js";
import { writeObjects } from "./loose-writes.js";
import type { GitProcess } from "./process.js";
import type { TreeWriter } from "./trees.js";

async function writeFiles(git: GitProcess, files: NewCommit["files"]): Promise<Map<string, string | null>> {
  const written = [...files].flatMap(([path, bytes]) => (bytes ? { path, bytes } : []));
  const oids = await writeObjects(
    git,
    "blob",
    written.map(({ bytes }) => bytes),
  );
  const byPath = new Map(written.map(({ path }, index) => [path, oids[index]]));
  return new Map([...files.keys()].map((path) => [path, byPath.get(path) ?? null]));
}

export async function makeCommit(
  git: GitProcess,
  trees: TreeWriter,
  commit: NewCommit,
): Promise<{ oid: string; changes: FileChange[] }> {
  const written = trees.write(commit.parent, writeFiles(git, commit.files));
  const [{ tree, changes }, settings] = await Promise.all([written, git.settings()]);
  const oid = await commitTree(git, settings, tree, commit);
  trees.link(oid, tree);
  return { oid, changes };
}

async function commitTree(
  git: GitProcess,
  settings: GitSettings,
  tree: string,
  { parent, message, sign }: NewCommit,
): Promise<string> {
  const always = settings.isOn("commit.gpgSign");
  // commit-tree doesn't read commit.gpgSign itself.
  const signs = sign === true || always;
  const args = [
    "-c",
    "i18n.commitEncoding=UTF-8",
    "commit-tree",
    tree,
    ...(parent ? ["-p", parent] : []),
    ...(signs ? ["-S"] : []),
  ];
  const options = { input: message, mayPrompt: signs, env: datesOf(git.options) };
  let ran = await git.attempt(args, options);
  if (ran.status !== 0 && !ran.timedOut) {
    const env = await standInIdentity(git);
    if (Object.keys(env).length > 0) ran = await git.attempt(args, { ...options, env: { ...options.env, ...env } });
  }
  if (ran.status === 0) return ran.stdout.toString().trim();
  if (!signs) gitFailed(args, ran);
  const hint = "Set gpg.format and user.signingKey, and load a key that has a passphrase into its agent.";
  return fail(always ? "git-failed" : "signature-required", `The commit could not be signed: ${ran.stderr}`, hint);
}

/** Git reads the system's clock itself. Any other clock reaches it as dates in the environment. */
function datesOf({ clock, env }: GitOptions): Env {
  if (clock === SYSTEM_CLOCK) return {};
  const date = `@${Math.floor(clock.now() / 1000)} +0000`;
  return { GIT_AUTHOR_DATE: env.GIT_AUTHOR_DATE ?? date, GIT_COMMITTER_DATE: env.GIT_COMMITTER_DATE ?? date };
}

/** An identity for each role that git has none for. */
export async function standInIdentity(git: GitProcess): Promise<Record<string, string>> {
  const env: Record<string, string> = {};
  for (const role of ["AUTHOR", "COMMITTER"]) {
    if ((await git.attempt(["var", `GIT_${role}_IDENT`])).status === 0) continue;
    for (const [part, value] of Object.entries(STAND_IN)) {
      const configured = await git.lineIfAny(["config", `user.${part.toLowerCase()}`]);
      env[`GIT_${role}_${part}`] = git.options.env[`GIT_${role}_${part}`] || configured || value;
    }
  }
  return env;
}
