/** Waiting, giving up, and taking over. */

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, utimesSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { withLock } from "../../src/git/lock.js";
import { LedgerBranch } from "../../src/ledger/branch.js";
import { readConsistently } from "../../src/ledger/consistent-read.js";
import { Context } from "../../src/ledger/context.js";
import { commitOnTip } from "../../src/ledger/transaction.js";
import { tasks } from "../support/ledgers.js";
import { wrappedGit } from "../support/programs.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { leftovers } from "./checker.js";

const WAIT = { timeout: 120_000, interval: 20 };
const PATIENT = { perHolder: 120_000, total: 120_000 };

test("a holder that is stopped is named and never robbed; once it is dead, its lock is taken over", async () => {
  const world = newWorld();
  const { repo } = world.ledger(tasks(1));
  await repo.as().ready();
  const env = wrappedGit(
    world,
    'case " $* " in *" commit-tree "*) kill -STOP $PPID; : >"$HOME/stopped"; exit 1;; esac',
  );
  const { child, done } = repo.start(["claim", "--as", "a"], { env });
  onTestFinished(() => void child.kill("SIGKILL"));
  await vi.waitFor(() => expect(repo.has("../stopped")).toBe(true), WAIT);
  expect(await refusal(repo.as("b", { CODIFICA_TIMEOUT: "0.1" }).claim())).toMatchObject({
    code: "contention",
    message: expect.stringContaining(`Process ${child.pid} holds`),
  });
  expect((await repo.as().ready()).total).toBe(1);
  child.kill("SIGKILL");
  await done;
  expect((await repo.as("b").claim()).task.owner).toBe("agent:b");
});

test("of many that find a dead holder, one at a time gets in", async () => {
  const folder = newWorld().folder(".");
  const lock = folder.path("lock");
  const [machine] = await withLock(lock, PATIENT, async () => readdirSync(lock)[0].split("_"));
  const holders = [`${machine}_${spawnSync("true").pid}__gone`, "elsewhere_1_1_silent", "junk"];
  // Where the system tells when a process started, one that was given a dead holder's id isn't taken for it.
  if (existsSync("/proc/self/stat")) holders.push(`${machine}_${process.pid}_1_reused`);
  for (const holder of holders) {
    folder.write({ [`lock/${holder}`]: "" });
    if (holder.endsWith("silent")) utimesSync(`${lock}/${holder}`, 1, 1);
    const inside = [];
    const visit = async () => {
      inside.push("in");
      await sleep(2);
      inside.push("out");
    };
    await Promise.all(Array.from({ length: 6 }, () => withLock(lock, PATIENT, visit)));
    expect(inside.join()).toBe(Array(6).fill("in,out").join());
  }
  folder.write({ "lock/elsewhere_1_1_alive": "" });
  expect(await codeOf(withLock(lock, { perHolder: 20, total: 20 }, async () => {}))).toBe("contention");
});

test("another git's index lock is left alone", async () => {
  const { repo, remote } = newWorld().ledger(tasks(1));
  repo.write({ ".git/index.lock": "theirs" });
  expect((await repo.as("a").claim()).commit).toBe(remote.head());
  expect(repo.warnings).toMatchObject([{ code: "checkout-behind", message: expect.stringContaining("index.lock") }]);
  expect([repo.read(".git/index.lock"), repo.git("status", "--porcelain")]).toEqual(["theirs", ""]);
});

test("a write that loses every race gives up, having written nothing", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const rivals = [repo.head(), repo.commit("Rival")];
  repo.git("switch", "-q", "--detach");
  const env = { ...repo.world.env, CODIFICA_GIT: "isomorphic", CODIFICA_TIMEOUT: "0.001" };
  const context = new Context({ cwd: repo.dir, env });
  const draft = async (tip) => {
    repo.write({ ".git/refs/heads/main": rivals.find((rival) => rival !== tip) });
    return { subject: "lose", tasks: [], files: new Map([["a", Buffer.from("a")]]), config: context.checkoutConfig };
  };
  const { code, message } = await refusal(commitOnTip(context, await LedgerBranch.find(context, "write"), {}, draft));
  expect([code, message]).toEqual(["contention", expect.stringContaining("100 times running")]);
  expect(rivals).toContain(repo.head("main"));
});

test("work done after a kill, on the same branch or another, is not undone with the half move", async () => {
  for (const elsewhere of [false, true]) {
    const world = newWorld();
    const repo = world.localLedger(tasks(2));
    const env = wrappedGit(world, 'case " $* " in *" update-ref "*) kill -KILL $PPID; exit 1;; esac');
    expect((await repo.run("claim", "--as", "a", { env })).signal).toBe("SIGKILL");
    expect(() => repo.commit("Too soon")).toThrow(/index\.lock/);
    repo.write({ ".git/index.lock": null });
    if (elsewhere) repo.git("switch", "-q", "-c", "feature");
    if (elsewhere) repo.commit("Mine");
    else repo.write({ "work.md": (text) => text.replace("# Work", "# Wörk") });
    const mine = repo.read("work.md");
    await repo.as().ready();
    expect([repo.read("work.md"), repo.git("diff", "--cached"), leftovers(repo)]).toEqual([mine, "", []]);
  }
});

test("a read that overlaps a write in its checkout starts over, and its first warnings are dropped", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const warnings = [];
  const context = new Context({
    cwd: repo.dir,
    env: repo.world.env,
    onWarning: ({ message }) => warnings.push(message),
  });
  const state = await readConsistently(context, async () => {
    const [, seen] = /state: (\w+)/.exec(context.working.read("work.md").raw.toString());
    context.warn({ code: "spelling", message: seen, hint: "" });
    if (seen === "todo") await repo.as("a").claim();
    return seen;
  });
  expect([state, warnings]).toEqual(["in_progress", ["in_progress"]]);
});
