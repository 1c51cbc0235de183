/** Builds a commit from blobs and trees alone, so that nothing of the caller's can get into it. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SYSTEM_CLOCK } from "../../model/clock.js";
import { fail } from "../../model/errors.js";
import type { Env, GitOptions, NewCommit } from "../git.js";
import { refuseEntry, STAND_IN } from "../new-commit.js";
import { ownFolder } from "../repository.js";
import { type GitProcess, gitFailed } from "./process.js";

export async function writeBlobs(git: GitProcess, blobs: readonly Buffer[]): Promise<string[]> {
  const args = ["hash-object", "-w", "--no-filters"];
  if (blobs.length <= 4) return Promise.all(blobs.map((input) => git.line([...args, "--stdin"], { input })));
  mkdirSync(ownFolder(git.repository), { recursive: true });
  const folder = mkdtempSync(join(ownFolder(git.repository), "blobs-"));
  try {
    const paths = blobs.map((_, index) => join(folder, String(index)));
    for (const [index, path] of paths.entries()) writeFileSync(path, blobs[index] as Buffer);
    return (await git.line([...args, "--stdin-paths"], { input: `${paths.join("\n")}\n` })).split("\n");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Rewrites only the trees on the way to the changed files. Names are bytes, which need not be UTF-8. */
async function writeTree(
  git: GitProcess,
  tree: string | undefined,
  blobs: Promise<Map<string, string | null>>,
  at = "",
): Promise<string | undefined> {
  const [listing, changed] = await Promise.all([
    tree ? git.run(["ls-tree", "-z", "--full-tree", tree]) : Buffer.alloc(0),
    blobs,
  ]);
  const lines = listing.toString("latin1").split("\0").slice(0, -1);
  const entries = new Map(
    lines.map((line) => [line.slice(line.indexOf("\t") + 1), line.slice(0, line.indexOf("\t")).split(" ")]),
  );
  const folders = new Map<string, Map<string, string | null>>();
  const keyOf = (name: string): string => Buffer.from(name).toString("latin1");
  for (const [path, oid] of changed) {
    const [name = "", ...rest] = path.split("/");
    const mode = entries.get(keyOf(name))?.[0];
    if (rest.length > 0) folders.set(name, (folders.get(name) ?? new Map()).set(rest.join("/"), oid));
    else if (oid === null) entries.delete(keyOf(name));
    else if (mode && !mode.startsWith("100")) refuseEntry(at + name);
    else entries.set(keyOf(name), [mode ?? "100644", "blob", oid]);
  }
  for (const [name, inner] of folders) {
    const [, type = "tree", old] = entries.get(keyOf(name)) ?? [];
    if (type !== "tree") refuseEntry(at + name);
    const oid = await writeTree(git, old, Promise.resolve(inner), `${at}${name}/`);
    if (oid) entries.set(keyOf(name), ["040000", "tree", oid]);
    else entries.delete(keyOf(name));
  }
  if (entries.size === 0 && at !== "") return undefined;
  const input = Buffer.from([...entries].map(([name, fields]) => `${fields.join(" ")}\t${name}\0`).join(""), "latin1");
  return git.line(["mktree", "-z", "--missing"], { input });
}

export async function makeCommit(git: GitProcess, { parent, files, message, sign }: NewCommit): Promise<string> {
  const written = [...files].flatMap(([path, bytes]) => (bytes ? { path, bytes } : []));
  const blobs = writeBlobs(
    git,
    written.map(({ bytes }) => bytes),
  ).then((oids) => {
    const byPath = new Map(written.map(({ path }, index) => [path, oids[index]]));
    return new Map([...files.keys()].map((path) => [path, byPath.get(path) ?? null]));
  });
  const [tree = "", settings] = await Promise.all([writeTree(git, parent, blobs), git.settings()]);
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
