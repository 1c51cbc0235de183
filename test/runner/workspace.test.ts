import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Context } from "../../src/ledger/context.js";
import { readLog, runningAttempts } from "../../src/work/running-attempts.js";
import { task, tasks } from "../support/ledgers.js";
import { newWorld, refusal } from "../support/world.js";
import {
  after,
  COUNT,
  filesOn,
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

const WORKSPACE = { copy: [".env", "certs"], setup: "test -e .env; echo ok > installed; echo drift >> lock.txt" };

test("a worktree gets the copied files and the set-up, and no commit gets either", async () => {
  const { remote, repo } = newWorld().ledger(
    [task("T-1", { verify: ["unit"] }), task("T-2")],
    { engine: { workspace: WORKSPACE, checks: { unit: "test -e installed -a -e certs/a*b.pem" } } },
    { ".gitignore": ".env\n", "lock.txt": "pinned\n" },
  );
  repo.write({ ".env": "KEY=1\n", "certs/a*b.pem": "private\n", "notes.txt": "mine\n" });
  const { worktree } = await repo.as("other").claim({ id: "T-2", worktree: true });
  expect(left(repo, "clone-1.worktrees/T-2/.env")).toBe("KEY=1\n");
  expect(repo.git("-C", worktree, "status", "--porcelain")).toBe(" M lock.txt\n?? installed");
  const script = "test ! -e notes.txt; touch a.txt; git add --force .; git commit -qm All";
  expect((await run(repo, ["--merge", "--retries", "0"], sh(script))).data.done).toMatchObject([{ id: "T-1" }]);
  expect(filesOn(remote)).toEqual([".gitignore", "a.txt", "codifica.json", "lock.txt", "work.md"]);
  expect(remote.git("log", "--all", "--format=%h", "--", ".env", "certs", "installed")).toBe("");
  expect([remote.git("show", "main:lock.txt"), worktreesOf(repo)]).toEqual(["pinned", 1]);
});

test("a failed set-up ends the run, and spends no attempt", async () => {
  const repo = newWorld().localLedger(tasks(2), {
    engine: { workspace: { setup: 'echo No registry; test -e "$W/up"' } },
  });
  const command = sh(`${COUNT}; touch $T.txt`);
  const { status, data } = await run(repo, ["--retries", "0"], command);
  expect([status, data.stopped]).toMatchObject([
    5,
    { code: "setup-failed", message: expect.stringContaining("No registry") },
  ]);
  expect([runsOf(repo, "T-1"), (await shown(repo, "T-1")).execution_notes, data.waiting[1].state]).toEqual([
    0,
    [],
    "todo",
  ]);
  release(repo, "up");
  expect((await run(repo, ["--retries", "0"], command)).status).toBe(0);
});

test("a file out of scope that a later commit removes is in no pushed commit", async () => {
  const { remote, repo } = newWorld().ledger(tasks(1), { rules: { file_scope: { exclude: [".env"] } } });
  const script = "echo KEY > .env; git add .; git commit -qm wip; git rm -q .env; git commit -qm oops; touch a.txt";
  expect((await run(repo, [], sh(script))).status).toBe(0);
  expect(filesOn(remote, "build/T-1-task-t-1")).toContain("a.txt");
  expect(remote.git("log", "--all", "--format=%h", "--", ".env")).toBe("");
});

test("a person's edits during a check, or after a kill in one, are saved; meanwhile the attempt can be followed", async () => {
  const checks = { gate: `T=check; ${COUNT}; echo Checking $N; ${after("go")}` };
  const repo = newWorld().localLedger([task("T-1", { verify: ["gate"] })], { engine: { checks } }, { "a.txt": "a\n" });
  const context = new Context({ cwd: repo.dir, env: repo.world.env });

  repo.git("config", "core.logAllRefUpdates", "false");
  const first = startRun(repo, [], sh("touch work.txt"));
  await until(() => readLog(context, "T-1").text.includes("Checking 1"));
  expect(runningAttempts(context)).toMatchObject([{ id: "T-1", agent: "agent:bot", phase: "checking", attempt: 1 }]);
  const { next } = readLog(context, "T-1");
  first.child.kill("SIGKILL");
  await first.done;
  expect(runningAttempts(context)).toEqual([]);
  const worktree = repo.at("../local.worktrees/T-1");
  worktree.write({ "a.txt": "after the kill\n", "new.txt": "new\n" });
  const second = run(repo, [], ["false"]);
  await until(() => runsOf(repo, "check") === 2);
  worktree.write({ "a.txt": "during the check\n" });
  release(repo, "go");
  expect((await second).warnings).toMatchObject([{ code: "edits-saved" }]);
  const saved = ["@{1}:a.txt", "@{1}:new.txt", ":a.txt"].map((file) =>
    repo.git("show", `refs/codifica-saved/T-1${file}`),
  );
  expect(saved).toEqual(["after the kill", "new", "during the check"]);
  expect(repo.git("show", "build/T-1-task-t-1:a.txt")).toBe("a");
  expect(readLog(context, "T-1", next).text).not.toContain("\nChecking 1");
  expect(readLog(context, "T-1", next).text).toContain("\nChecking 2");
});

test("submodules are checked out, and an edit inside one is neither handed in nor lost", async () => {
  const world = newWorld();
  appendFileSync(world.env.GIT_CONFIG_GLOBAL, '[protocol "file"]\nallow = always\n');
  const library = world.repo({ "lib.txt": "library\n" }, "library");
  const repo = world.localLedger([task("USES", { verify: ["unit"] }), task("EDITS")], {
    engine: { checks: { unit: "test -e vendor/lib.txt" } },
  });
  repo.git("submodule", "add", "-q", library.dir, "vendor");
  repo.commit("Add the library");
  const script = "cp vendor/lib.txt $T.txt; [ $T = USES ] || echo mine > vendor/lib.txt";
  const { data } = await run(repo, ["--merge", "--retries", "0"], sh(script));
  expect([ids(data.done), repo.read("USES.txt")]).toEqual([["USES"], "library\n"]);
  expect(data.failed).toMatchObject([{ id: "EDITS", reason: expect.stringContaining("submodule vendor has changes") }]);
  expect([left(repo, "local.worktrees/EDITS/vendor/lib.txt"), worktreesOf(repo)]).toEqual(["mine\n", 1]);
});

test("a check's own time limit holds under the runner and for submit", async () => {
  const repo = newWorld().localLedger([task("T-1", { verify: ["slow"] })], {
    engine: { checks: { slow: { command: "sleep 600", timeout_seconds: 1 } } },
  });
  const reason = "The check slow of T-1 timed out after 1 s.";
  expect((await run(repo, ["--retries", "0"], sh("touch a.txt"))).data.failed).toMatchObject([{ reason }]);
  repo.git("switch", "-q", "build/T-1-task-t-1");
  expect((await refusal(repo.as("bot").submit({ id: "T-1", summary: "Done" }))).message).toBe(reason);
});

test("with a separate git folder, the work and its checks are in the task's own worktree", async () => {
  const world = newWorld();
  const repo = world.localLedger([task("T-1", { verify: ["unit"] })], {
    engine: { checks: { unit: "test -e a.txt" } },
  });
  repo.git("init", "-q", "--separate-git-dir", world.folder("gits").path("local.git"));
  expect(ids((await run(repo, ["--merge", "--retries", "0"], sh("touch a.txt"))).data.done)).toEqual(["T-1"]);
  expect([repo.has("a.txt"), repo.git("status", "--porcelain"), worktreesOf(repo)]).toEqual([true, "", 0]);
});
