/** The oldest git that is supported, the one before it, what only a new git has, and a read-only mount. */
import { spawnSync } from "node:child_process";
import { delimiter } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { tasks } from "../support/ledgers.js";
import { BIN, newWorld, refusal } from "../support/world.js";
import { condaBin } from "./programs.js";

function worldWith(git) {
  vi.stubEnv("PATH", condaBin(git) + delimiter + process.env.PATH);
  onTestFinished(() => void vi.unstubAllEnvs());
  const world = newWorld();
  // GIT_CONFIG_GLOBAL came with git 2.32.
  const home = world.folder(".");
  home.write({ ".gitconfig": home.read("gitconfig") });
  return world;
}

const RUN = ["run", "--as", "b", "--merge", "--retries", "0", "--", "sh", "-c", 'echo 1 >"$CODIFICA_TASK"'];

test("git 2.29 writes, runs and audits, and tells a push that was never sent", async () => {
  const { repo, remote } = worldWith("git=2.29").ledger(tasks(2));
  expect((await repo.as("a").claim()).commit).toBe(remote.head());
  expect(await repo.run(...RUN)).toMatchObject({ status: 0 });
  expect((await repo.as().audit({ range: "HEAD~2..HEAD" })).passed).toBe(true);
  expect((await repo.as("a").doctor()).passed).toBe(true);
  repo.git("remote", "set-url", "origin", repo.path("gone"));
  expect((await refusal(repo.as("a").note({ id: "T-1", text: "Offline" }))).message).not.toContain("may still land");
});

test("git 2.28 is named as too old", async () => {
  const { repo } = worldWith("git=2.28").ledger(tasks(1));
  // The version is looked at when a git call fails, and a dry run always fetches.
  expect((await refusal(repo.as("a").claim({ dryRun: true }))).message).toMatch(/2\.28\S* is too old.*2\.29/);
});

test.each(["git=2.54", "git>=2.56"])("with %s, reftable works and hooks that are settings don't run", async (git) => {
  const world = worldWith(git);
  world.folder(".").git("config", "--global", "init.defaultRefFormat", "reftable");
  const { repo } = world.ledger(tasks(1));
  for (const event of ["commit-msg", "post-checkout", "pre-push", "reference-transaction", "post-index-change"])
    repo.git("config", "--add", "hook.log.event", event);
  repo.git("config", "hook.log.command", 'echo >>"$HOME/ran"; :');
  expect(await repo.run(...RUN)).toMatchObject({ status: 0 });
  expect([repo.has(".git/reftable"), repo.has("T-1"), repo.has("../ran")]).toEqual([true, true, false]);
});

test("with .git mounted read-only, a read answers and a write names the cause", async () => {
  const { repo } = newWorld().ledger(tasks(1));
  const script = 'mount --bind .git .git && mount -o remount,ro,bind .git && "$@" ready && "$@" claim --as a';
  const args = ["--map-root-user", "--mount", "sh", "-c", script, "sh", process.execPath, BIN];
  const { status, stdout, stderr } = spawnSync("unshare", args, {
    cwd: repo.dir,
    env: repo.world.env,
    encoding: "utf8",
  });
  expect([status, stdout], stderr).toEqual([5, expect.stringContaining("T-1")]);
  expect(stderr).toMatch(/error\[git-failed\]: .*\.git\S* is read-only/);
});
