import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, renameSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { task, tasks } from "../support/ledgers.js";
import { BIN, newWorld } from "../support/world.js";
import {
  after,
  alive,
  COUNT,
  expectCleanAudit,
  filesOn,
  HANG,
  hanging,
  ids,
  left,
  release,
  run,
  runsOf,
  sh,
  shown,
  startRun,
  until,
  worktreesOf,
} from "./support.js";

/** Does half of its work and hangs, at a cost; run again, it does the rest. */
const HALF = sh(
  `${COUNT}; if [ $N = 1 ]; then touch half-$T; echo '{"cost_usd": 1}' > "$CODIFICA_RESULT"; ${HANG}; fi; touch rest-$T`,
);

test("Ctrl-C ends the children, and the next run goes on from their files", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const { child, done } = startRun(repo, ["--merge"], HALF);
  const pids = await hanging(repo, "T-1");
  child.kill("SIGINT");
  const { status, data } = await done;
  expect(alive(pids)).toEqual([]);
  expect(status).toBe(130);
  expect(data).toMatchObject({
    stopped: { code: "interrupted" },
    waiting: [{ id: "T-1", state: "in_progress" }],
    cost_usd: 1,
  });
  expect((await run(repo, ["--merge"], HALF)).data).toMatchObject({ done: [{ id: "T-1" }], cost_usd: 0 });
  expect(filesOn(repo)).toEqual(["codifica.json", "half-T-1", "rest-T-1", "work.md"]);
});

test("the children of a killed runner end with it, and their cost is recorded by the next", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const { child } = startRun(repo, ["--merge"], HALF);
  const pids = await hanging(repo, "T-1");
  await until(() => left(repo, "local/.git/codifica/runs/agents/bot/1/children"));
  child.kill("SIGKILL");
  await until(() => alive(pids).length === 0);
  expect((await run(repo, ["--merge"], HALF)).data).toMatchObject({ done: [{ id: "T-1" }], cost_usd: 1 });
  expect(filesOn(repo)).toContain("half-T-1");
});

test.runIf(process.platform === "linux")(
  "if their guard is killed too, the next runner ends them and says so",
  async () => {
    const repo = newWorld().localLedger(tasks(1));
    const { child, done } = startRun(repo, [], HALF);
    const pids = await hanging(repo, "T-1");
    await until(() => left(repo, "local/.git/codifica/runs/agents/bot/1/children"));
    const children = execFileSync("cat", [`/proc/${child.pid}/task/${child.pid}/children`], { encoding: "utf8" });
    process.kill(Number(children.split(" ")[0]), "SIGKILL");
    child.kill("SIGKILL");
    await done;
    expect(alive(pids)).toEqual(pids);
    expect((await run(repo, [], HALF)).warnings).toMatchObject([{ code: "stray-process" }]);
    expect(alive(pids)).toEqual([]);
  },
);

test("a halt from another clone ends the children, and no run starts until resume", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks(3));
  const human = world.clone(remote).as("human");
  const running = run(repo, ["--merge", "--workers", "2"], HALF);
  const pids = [...(await hanging(repo, "T-1")), ...(await hanging(repo, "T-2"))];
  await human.halt({ reason: "Outage", agent: "bot" });
  const { status, data } = await running;
  expect(alive(pids)).toEqual([]);
  expect(status).toBe(1);
  expect(data).toMatchObject({ stopped: { code: "halted", message: expect.stringContaining("Outage") }, cost_usd: 2 });
  expect(data.waiting.map(({ state }) => state)).toEqual(["in_progress", "in_progress", "todo"]);
  expect((await run(repo, [], HALF)).error.code).toBe("halted");
  await expectCleanAudit(repo);
});

test("blocking or rejecting a task ends its command alone, and its work is kept on its branch", async () => {
  const repo = newWorld().localLedger(tasks(3));
  const human = repo.as("human");
  const script = `touch $T.txt; if [ $T = T-3 ]; then ${after("go")}; else ${HANG}; fi`;
  const { says, done } = startRun(repo, ["--merge", "--workers", "3"], sh(script));
  const [first, second] = [await hanging(repo, "T-1"), await hanging(repo, "T-2")];
  await human.block({ id: "T-1", reason: "Wait" });
  await says(/left +T-1/);
  expect([alive(first), alive(second)]).toEqual([[], second]);
  await human.reject({ id: "T-2", reason: "No" });
  await says(/left +T-2/);
  expect(alive(second)).toEqual([]);
  release(repo, "go");
  expect((await done).data).toMatchObject({
    done: [{ id: "T-3" }],
    failed: [],
    waiting: [{ id: "T-1", reason: "Blocked: Wait" }],
  });
  expect(filesOn(repo)).toEqual(["T-3.txt", "codifica.json", "work.md"]);
  expect(filesOn(repo, "build/T-1-task-t-1")).toContain("T-1.txt");
  expect(filesOn(repo, "build/T-2-task-t-2")).toContain("T-2.txt");
  expect(worktreesOf(repo)).toBe(0);
});

test("a runner resumes no other's claim, even of its own name and clone, nor one that awaits a block", async () => {
  const repo = newWorld().localLedger(["BY-HAND", "LIVE", "STUCK"].map((id) => task(id)));
  await repo.as("bot").claim({ id: "BY-HAND" });
  const command = sh(
    `${COUNT}; case $T in LIVE) touch live.txt; ${after("go")};; STUCK) echo $N >> tries.txt; [ $N = 2 ];; esac`,
  );
  const first = run(repo, ["--retries", "0"], command);
  await until(() => runsOf(repo, "LIVE"));
  const second = await run(repo, ["--retries", "0"], command);
  expect(second.data.waiting.map(({ reason }) => reason)).toEqual(
    Array(2).fill("Held by another session of agent:bot."),
  );
  expect((await run(repo, [], command)).data.session).toBe(second.data.session);
  release(repo, "go");
  expect((await first).data.session).not.toBe(second.data.session);
  expect(["BY-HAND", "LIVE", "STUCK"].map((id) => runsOf(repo, id))).toEqual([0, 1, 1]);

  const human = repo.as("human");
  await human.block({ id: "STUCK", reason: "Looking" });
  await human.unblock({ id: "STUCK" });
  expect(ids((await run(repo, ["--merge", "--retries", "0"], command)).data.done)).toEqual(["LIVE", "STUCK"]);
  expect(repo.read("tries.txt")).toBe("1\n2\n");
});

test("a task that passes to another runner in the clone starts only when the first has left its worktree", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const first = run(repo, ["--interval", "600"], sh(`${COUNT}; ${after("go")}; sleep 0.5; touch first.txt`));
  await until(() => runsOf(repo, "T-1"));
  await repo.as("human").reclaim({ id: "T-1", reason: "Too slow" });
  const second = run(repo, ["--merge", "--retries", "0"], sh("mv first.txt second.txt"));
  await until(async () => (await shown(repo, "T-1")).state === "in_progress");
  release(repo, "go");
  expect([(await first).data.done, ids((await second).data.done)]).toEqual([[], ["T-1"]]);
  expect(filesOn(repo)).toEqual(["codifica.json", "second.txt", "work.md"]);
});

test("a runner that comes back leaves the worktree of a task that somebody else has taken over", async () => {
  const repo = newWorld().localLedger(tasks(1));
  const { child, done } = startRun(repo, [], HALF);
  await hanging(repo, "T-1");
  child.kill("SIGTERM");
  await done;
  await repo.as("human").reclaim({ id: "T-1", reason: "Gone" });
  const { worktree } = await repo.as("other").claim({ worktree: true });
  expect((await run(repo, [], HALF)).data.waiting).toMatchObject([{ reason: "Held by agent:other." }]);
  expect(repo.git("-C", worktree, "status", "--porcelain")).toBe("?? half-T-1");
});

test("CODIFICA_SESSION names a runner, which can then go on in another clone, but not twice in one", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks(1));
  const env = { CODIFICA_SESSION: "nightly" };
  const first = run(repo, [], sh(`${COUNT}; touch a.txt; ${after("go")}`), { env });
  await until(() => runsOf(repo, "T-1"));
  expect((await run(repo, [], ["true"], { env })).error.message).toContain("nightly is at work");
  release(repo, "go");
  await first;
  const other = world.clone(remote, "--single-branch", "--no-local");
  expect((await run(other, ["--merge"], ["false"], { env })).data).toMatchObject({
    session: "nightly",
    done: [{ id: "T-1" }],
  });
  expect(filesOn(remote)).toContain("a.txt");
});

test("killed between the merge and the completion, it neither runs nor merges the task again", async () => {
  const { remote, repo } = newWorld().ledger(tasks(1));
  const merged = 'git log -1 --format=%B main | grep -q Codifica-Work && kill -9 $(cat "$W/runner")';
  remote.write({ "hooks/post-receive": `#!/bin/sh\n${merged}\n` });
  chmodSync(remote.path("hooks/post-receive"), 0o755);
  const command = sh(`${COUNT}; echo $PPID > "$W/runner"; echo once >> a.txt`);
  expect((await run(repo, ["--merge"], command)).signal).toBe("SIGKILL");
  rmSync(remote.path("hooks/post-receive"));
  const other = repo.world.clone(remote);
  other.commit("Build on it", { "a.txt": "changed\n" });
  other.git("push", "-q");
  expect((await run(repo, ["--merge"], command)).data.done).toMatchObject([{ id: "T-1" }]);
  expect([runsOf(repo, "T-1"), remote.git("show", "main:a.txt"), worktreesOf(repo)]).toEqual([1, "changed", 0]);
});

test("work that ends while the remote is away is handed in when it is back, with no second run", async () => {
  const { remote, repo } = newWorld().ledger(tasks(1));
  const { says, done } = startRun(
    repo,
    ["--merge", "--wait"],
    sh(`${COUNT}; touch a.txt; mv "${remote.dir}" "$W/away"`),
  );
  await says(/again +T-1/);
  renameSync(repo.world.folder(".").path("away"), remote.dir);
  expect(await done).toMatchObject({ status: 0, data: { done: [{ id: "T-1" }] } });
  expect(runsOf(repo, "T-1")).toBe(1);
});

test("the workers share one agent's role, limit and budget", async () => {
  const repo = newWorld().localLedger([task("OTHER"), ...tasks(4).map((each) => ({ ...each, labels: ["api"] }))], {
    rules: { max_concurrent_tasks_per_agent: 1 },
    engine: { agents: { "b*": { labels: ["api"], budget_usd: 2 } } },
  });
  const script = `touch $T.txt; mkdir "$W/alone"; echo '{"cost_usd": 1}' > "$CODIFICA_RESULT"; sleep 0.3; rmdir "$W/alone"`;
  const { status, data } = await run(repo, ["--merge", "--workers", "3", "--retries", "0"], sh(script));
  expect([status, ids(data.done), data.cost_usd]).toEqual([0, ["T-1", "T-2"], 2]);
  expect(data.waiting.map(({ code }) => code)).toEqual(["role-denied", "budget-exceeded", "budget-exceeded"]);
  expect((await repo.as("human").log({ refused: true })).events).toEqual([]);
});

test("a runner that can make no worktree stops claiming", async () => {
  const repo = newWorld().localLedger(tasks(3));
  repo.world.folder(".").write({ "local.worktrees": "a file in the way" });
  const { status, data } = await run(repo, [], ["true"]);
  expect([status, data.stopped.code]).toEqual([5, "git-failed"]);
  expect((await shown(repo, "T-2")).state).toBe("todo");
});

test("on a terminal, a panel shows each worker and the totals, within its width and with an agent's escapes inert", async (context) => {
  if (spawnSync("script", ["--version"]).status !== 0) {
    expect(process.env.CI, "CI needs util-linux's script").toBeUndefined();
    context.skip("util-linux's script is not installed");
  }
  const repo = newWorld().localLedger(
    tasks(1),
    {},
    {
      "agent.sh": `touch a.txt; printf 'Thinking \\033]0;title\\007\\010 ${"far ".repeat(40)}\\n'; until grep -q Thinking "$W/screen"; do sleep 0.1; done\n`,
    },
  );
  const line = `stty cols 70; "${process.execPath}" "${BIN}" run --as bot --merge -- sh agent.sh`;
  const env = { ...repo.world.env, W: repo.world.dir, NO_COLOR: "1", TERM: "xterm" };
  spawnSync("script", ["-qfc", line, `${repo.world.dir}/screen`], {
    cwd: repo.dir,
    env,
    stdio: "ignore",
    timeout: 200_000,
  });
  const screen = left(repo, "screen");
  const row = /^ *\d+:\d\d {2}working +T-1 {2}Task T-1 {2}Thinking .*…/m.exec(screen)[0];
  expect(row.length).toBeLessThan(70);
  expect(screen).toMatch(/░ {2}0\/1 done.*1 done, 0 failed/s);
  expect(["\x07", "\x08", "\x1b]"].filter((control) => screen.includes(control))).toEqual([]);
});
