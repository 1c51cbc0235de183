import { expect, test } from "vitest";
import { config, inTask, task } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

/** The checks that aren't ok, leaving out the hooks. */
async function faults(repo, actor, input) {
  const { passed, checks } = await repo.as(actor).doctor(input);
  const found = checks.filter(({ name, status }) => status !== "ok" && name !== "hooks");
  expect(passed).toBe(found.every(({ status }) => status !== "error"));
  for (const { hint } of found) expect(hint).toMatch(/\w/);
  return Object.fromEntries(found.map(({ name, status }) => [name, status]));
}

test("a sound clone passes, and nothing is changed", async () => {
  const { repo, remote } = newWorld().ledger([task("A")], {}, { "codifica-spec.md": "" });
  const tip = remote.head();
  const { status, stdout } = await repo.run("doctor");
  expect(status).toBe(0);
  expect(stdout).toMatch(/^ok +push .*\n(.*\n)+warning +hooks .*\n +hint: `codifica hooks install`/m);
  expect([remote.head(), repo.git("status", "--porcelain")]).toEqual([tip, ""]);
});

test("each fault is named, with its cure", async () => {
  const world = newWorld();
  expect(await faults(world.folder("plain"))).toEqual({ repository: "error" });
  expect(await faults(world.repo())).toEqual({ configuration: "error" });
  const settings = { rules: { allowed_agents: ["bo"] }, engine: { humans: ["pat@example.com"] } };
  const { repo } = world.ledger([task("A")], settings, { "codifica-spec.md": "" });
  expect(await faults(repo, "bo")).toEqual({});
  const withoutGit = await repo.as("bo", { CODIFICA_GIT: "isomorphic" }).doctor({ offline: true });
  expect(withoutGit).toMatchObject({ passed: true, checks: { 0: { name: "repository", status: "warning" } } });
  expect(await faults(repo, "ada")).toEqual({ identity: "error" });
  expect(await faults(repo, "human")).toEqual({ identity: "warning" });

  repo.write({ "work.md": inTask("A", ["Task A", "Fix: login"]) });
  expect(await faults(repo)).toEqual({ edits: "warning" });
  repo.commit("Break a task");
  repo.git("push", "-q");
  expect(await faults(repo)).toEqual({ tasks: "error" });
  repo.git("revert", "--no-edit", "HEAD");
  repo.git("push", "-q");

  repo.git("config", "remote.origin.pushurl", `${world.dir}/missing.git`);
  expect(await faults(repo)).toEqual({ push: "error" });
  repo.git("config", "remote.origin.url", `${world.dir}/missing.git`);
  expect(await faults(repo)).toEqual({ branch: "error" });
  expect(await faults(repo, undefined, { offline: true })).toEqual({});
  repo.write({ "codifica.json": config({ version: "9" }) });
  expect(await repo.json("doctor")).toMatchObject({ status: 1, ok: true, data: { passed: false } });
});
