import fc from "fast-check";
import { expect, test } from "vitest";
import { eligibleTasks, parseTasks } from "../../src/index.js";
import { isWithin } from "../../src/model/glob.js";
import { held, ledgerText, task } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";

const idsOf = ({ tasks }) => tasks.map(({ id }) => id);
const FUTURE = "2999-01-01T00:00:00Z";

/** The rules of readiness, stated as plainly as can be. */
function isReady(all, own) {
  const find = (id) => all.find((each) => each.id === id);
  const isFree = (each) =>
    !each.proposed && each.not_before !== FUTURE && each.depends_on.every((id) => find(id)?.state === "done");
  const line = [];
  for (let at = find(own.parent); at; at = find(at.parent)) {
    if (line.includes(at)) return false;
    line.push(at);
  }
  const children = all.filter(({ parent }) => parent === own.id);
  return (
    own.state === "todo" &&
    isFree(own) &&
    children.every(({ state }) => state === "done" || state === "rejected") &&
    line.every((above) => isFree(above) && above.state !== "blocked" && above.state !== "rejected")
  );
}

test("on random trees, the ready tasks are those of a plain reference", () => {
  const id = fc.integer({ min: 0, max: 13 }).map((n) => `T-${n}`);
  const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, undefined, ...value);
  const fields = fc.record({
    state: fc.constantFrom("todo", "todo", "todo", "todo", "done", "done", "blocked", "rejected", "to_be_tested"),
    parent: fc.option(id, { nil: undefined, freq: 3 }),
    depends_on: fc.oneof(fc.constant([]), fc.constant([]), fc.array(id, { maxLength: 2 })),
    proposed: rarely([true]),
    not_before: rarely([FUTURE, "2020-01-01T00:00:00Z"]),
  });
  let ready = 0;
  const property = fc.property(fc.array(fields, { minLength: 4, maxLength: 12 }), (list) => {
    const all = list.map((each, n) => task(`T-${n}`, each));
    const expected = all.filter((each) => isReady(all, each)).map((each) => each.id);
    ready += expected.length;
    expect(
      eligibleTasks(parseTasks(ledgerText(all)))
        .map((each) => each.id)
        .sort(),
    ).toEqual(expected.sort());
  });
  fc.assert(property, { seed: 15, numRuns: 400 });
  expect(ready).toBeGreaterThan(100);
});

const PLAN = `
- title: Release {{version}}
  description: Ship it
  context: { constraints: [No new dependencies] }
  allowed_paths: [src/**]
  subtasks:
    - { key: one, title: One, acceptance: [Works], allowed_paths: [src/one/**] }
    - { title: Two, type: investigate, depends_on: [one] }
`;

test("an agent's plan waits for approval, is worked from the leaves up, and ends at a human", async () => {
  const repo = newWorld().localLedger([], { engine: { approve_agent_tasks: true } }, { "plan.yaml": PLAN });
  const [agent, human] = [repo.as("a"), repo.as("human")];
  expect(await codeOf(agent.add({ from: "plan.yaml", var: "other=1" }))).toBe("usage");
  const { tasks } = await agent.add({ from: "plan.yaml", var: "version=1.4\n- title: Smuggled" });
  const [epic, one, two] = tasks.map(({ id }) => id);
  expect(tasks).toMatchObject([
    { title: "Release 1.4\n- title: Smuggled", type: "review", proposed: true },
    { parent: epic },
    { parent: epic, depends_on: [one] },
  ]);
  expect((await agent.ready()).total).toBe(0);
  expect((await human.status()).waiting.proposed).toHaveLength(3);
  expect((await repo.run("list", "--tree")).stdout.match(/todo, proposed/g)).toHaveLength(3);
  expect(await codeOf(agent.approve({ id: epic }))).toBe("human-only");
  expect(idsOf(await human.approve({ id: epic }))).toEqual([epic, one, two]);

  await human.block({ id: epic, reason: "Not now" });
  expect((await agent.show({ id: one })).not_eligible.message).toBe(`${one} is part of ${epic}, which is blocked.`);
  await human.unblock({ id: epic });
  expect(await codeOf(human.claim({ id: epic }))).toBe("children-open");
  const { stdout } = await repo.run("claim", "--as", "a");
  expect(stdout).toMatch(/Lines after > are from agent:a[^\n]*\n {4}> One\n/);
  expect(stdout).toMatch(/Part of\n.*\n( {4}>.*\n)* {4}> Keep to: No new dependencies/);
  await agent.submit({ id: one, summary: "Did one", artifact: "src/one/a.ts", costUsd: 1.5 });
  await agent.complete({ id: one });
  expect((await agent.claim()).brief.scope.allowed_paths).toEqual(["src/**"]);
  expect(await codeOf(agent.complete({ id: two, summary: "Did two", artifact: "README.md" }))).toBe("out-of-scope");
  expect((await repo.run("list", "--tree")).stdout).toMatch(
    /TASK-001 .*1\/2 done, \$1.50.*\n└ TASK-002 .*\n└ TASK-003/,
  );
  expect((await repo.run("graph")).stdout).toContain("n2 -.-> n1");
  await agent.complete({ id: two, summary: "Did two" });

  const { waiting, plans } = await human.status();
  expect(waiting.review_tasks).toMatchObject([{ id: epic }]);
  expect(plans).toMatchObject([{ id: epic, progress: { done: 2, total: 2, cost_usd: 1.5 } }]);
  expect((await human.report({ groupBy: "parent" })).groups[0]).toMatchObject({ name: epic, done: 2, cost_usd: 1.5 });
  expect((await human.audit({ strict: true })).findings).toEqual([]);
});

test("an agent splits its own task, inside its scope, and it comes back", async () => {
  const repo = newWorld().localLedger([
    held("A-1", "a", { allowed_paths: ["src/**"] }),
    task("A-2", { not_before: FUTURE }),
  ]);
  const agent = repo.as("a");
  const child = (fields) => agent.add({ title: "Part", type: "investigate", parent: "A-1", ...fields });
  expect(await codeOf(agent.release({ id: "A-1", reason: "Too big" }))).toBe("human-only");
  expect(await codeOf(child({ parent: "A-2" }))).toBe("not-owner");
  expect(await codeOf(child({ allowedPaths: "docs/**" }))).toBe("out-of-scope");
  expect(await codeOf(child({ dependsOn: "A-1" }))).toBe("dependency-cycle");
  const { id } = (await child({ allowedPaths: "src/a/**" })).task;
  expect(idsOf(await repo.as("b").ready())).toEqual([id]);
  expect(await codeOf(repo.as("human").edit({ id: "A-1", allowedPaths: "src/b/**" }))).toBe("out-of-scope");
  await agent.release({ id: "A-1", reason: "Split" });
  await agent.claim();
  await agent.complete({ id, summary: "Found it" });
  expect((await agent.claim()).brief).toMatchObject({ task: { id: "A-1" }, children: [{ id, summary: "Found it" }] });
  expect(await codeOf(agent.claim({ id: "A-2" }))).toBe("task-deferred");
});

test.each([
  ["src/a/**", "src/**", true],
  ["src/{a,b}/*.ts", "src", true],
  ["src/a*.ts", "src/*.ts", true],
  ["src/**", "src/*", false],
  ["src/*", "src/?", false],
  ["{src,docs}/a", "src/**", false],
])("%s inside %s: %s", (glob, outer, expected) => expect(isWithin(glob, [outer])).toBe(expected));

test("a ledger that uses the new keys for something else still works, and a broken child keeps its parent open", async () => {
  const own = { parent: { team: "Core" }, not_before: "after launch", proposed: "by Ann", reviews: ["Looks fine"] };
  const repo = newWorld().localLedger([task("A-1", own), task("A-2", { parent: "The roadmap" }), task("A-3")]);
  expect(await repo.as().check()).toMatchObject({ passed: true, findings: { length: 5 } });
  expect((await repo.as("a").claim()).task).toMatchObject({ id: "A-1", parent: null, extra: own });
  for (const status of ["needs_work", "pass"]) await repo.as("human").review({ id: "A-1", status });
  repo.commit("Break", { "work.md": (text) => text.replace("- id: A-3", "- id: A-4\n  parent: A-3\n- id: A-3") });
  expect(idsOf(await repo.as().ready())).toEqual(["A-2"]);
});

test("a dependency on another ledger is met once it is done there, and the audit needs neither", async () => {
  const world = newWorld();
  const api = world.repo(undefined, "api");
  await api.as("human").init({ branch: "ledger" });
  api.commit("Point to the ledger");
  await api.as("human").add({ title: "Tokens", id: "AUTH-7", type: "investigate" });
  const tasks = [task("A-1", { depends_on: ["api#AUTH-7"] }), task("A-2", { depends_on: ["gone#B-1"] })];
  const repo = world.localLedger(tasks, { engine: { ledgers: { api: "../api", gone: "../gone" } } });
  expect((await refusal(repo.as("a").claim({ id: "A-1" }))).message).toBe("A-1 waits on api#AUTH-7 (todo).");
  expect(repo.warnings).toMatchObject([{ code: "remote-unreachable", message: expect.stringContaining("gone") }]);
  const claim = repo.as("a").claim({ wait: true, interval: 0.05 });
  await api.as("b").claim();
  await api.as("b").complete({ id: "AUTH-7", summary: "Done" });
  expect((await claim).task.state_transitions[0].seen).toEqual([`api@${api.head("ledger")}`]);
  world.folder(".").git("-C", "api", "update-ref", "-d", "refs/heads/ledger");
  expect((await repo.as().audit({ strict: true })).findings).toEqual([]);
});

test("a brief recalls the last work in its files, list --path asks the same, and cost counts on its day", async () => {
  const done = (id, day, path) =>
    task(id, {
      state: "done",
      completed_at: `2026-01-0${day}`,
      artifacts: [{ path }],
      execution_notes: [{ summary: `Did ${id}` }],
    });
  const old = { claimed_at: "2026-01-01T00:00:00Z", allowed_paths: ["src/auth/**"], imported: { key: "1" } };
  const history = [done("A-1", 2, "src/auth/a.ts"), done("A-2", 1, "src/auth/b.ts"), done("A-3", 3, "src/authors.ts")];
  const repo = newWorld().localLedger([...history, held("A-4", "a", old)]);
  const agent = repo.as("a");
  expect(await agent.brief({ id: "A-4" })).toMatchObject({
    written_by: "an import",
    same_files: [{ summary: "Did A-1" }, { id: "A-2" }],
  });
  expect(idsOf(await agent.list({ path: "src/auth" }))).toEqual(["A-1", "A-2"]);
  await agent.note({ id: "A-4", text: "Busy", costUsd: 50 });
  expect((await agent.report({ since: "7d" })).total).toMatchObject({ cost_usd: 50, tasks: 0 });
});

test("`show` gives the time of a deferred task in UTC, however it was written", async () => {
  const repo = newWorld().localLedger([task("A-1", { not_before: "2999-01-01T00:30:00+02:00" })]);
  expect((await repo.run("show", "A-1")).stdout).toMatch(/Not before +2998-12-31 22:30 UTC/);
});
