/** Repositories, remotes and git settings as people have them. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { backEndOf } from "../backends/back-ends.js";
import { httpRemote } from "../support/http-remote.js";
import { task, tasks } from "../support/ledgers.js";
import { needs, script, wrappedGit } from "../support/programs.js";
import { BIN, codeOf, newWorld, refusal } from "../support/world.js";

test.each(["system", "isomorphic"])("with no user name, a stand-in commits: %s", async (CODIFICA_GIT) => {
  const repo = newWorld(CODIFICA_GIT).localLedger(tasks(1));
  repo.write({ "../gitconfig": "[user]\nuseConfigOnly = true\nemail = half@example.com\n" });
  await repo.as("a", { CODIFICA_GIT }).claim();
  expect(repo.git("log", "-1", "--format=%an %ae %cn")).toBe("Codifica half@example.com Codifica");
});

function sshKey(repo, name, passphrase = "") {
  const path = repo.path(`../${name}`);
  execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-a", "1", "-N", passphrase, "-f", path]);
  return { path, listed: Buffer.from(`tester@example.com ${readFileSync(`${path}.pub`)}`) };
}

test("commit.gpgSign is honoured, and only a listed key counts as a signer", async (context) => {
  needs("ssh-keygen", context);
  const repo = newWorld().localLedger(tasks(1));
  const [key, other] = [sshKey(repo, "key"), sshKey(repo, "other")];
  const settings = {
    "commit.gpgSign": "yes",
    "gpg.format": "ssh",
    "user.signingKey": key.path,
    "log.showSignature": "true",
  };
  for (const setting of Object.entries(settings)) repo.git("config", ...setting);
  const { commit } = await repo.as("a").claim();
  const git = backEndOf(repo, "system");
  expect([await git.isSignedBy(commit, key.listed), await git.isSignedBy(commit, other.listed)]).toEqual([true, false]);

  // A gpg that calls every signature good, as the real one does for any key in the local keyring.
  const status =
    "\\n[GNUPG:] GOODSIG 1234 Tester\\n[GNUPG:] VALIDSIG 1234 a b c d e f g h 1234\\n[GNUPG:] TRUST_ULTIMATE 0 pgp\\n";
  repo.git("config", "gpg.program", script(repo, "../gpg", `cat >/dev/null; printf '${status}'`));
  repo.write({ "../commit": `${repo.git("cat-file", "commit", commit).replaceAll("SSH SIG", "PGP SIG")}\n` });
  const byPgp = repo.git("hash-object", "-w", "-t", "commit", "../commit");
  expect(repo.git("log", "-1", "--no-show-signature", "--format=%G?", byPgp)).toBe("G");
  expect(await git.isSignedBy(byPgp, key.listed)).toBe(false);
});

test("under a terminal that nobody answers, neither a passphrase nor a password is asked for", async (context) => {
  for (const program of ["ssh-keygen", "script"]) needs(program, context);
  if (process.platform !== "linux") context.skip("script takes other arguments here");
  const { repo, remote } = newWorld().ledger(tasks(1));
  const server = await httpRemote(remote, { token: "sesame" });
  const claimOnTerminal = () => {
    const command = `'${process.execPath}' '${BIN}' claim --as a </dev/null; true`;
    return execFileSync("script", ["-qc", command, "/dev/null"], { cwd: repo.dir, env: repo.world.env }).toString();
  };
  repo.git("config", "commit.gpgSign", "true");
  repo.git("config", "gpg.format", "ssh");
  repo.git("config", "user.signingKey", sshKey(repo, "key", "passphrase").path);
  const unsigned = claimOnTerminal();
  expect(unsigned).toContain("could not be signed");
  expect(unsigned).not.toMatch(/^Enter passphrase|no answer/m);
  repo.git("remote", "set-url", "origin", server.url.replace("//", "//hunter2@"));
  const unasked = claimOnTerminal();
  expect(unasked).toMatch(/remote-unreachable.*prompts disabled/s);
  expect(unasked).not.toContain("hunter2");
});

test("a helper that keeps git's stderr open doesn't hold a write up", async () => {
  const world = newWorld();
  const { repo } = world.ledger(tasks(1));
  const helper = '(while [ -e "$HOME/gitconfig" ]; do sleep 0.2; done) >/dev/null &';
  const env = wrappedGit(world, `case " $* " in *" push "*) ${helper} ;; esac`);
  expect((await repo.as("a", env).claim()).attempts).toBe(1);
});

test("a fetch needs no tracking ref and starts no maintenance, and no local hook runs", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(2));
  await world.clone(remote).as("a").claim();
  repo.write({ ".git/refs/remotes/origin/main.lock": "" });
  expect((await repo.as(undefined, { GIT_TRACE: repo.path("../trace") }).ready()).total).toBe(1);
  expect(repo.read("../trace")).toContain("git fetch");
  expect(repo.read("../trace")).not.toMatch(/git (maintenance|gc)/);
  for (const hook of ["reference-transaction", "post-index-change", "post-merge", "post-checkout", "pre-commit"])
    script(repo, `.git/hooks/${hook}`, `echo ${hook} >>../ran`);
  expect((await repo.as("b").claim()).commit).toBe(repo.head());
  expect(repo.has("../ran")).toBe(false);
});

test("what is not a commit's id is never pushed, since an empty one deletes the branch", async () => {
  const { repo, remote } = newWorld().published({ a: "1" });
  repo.git("push", "-q", "origin", "main:other");
  expect(await codeOf(backEndOf(repo, "system").push("origin", "other", "", repo.head()))).toBe("internal");
  expect(remote.head("other")).toBe(repo.head());
});

test("the remote says which branch is its default, whatever origin/HEAD says", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(3));
  const stale = world.clone(remote);
  remote.git("branch", "trunk", "main");
  remote.git("symbolic-ref", "HEAD", "refs/heads/trunk");
  for (const clone of [repo, stale]) expect((await clone.as("a").claim()).commit).toBe(remote.head("trunk"));
  remote.git("branch", "-m", "trunk", "renamed");
  expect((await repo.as("a").claim()).commit).toBe(remote.head("renamed"));
});

test("with no remote and no main, every worktree takes the first one's branch", async () => {
  const repo = newWorld().localLedger(tasks(1));
  repo.git("branch", "-m", "trunk");
  repo.git("worktree", "add", "-q", "-b", "feature", "../linked");
  expect((await repo.at("../linked").as("a").claim()).commit).toBe(repo.head("trunk"));
});

test("a remote that has the branch checked out refuses, and the hint is a bare one", async () => {
  const world = newWorld();
  const { code, hint } = await refusal(
    world
      .clone(world.localLedger(tasks(1)))
      .as("a")
      .claim(),
  );
  expect([code, hint]).toEqual(["push-refused", expect.stringContaining("bare")]);
});

test("a write that one of two push URLs takes is not made twice", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(2));
  for (const { dir } of [world.bare("mirror.git"), remote])
    repo.git("remote", "set-url", "--add", "--push", "origin", dir);
  const claimed = await repo.as("a").claim();
  expect(claimed).toMatchObject({ task: { id: "T-1" }, commit: remote.head(), attempts: 1 });
});

test("a partial, sparse clone claims", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(2), {}, { "far/a.txt": "a" });
  remote.git("config", "uploadpack.allowFilter", "true");
  const partial = world.clone(`file://${remote.dir}`, "--filter=blob:none", "--sparse");
  await repo.as("a").claim();
  expect((await partial.as("b").claim()).commit).toBe(partial.head());
  expect([partial.git("status", "--porcelain"), partial.has("far")]).toEqual(["", false]);
});

test("a branch is busy in a bisect, and in its own commit's hook", async () => {
  const { repo } = newWorld().ledger(tasks(2));
  repo.git("bisect", "start");
  const start = repo.head();
  await repo.as("a").claim();
  expect([repo.head("main"), repo.warnings[0].message]).toEqual([start, expect.stringContaining("a bisect")]);
  repo.git("bisect", "reset");
  script(repo, ".git/hooks/pre-commit", `'${process.execPath}' '${BIN}' claim --as b 2>../said`);
  repo.commit("Mine", { "a.txt": "a" });
  expect([repo.head("HEAD~"), repo.git("show", "--format=", "--name-only")]).toEqual([start, "a.txt"]);
  expect(repo.read("../said")).toContain("a commit is under way");
});

test.each(["system", "isomorphic"])(
  "a file that git checks out as UTF-16 stays so, and its blob UTF-8: %s",
  async (CODIFICA_GIT) => {
    const repo = newWorld(CODIFICA_GIT).localLedger([task("A", { title: "Café" })]);
    repo.write({ ".gitattributes": "work.md text working-tree-encoding=UTF-16LE-BOM eol=crlf\n", "work.md": null });
    repo.git("add", ".gitattributes");
    repo.git("commit", "-q", "-m", "Encode");
    repo.git("checkout", "work.md");
    await repo.as("a", { CODIFICA_GIT }).claim();
    const blob = repo.git("show", "HEAD:work.md");
    expect(blob).toMatch(/state: in_progress\n.*Café/s);
    expect(readFileSync(repo.path("work.md"), "utf16le")).toBe(`\ufeff${blob}\n`.replaceAll("\n", "\r\n"));
    expect(repo.git("status", "--porcelain")).toBe("");
  },
);

test("a key counts as a signer's if a listed authority has certified it", async (context) => {
  needs("ssh-keygen", context);
  const repo = newWorld().repo({ a: "1" });
  const [authority, key, other] = ["authority", "key", "other"].map((name) => sshKey(repo, name));
  execFileSync("ssh-keygen", ["-q", "-s", authority.path, "-I", "a", "-n", "tester@example.com", `${key.path}.pub`]);
  repo.git("-c", "gpg.format=ssh", "commit", "--amend", "--no-edit", `-S${key.path}-cert.pub`);
  const trusting = ({ listed }) => Buffer.from(`${listed}`.replace(" ", " cert-authority "));
  const signed = (signers) => backEndOf(repo, "system").isSignedBy(repo.head(), trusting(signers));
  expect([await signed(authority), await signed(other)]).toEqual([true, false]);
});
