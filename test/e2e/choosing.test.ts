import { expect, test } from "vitest";
import { eligibleTasks, parseTasks } from "../../src/index.js";
import { config, held, ledgerText, task } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";

const ids = ({ tasks }) => tasks.map(({ id }) => id);

const MIXED = [
  task("low", { priority: "low" }),
  task("after", { depends_on: ["finished"] }),
  task("plain"),
  task("urgent", { priority: "critical", depends_on: ["finished"], labels: ["api"] }),
  task("finished", { state: "done" }),
  task("mine", { owner: "agent:a" }),
  task("theirs", { owner: "agent:b" }),
  task("waits", { depends_on: ["plain"] }),
  task("orphan", { depends_on: ["nowhere"] }),
  task("signoff", { type: "review" }),
  task("vague", { acceptance: [] }),
];

test("ready goes by priority, then leaves, then position", async () => {
  const repo = newWorld().localLedger(MIXED);
  expect(ids(await repo.as("a").ready())).toEqual(["urgent", "plain", "mine", "after", "low"]);
  expect(ids(await repo.as().ready())).toEqual(["urgent", "plain", "after", "low"]);
  expect(ids(await repo.as("human").ready())).toEqual(["urgent", "plain", "signoff", "after", "low"]);
  expect(await repo.as().ready({ limit: 1 })).toMatchObject({ tasks: [{ id: "urgent" }], total: 4 });
  expect(eligibleTasks(parseTasks(ledgerText(MIXED)), { actor: "a" }).map(({ id }) => id)).toEqual(
    ids(await repo.as("a").ready()),
  );
});

test("claim and show say why a task can't be taken", async () => {
  const ledger = newWorld().localLedger(MIXED).as("a");
  const reasons = {
    theirs: "not-owner",
    waits: "dependency-unmet",
    orphan: "dependency-unmet",
    signoff: "human-only",
    vague: "acceptance-missing",
    finished: "transition-illegal",
  };
  for (const [id, code] of Object.entries(reasons)) {
    expect(await codeOf(ledger.claim({ id }))).toBe(code);
    expect((await ledger.show({ id })).not_eligible.code).toBe(code);
  }
  expect(await ledger.show({ id: "plain" })).toMatchObject({ dependents: ["waits"], not_eligible: null });
  expect(await refusal(ledger.claim({ id: "plian" }))).toMatchObject({
    code: "task-unknown",
    hint: expect.stringContaining("plain"),
  });
  await ledger.claim({ label: "api" });
  expect(await refusal(ledger.claim({ label: "api" }))).toMatchObject({ code: "nothing-ready", exitStatus: 3 });
});

test("the concurrency limit and allowed_agents, with bare names", async () => {
  const rules = { allowed_agents: ["codex", "agent:claude"], max_concurrent_tasks_per_agent: 1 };
  const repo = newWorld().localLedger([task("A"), task("B"), task("C")], { rules });
  expect(await codeOf(repo.as("other").claim())).toBe("agent-not-allowed");
  expect(await codeOf(repo.as("other").add({ title: "x", acceptance: "y" }))).toBe("agent-not-allowed");
  await repo.as("agent:codex").claim();
  expect(await codeOf(repo.as("codex").claim())).toBe("concurrency-limit");
  expect((await repo.as("codex").ready()).total).toBe(0);
  expect((await repo.as("claude").claim()).task.id).toBe("B");
});

test("adding and editing keep dependencies sound, and protected fields for humans", async () => {
  const repo = newWorld().localLedger([held("A-1", "a"), task("A-2", { depends_on: ["A-1"] })]);
  const [agent, human] = [repo.as("a"), repo.as("human")];
  expect(await refusal(human.edit({ id: "A-1", dependsOn: "A-2" }))).toMatchObject({
    code: "dependency-cycle",
    message: expect.stringContaining("A-1 → A-2 → A-1"),
  });
  expect(await codeOf(human.add({ title: "x", dependsOn: "A-9" }))).toBe("dependency-unknown");
  expect(await codeOf(human.add({ title: "x", id: "A-2" }))).toBe("duplicate-id");
  expect(await codeOf(human.add({ title: "x", type: "chore" }))).toBe("field-invalid");
  expect(await codeOf(human.add({ title: "x", type: "followup" }))).toBe("field-invalid");
  expect(await codeOf(agent.add({ title: "x" }))).toBe("acceptance-missing");
  for (const change of [
    { priority: "low" },
    { acceptance: "Less" },
    { type: "test" },
    { owner: "b" },
    { allowedPaths: "**" },
  ]) {
    expect(await codeOf(agent.edit({ id: "A-1", ...change }))).toBe("protected-field");
  }
  expect(await codeOf(agent.edit({ id: "A-2", title: "Mine now" }))).toBe("not-owner");
  expect(await codeOf(repo.as("b").note({ id: "A-1", text: "Hello" }))).toBe("not-owner");
  expect(await codeOf(agent.review({ id: "A-1", status: "pass" }))).toBe("human-only");
  expect((await agent.edit({ id: "A-1", title: "Better", label: "x, y" })).task).toMatchObject({
    title: "Better",
    labels: ["x", "y"],
  });
  expect((await human.edit({ id: "A-2", dependsOn: "" })).task.depends_on).toEqual([]);
  expect((await agent.add({ title: "Next", acceptance: "a, b" })).task).toMatchObject({
    id: "A-3",
    acceptance: ["a, b"],
  });
});

test.each([
  ["a path", "work/a.md", ["A"]],
  ["a glob", "work/*.md", ["A", "B"]],
  ["a list of both", ["old/**/*.md", "work/b.md"], ["C", "B"]],
])("state as %s", async (_, state, expected) => {
  const files = {
    "work/a.md": ledgerText([task("A")]),
    "work/b.md": ledgerText([task("B")]),
    "old/x/.c.md": ledgerText([task("C")]),
  };
  const repo = newWorld().repo({ "codifica.json": config({ state, version: "0.1", rules: "strict" }), ...files });
  expect(ids(await repo.as().list())).toEqual(expected);
  expect(ids(await repo.as().ready())).toEqual(expected);
});

test("list's filters", async () => {
  const done = (id, owner, labels, completed_at) => task(id, { state: "done", owner, labels, completed_at });
  const repo = newWorld().localLedger([
    done("A-10", "agent:a", ["api", "web"], "2026-03-04T23:59:59Z"),
    done("A-9", "agent:b", ["api"], "2026-03-05T00:00:00Z"),
    task("A-11", { labels: ["web"], description: "The Café menu", priority: "high" }),
  ]);
  const list = async (filters) => ids(await repo.as().list(filters));
  expect(await list({ state: "done", owner: "a" })).toEqual(["A-10"]);
  expect(await list({ label: "api,web" })).toHaveLength(3);
  expect(await list({ label: ["api", "web"], allLabels: true })).toEqual(["A-10"]);
  expect(await list({ since: "2026-03-04", until: "2026-03-04" })).toEqual(["A-10"]);
  expect(repo.warnings).toMatchObject([{ code: "undated" }]);
  expect(await list({ text: "menu CAFÉ" })).toEqual(["A-11"]);
  expect(await list({ sort: "id" })).toEqual(["A-9", "A-10", "A-11"]);
  expect(await list({ sort: "priority,-completed_at" })).toEqual(["A-11", "A-9", "A-10"]);
  for (const bad of [
    { state: "finished" },
    { since: "03/04/2026" },
    { sort: "colour" },
    { limit: -1 },
    { labels: "x" },
  ]) {
    expect(await codeOf(repo.as().list(bad))).toBe("usage");
  }
});

test("a brief hands on the summaries and artifacts of dependencies", async () => {
  const repo = newWorld().localLedger([
    task("A", { type: "investigate" }),
    task("B", { depends_on: ["A"], title: "Crème brûlée: $(rm) ../x" }),
  ]);
  repo.write({ "../shot.png": "picture" });
  await repo.as("a").claim();
  await repo.as("a").complete({ id: "A", summary: "Use B-trees", artifact: "docs/a.md:doc", attach: "../shot.png" });
  expect((await repo.as("b").claim()).brief).toMatchObject({
    branch: "build/B-creme-brulee-rm-x",
    dependencies: [
      {
        id: "A",
        summary: "Use B-trees",
        artifacts: [{ path: "docs/a.md", type: "doc" }, { path: "assets/A/shot.png" }],
      },
    ],
  });
  repo.write({ "../shot.png": "another" });
  expect(
    (await repo.as("human").review({ id: "A", status: "pass", attach: "../shot.png" })).task.human_review.notes,
  ).toEqual(["![shot-2.png](assets/A/shot-2.png)"]);
  expect(repo.read("assets/A/shot.png")).toBe("picture");
});
