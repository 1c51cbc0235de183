import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { byId, fixture, importer, importFixture, readyIds } from "./support.js";

test("backlog", async () => {
  const { repo, tasks } = await importFixture("backlog", "backlog");
  expect(tasks["TASK-1"]).toMatchObject({
    title: "Schema: users",
    state: "done",
    owner: "agent:claude",
    priority: "high",
    labels: ["db"],
    description: "One table.\n\n## Implementation Notes\n\nThat heading is part of the description.",
    acceptance: ["It has an index", "It migrates, twice"],
    checklist: ["Tests pass"],
    context: { files: ["docs/schema.md"], notes: "1. Write the migration" },
    completed_at: "2026-03-04T17:30:00Z",
    artifacts: [{ path: "db/users.sql" }],
    execution_notes: [
      { by: "agent:import", note: "reviewer wrote:\nAdd an index.", timestamp: "2026-03-03T10:00:00Z" },
      { by: "agent:claude", summary: "The table is there." },
    ],
    imported: { milestone: "v1", created_date: "2026-03-01 09:00", checked: ["It has an index"] },
  });
  expect(tasks["TASK-2"]).toMatchObject({
    state: "in_progress",
    owner: "agent:codex",
    depends_on: ["TASK-1"],
    description: "A form.\n\n## Background\n\nSessions are cookies.",
    acceptance: ["A wrong password is refused"],
    execution_notes: [{ note: "Half done." }],
  });
  expect(tasks["TASK-10.1"].parent).toBe("TASK-10");
  expect(tasks["TASK-4"].type).toBe("investigate");
  expect([tasks["TASK-4-archived"].state, tasks["DRAFT-1"].state]).toEqual(["rejected", "blocked"]);
  expect(await readyIds(repo)).toEqual(["TASK-10.1", "TASK-4"]);
});

test("beads", async () => {
  const { repo, tasks, guessed } = await importFixture("beads", "beads.jsonl");
  expect(tasks["shop-a1"]).toMatchObject({
    state: "in_progress",
    owner: "agent:builder",
    priority: "high",
    labels: ["pay"],
    description: "Cards only.\nNo wallets.",
    acceptance: ["A card is charged", "A refusal is shown"],
    depends_on: ["shop-z9"],
    context: { notes: "Use the gateway's form." },
    claimed_at: "2026-03-02T09:00:00Z",
    execution_notes: [
      { by: "agent:builder", note: "The sandbox works." },
      { note: "reviewer wrote:\nMind the currency." },
    ],
    imported: { type: "feature", estimated_minutes: "90", created_at: "2026-03-01T10:00:00Z" },
  });
  expect(tasks["shop-z9"]).toMatchObject({ type: "investigate", state: "done", completed_at: "2026-02-20T14:00:00Z" });
  expect(tasks["shop-c3"]).toMatchObject({ depends_on: [], imported: { links: ["discovered-from shop-a1"] } });
  // A child waits for what blocks its parent, and not for the parent.
  expect(tasks["shop-b2.1"]).toMatchObject({ depends_on: [], parent: "shop-b2" });
  expect(tasks["shop-b2"]).toMatchObject({ type: "review", depends_on: ["shop-a1"] });
  expect(tasks["shop-f6"]).toMatchObject({ state: "blocked", priority: "low", imported: { priority: "4" } });
  expect(tasks["shop-g7"]).toMatchObject({ state: "in_progress", owner: "human" });
  expect(guessed("shop-g7")).toContain("In progress with no owner, so a human holds it.");
  expect(tasks["shop-d4"].imported.dropped_dependencies).toEqual(["shop-gone"]);
  expect(guessed("shop-d4")).toContain("The dependency shop-gone is missing, and is left out.");
  expect(guessed(undefined)).toEqual(["A deleted issue is left out.", "A memory is no issue, and is left out."]);
  expect(await readyIds(repo)).toEqual(["shop-e5", "shop-d4", "shop-c3"]);
});

test("taskmaster, tagged", async () => {
  const { repo, tasks } = await importFixture("taskmaster", "taskmaster.json");
  expect(tasks["2"]).toMatchObject({
    state: "todo",
    description: "Find by name.",
    context: { notes: "Use an index." },
    acceptance: ["A known name is found", "An unknown one is not"],
    depends_on: ["1"],
    imported: { complexity: "7", status: "in-progress" },
  });
  expect(tasks["2.2"]).toMatchObject({ priority: "high", depends_on: ["2.1"], parent: "2" });
  expect([tasks["3"].depends_on, tasks["3.1"].parent]).toEqual([["2.10"], "3"]);
  expect(tasks["4"]).toMatchObject({ state: "to_be_tested", owner: "human" });
  expect([tasks["5"].state, tasks["5.1"].state]).toEqual(["rejected", "rejected"]);
  expect(tasks["mobile-2"]).toMatchObject({ depends_on: ["mobile-1"], labels: ["mobile"] });
  expect(await readyIds(repo)).toEqual(["2.2", "mobile-1", "6"]);
});

test("taskmaster: an untagged file is the tag master, so a migration adds nothing", async () => {
  const { from } = importer();
  const tasks = [
    { id: 1, title: "One", dependencies: [] },
    // The subtask names its parent, which would wait for it in turn.
    { id: 2, title: "Two", subtasks: [{ id: 1, title: "Part", dependencies: [2] }] },
  ];
  const first = await from("taskmaster", "tasks.json", JSON.stringify({ meta: { name: "x" }, tasks }));
  expect(first.tasks.map(({ id, depends_on }) => [id, depends_on])).toEqual([
    ["1", []],
    ["2", []],
    ["2.1", []],
  ]);
  expect(first.tasks[2]).toMatchObject({ parent: "2", imported: { dropped_dependencies: ["2"] } });
  expect((await from("taskmaster", "tasks.json", JSON.stringify({ master: { tasks } }))).commit).toBeNull();
});

test("github", async () => {
  const { repo, tasks } = await importFixture("github", "github.json", { prefix: "GH" });
  expect(tasks["GH-8"]).toMatchObject({
    priority: "high",
    labels: ["bug", "priority: high"],
    acceptance: ["It starts", "A test covers it"],
    execution_notes: [{ note: "reporter wrote:\nStill there.", timestamp: "2026-03-05T10:00:00Z" }],
    imported: { milestone: { title: "v1" }, url: "https://example.com/org/app/issues/8" },
  });
  expect(tasks["GH-9"].depends_on).toEqual(["GH-7", "GH-3"]);
  expect(tasks["GH-7"]).toMatchObject({ owner: "human", imported: { assignees: ["maintainer"] } });
  expect(tasks["GH-6"]).toMatchObject({
    depends_on: ["GH-3"],
    imported: { dropped_dependencies: ["https://example.com/org/lib/issues/7"] },
  });
  expect(tasks["GH-3"]).toMatchObject({ state: "done", owner: "agent:Copilot", completed_at: "2026-02-01T10:00:00Z" });
  expect([tasks["GH-4"].state, tasks["GH-2"].state]).toEqual(["rejected", "blocked"]);
  expect(await readyIds(repo)).toEqual(["GH-8", "GH-5", "GH-6"]);
});

test("alto", async () => {
  const { repo, tasks, guessed } = await importFixture("alto", "runs");
  expect(tasks["task-002"]).toMatchObject({
    state: "done",
    owner: "agent:alto-backend",
    description: "## Goal\n\nAdd the route, and no more.",
    acceptance: ["The tests pass", "The route answers"],
    depends_on: ["task-001"],
    allowed_paths: ["api/**"],
    context: {
      files: ["runs/plan.md"],
      constraints: ["No new libraries"],
      notes: "How to verify:\n\n```sh\n# Constraints\nmake test\n```",
    },
    execution_notes: [
      { note: "task-002-gitops wrote:\nCommitted." },
      { by: "agent:alto-backend", summary: "The route answers.", note: expect.stringContaining("Run `make test`.") },
    ],
    artifacts: [{ path: "api/route.py" }, { path: "api/tests/test_route.py" }],
    imported: { post: ["alto-gitops"] },
  });
  expect(tasks["task-003"]).toMatchObject({ state: "in_progress", owner: "agent:alto-qa", execution_notes: [] });
  expect(tasks["task-001"].state).toBe("done");
  expect(guessed("task-001")).toEqual(["Not among completed_task_ids, but it has a handoff, so it is done."]);
  expect(await readyIds(repo, "alto-backend")).toEqual(["task-005"]);
});

test("alto: a blocked run blocks its current task", async () => {
  const { repo } = importer();
  cpSync(fixture("runs"), repo.path("../runs"), { recursive: true });
  repo.write({ "../runs/state.json": (text) => text.replace("IN_TASK", "BLOCKED") });
  const { tasks } = await repo.as("human").import({ format: "alto", path: ".." });
  expect(byId(tasks)["task-003"]).toMatchObject({ state: "blocked", blocked_reason: expect.stringContaining("ALTO") });
});

test("table: a coordination file", async () => {
  const { repo, tasks, guessed } = await importFixture("table", "coordination.md");
  expect(Object.keys(tasks).sort()).toEqual(["001", "002", "003", "004", "005"]);
  expect(tasks["001"]).toMatchObject({ state: "done", execution_notes: [{ summary: "Found twelve of them" }] });
  expect(tasks["002"]).toMatchObject({ title: "Survey `a | b` parsers", state: "in_progress", owner: "agent:scout" });
  expect(tasks["004"]).toMatchObject({ state: "done", artifacts: [{ path: "docs/guide.md" }] });
  expect(guessed(undefined)).toEqual(["A table that lists no tasks is left out."]);
  expect(await readyIds(repo)).toEqual(["003", "005"]);
});

test("table: a plan", async () => {
  const { repo, tasks } = await importFixture("table", "plan.md");
  expect(tasks["task-003"]).toMatchObject({ owner: "agent:frontend", depends_on: ["task-001", "task-002"] });
  expect(await readyIds(repo, "backend")).toEqual(["task-001", "task-004"]);
});

test("table: CSV", async () => {
  const { repo, tasks } = await importFixture("table", "sheet.csv");
  expect(tasks["101"]).toMatchObject({ state: "done", labels: ["db", "api"], completed_at: "2026-03-04T00:00:00Z" });
  expect(tasks["102"]).toMatchObject({
    title: 'Café login, with "remember me"',
    state: "in_progress",
    owner: "agent:builder",
    acceptance: ["Sessions last a week"],
    claimed_at: "2026-03-05T00:00:00Z",
    imported: { estimate: "1200" },
  });
  expect(tasks["103"]).toMatchObject({ priority: "low", depends_on: ["101", "102"] });
  expect(await readyIds(repo)).toEqual(["104"]);
});
