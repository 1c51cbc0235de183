import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../../src/commands/run-command.js";
import { task, tasks } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";
import { alive, expectCleanAudit, filesOn, HANG, hanging, run, sh, shown, startRun, until } from "./support.js";

const SCOPE = { file_scope: { exclude: [".env"] } };
const HALF = sh(`touch half-$T .env; ${HANG}`);
const BRANCHES = ["build/T-1-task-t-1", "build/T-2-task-t-2"];

test("leases are renewed in one commit that brings the unfinished work, and a takeover stops the agent", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks(2), { rules: SCOPE, engine: { lease_minutes: 0.1 } });
  const { says, child, done } = startRun(repo, ["--workers", "2"], HALF);
  const [first, second] = [await hanging(repo, "T-1"), await hanging(repo, "T-2")];
  await until(() => BRANCHES.every((branch) => remote.git("branch", "--list", branch)));
  expect(filesOn(remote, BRANCHES[0])).toEqual(["codifica.json", "half-T-1", "work.md"]);
  expect(remote.git("log", "--format=%s", "main")).toContain("heartbeat (2 tasks)");

  // Ten minutes on, the lease has run out by any allowance for skew.
  const other = world.clone(remote);
  const clock = { now: () => Date.now() + 600_000 };
  await runCommand("claim", { id: "T-1" }, { cwd: other.dir, env: world.env, actor: "bot", session: "next", clock });
  await says(/left +T-1/);
  expect([alive(first), alive(second)]).toEqual([[], second]);
  child.kill("SIGINT");
  await done;
  const next = await run(other, ["--merge", "--label", "none"], sh("mv half-$T whole-$T"), {
    env: { CODIFICA_SESSION: "next" },
  });
  expect(next.data.done).toMatchObject([{ id: "T-1" }]);
  expect(filesOn(remote)).toEqual(["codifica.json", "whole-T-1", "work.md"]);
  expect(remote.git("log", "--all", "--format=%h", "--", ".env")).toBe("");
});

test("SIGTERM pushes the unfinished work that is in scope, and a new clone goes on from it", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks(1), { rules: SCOPE });
  const env = { CODIFICA_SESSION: "pod-0" };
  const { child, done } = startRun(repo, [], HALF, { env });
  await hanging(repo, "T-1");
  child.kill("SIGTERM");
  expect((await done).status).toBe(130);
  const next = await run(world.clone(remote), ["--merge", "--retries", "0"], sh("mv half-$T whole-$T"), { env });
  expect([next.status, filesOn(remote)]).toEqual([0, ["codifica.json", "whole-T-1", "work.md"]]);
  expect(remote.git("log", "--all", "--format=%h", "--", ".env")).toBe("");
  await expectCleanAudit(repo);
});

test.each([[[]], [["--merge"]]])(
  "work that somebody squashed and then changed is completed, with %j",
  async (flags) => {
    const world = newWorld();
    const { remote, repo } = world.ledger([task("T-1", { verify: ["unit"] })], {
      engine: { checks: { unit: "grep agent a.txt" } },
    });
    await run(repo, [], sh("echo agent > a.txt"));
    const other = world.clone(remote);
    other.git("merge", "-q", "--squash", `origin/${BRANCHES[0]}`);
    other.commit("Any title");
    other.commit("Rewrite", { "a.txt": "human\n" });
    other.git("push", "-q");
    expect((await run(repo, flags, ["false"])).data).toMatchObject({ done: [{ id: "T-1" }], failed: [] });
    expect([(await shown(repo, "T-1")).state, remote.git("show", "main:a.txt")]).toEqual(["done", "human"]);
  },
);

test("with pull requests the agent and its checks get no forge token, and a forge that is down loses nothing", async () => {
  const forge = createServer((_, response) => response.writeHead(503).end());
  await once(forge.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void forge.close());
  const engine = {
    land: "pull-request",
    forge: { kind: "gitea", url: `http://127.0.0.1:${forge.address().port}` },
    checks: { unit: 'test -z "$GITEA_TOKEN"' },
  };
  const { remote, repo } = newWorld().ledger([task("T-1", { verify: ["unit"] })], { engine });
  expect((await run(repo, [], ["true"])).error.message).toContain("no repository on a forge");
  repo.git("remote", "set-url", "origin", `${engine.forge.url}/o/r`);
  repo.git("config", `url.${remote.dir}.insteadOf`, `${engine.forge.url}/o/r`);
  const env = { CODIFICA_TOKEN: "secret-1", GITEA_TOKEN: "secret-2", CODIFICA_TIMEOUT: "2" };
  const { data } = await run(repo, ["--retries", "0"], sh('echo "[$CODIFICA_TOKEN$GITEA_TOKEN]" > seen.txt'), { env });
  expect(data.waiting).toMatchObject([{ id: "T-1", state: "to_be_tested" }]);
  expect(remote.git("show", `${BRANCHES[0]}:seen.txt`)).toBe("[]");
});
