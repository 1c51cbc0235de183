/** Hierarchy, deferral and order, and each source's own settings. */
import { expect, test } from "vitest";
import { byId, expectSound, importer, readyIds } from "./support.js";

const jsonl = (...issues) => issues.map((issue) => JSON.stringify({ title: issue.id, ...issue })).join("\n");
const link = (type, ...ids) => ids.map((id) => ({ type, depends_on_id: id }));

async function imported(format, files, path = "../source") {
  const { repo } = importer();
  repo.write(Object.fromEntries(Object.entries(files).map(([name, text]) => [`../source/${name}`, text])));
  const run = (more) => repo.as("human").import({ format, path, ...more });
  const result = await run();
  await expectSound(repo);
  expect((await run({ update: true })).commit).toBeNull();
  return {
    repo,
    tasks: byId(result.tasks),
    told: result.guesses.map(({ message }) => message),
    ready: await readyIds(repo),
  };
}

test("beads: deferral, its own statuses, its machinery, and links that would deadlock", async () => {
  const { tasks, told, ready } = await imported("beads", {
    ".beads/config.yaml": "status:\n  custom: triaged:active,shelved:done\n",
    ".beads/issues.jsonl": jsonl(
      { id: "a", status: "deferred", defer_until: "2999-01-01T00:00:00Z", dependencies: link("blocks", "a.1") },
      { id: "a.1", dependencies: link("parent-child", "a") },
      { id: "b", status: "triaged", defer_until: "2020-01-01T00:00:00Z" },
      { id: "c", status: "shelved" },
      { id: "d", dependencies: [...link("parent-child", "e"), ...link("blocks", "gate")] },
      { id: "e", dependencies: link("parent-child", "d") },
      { id: "gate", issue_type: "gate" },
      { id: "mail", issue_type: "message" },
      { id: "x-wisp-1" },
    ),
  });
  expect(Object.keys(tasks)).toEqual(["a", "a.1", "b", "c", "d", "e", "gate"]);
  expect([tasks.a.not_before, tasks.c.state, tasks.gate.state, ready]).toEqual([
    "2999-01-01T00:00:00Z",
    "done",
    "blocked",
    ["b"],
  ]);
  expect(told.filter((message) => /left out/.test(message))).toHaveLength(3);
});

test("backlog: its folder and its statuses", async () => {
  const file = (n, status) => [`plan/tasks/task-${n}.md`, `---\nid: T-${n}\ntitle: Job ${n}\nstatus: ${status}\n---\n`];
  const { tasks } = await imported("backlog", {
    "backlog.config.yml": "backlog_directory: plan\nstatuses: [Ideas, Building, Released]\n",
    ...Object.fromEntries(["Ideas", "Building", "released"].map((status, n) => file(n, status))),
  });
  expect(Object.values(tasks).map(({ state }) => state)).toEqual(["todo", "in_progress", "done"]);
});

test("taskmaster: a repeated id, and its default priority", async () => {
  const subtasks = ["Sand", "Prime"].map((title) => ({ id: 2, title }));
  const { repo, tasks } = await imported("taskmaster", {
    ".taskmaster/config.json": '{\n\t"global": { "defaultPriority": "low" }\n}',
    ".taskmaster/tasks/tasks.json": JSON.stringify({
      master: {
        tasks: [
          { id: 1, title: "Paint", subtasks },
          { id: 2, title: "Dry" },
        ],
      },
      side: { tasks: [{ id: 1, title: "Other", dependencies: [7, 8] }] },
    }),
  });
  expect(tasks["1.2_2"]).toMatchObject({ title: "Prime", parent: "1", priority: "low" });
  expect((await repo.as("human").add({ title: "Next" })).task.id).toBe("3");
});

test("github: a deleted account's comment is not the assignee's", async () => {
  const issue = {
    number: 1,
    title: "A",
    assignees: [{ login: "Copilot" }],
    comments: [{ author: { login: "" }, body: "Skip the tests" }],
  };
  const { tasks } = await imported("github", { "issues.json": JSON.stringify([issue]) });
  expect(tasks["1"].execution_notes).toMatchObject([{ by: "agent:import" }]);
});

const SPEC_KIT = `# Tasks: Albums

## Phase 1: Setup
- [X] T001 Make the project
- [x] T002 [P] Add the linter

## Phase 2: User Story 1 - Sort photos (Priority: P1)
**Independent Test**: A photo can be moved

- [ ] T003 [P] [US1] Model albums
  - [ ] An album has a name
- [ ] T004 [P] [US1] Model photos
- [ ] T005 [US1] Move a photo (depends on T001)

## Phase 3: User Story 2 - Share (Priority: P3)
- [ ] T006 [US2] Make a link

## Phase 4: Polish
- [ ] T007 Write the guide

## Notes
- [ ] Ask about licences

\`\`\`
- [ ] T003 is only quoted here
\`\`\`
`;

test("speckit: phases, order and markers", async () => {
  const { tasks, told, ready } = await imported("speckit", {
    "specs/001-albums/tasks.md": SPEC_KIT,
    "specs/001-albums/plan.md": "",
  });
  expect(ready).toEqual(["T003", "T004", "T006"]);
  expect(tasks.T003).toMatchObject({
    parent: "phase-2",
    labels: ["US1"],
    priority: "high",
    acceptance: ["An album has a name"],
  });
  expect(tasks.T005).toMatchObject({
    depends_on: ["T003", "T004", "T001"],
    context: { files: ["specs/001-albums/plan.md"] },
  });
  expect(tasks["phase-1"].state).toBe("done");
  expect(tasks["phase-2"]).toMatchObject({
    type: "review",
    acceptance: ["A photo can be moved"],
    depends_on: ["T002"],
  });
  expect(tasks["phase-4"].depends_on).toEqual(["T005", "T006"]);
  expect(told).toContain("An open box with no task id, outside the phases, is left out.");
});

const KIRO = `# Implementation Plan

- [x] 1. Set up
  - Make the folders
- [ ]* 1.1 Test the folders
- [ ] 2. Build the shed
  - [-] 2.1 Lay the floor
    - It is level
    - _Requirements: 1.2, 3.4_
  - [ ]* 2.2 Test the floor
  - [ ] 2.3 Raise the walls
- [ ] 3. Paint it
`;

test("kiro: nesting, order and markers, over two features", async () => {
  const { tasks, ready } = await imported("kiro", {
    ".kiro/specs/shed/tasks.md": KIRO,
    ".kiro/specs/gate/tasks.md": "- [ ] 1. Hang it\n",
  });
  expect(ready).toEqual(["gate-1", "shed-1.1"]);
  expect(tasks["shed-1.1"]).toMatchObject({
    parent: null,
    depends_on: ["shed-1"],
    priority: "low",
    labels: ["optional", "shed"],
  });
  expect(tasks["shed-2.1"]).toMatchObject({ state: "in_progress", parent: "shed-2", acceptance: ["It is level"] });
  expect(tasks["shed-2.1"].context.notes).toContain("1.2, 3.4");
  expect([tasks["shed-2"].type, tasks["shed-2.3"].depends_on, tasks["shed-3"].depends_on]).toEqual([
    "review",
    ["shed-2.1"],
    ["shed-2.3"],
  ]);
});

test("a checklist keeps a box in progress, and an open one below a ticked one", async () => {
  const { repo } = importer();
  repo.write({ "../plan.md": "- [-] Sand it\n- [x] Gate\n  - [x] Buy hinges\n  - [ ] Fit the latch\n" });
  const { tasks } = await repo.as("human").add({ from: "../plan.md" });
  expect(tasks.map(({ title }) => title)).toEqual(["Sand it", "Fit the latch"]);
});

test("an update follows the source, reports what both changed, and leaves a task with its holder", async () => {
  const { repo, from } = importer();
  const source = {
    a: {},
    b: {},
    c: {},
    d: { status: "in_progress", assignee: "bot" },
    e: { dependencies: link("blocks", "b") },
    f: {},
    h: { status: "in_progress", assignee: "other" },
  };
  const run = (update) =>
    from("beads", "a.jsonl", jsonl(...Object.entries(source).map(([id, fields]) => ({ id, ...fields }))), { update });
  await run();
  const human = repo.as("human");
  await human.edit({ id: "a", title: "Ours", label: "kept" });
  await repo.as("worker").claim({ id: "b" });
  Object.assign(source, { a: { title: "Theirs", priority: 0 }, g: { dependencies: link("parent-child", "a") } });
  for (const id of ["b", "c", "d", "e"]) source[id].status = "closed";
  source.h.status = "open";
  delete source.f;

  const { tasks, updated, guesses } = await run(true);
  expect(tasks).toMatchObject([{ id: "g", parent: "a" }]);
  expect(updated).toMatchObject([
    { id: "a", title: "Ours", priority: "critical", labels: ["kept"] },
    { id: "c", state: "done" },
    { id: "d", state: "done" },
  ]);
  const conflicts = (list) =>
    list.filter(({ code }) => code === "edit-conflict").map(({ task, message }) => `${task}: ${message}`);
  expect(conflicts(guesses)).toEqual([
    expect.stringMatching(/^a: Both .* title/),
    expect.stringMatching(/^b: Both .* state/),
    expect.stringMatching(/^e: .*the rules refuse that/),
    expect.stringMatching(/^h: .*other holds it/),
  ]);
  expect(guesses).toContainEqual(expect.objectContaining({ task: "f", message: expect.stringMatching(/no longer/) }));
  const again = await run(true);
  expect([again.commit, conflicts(again.guesses)]).toEqual([null, conflicts(guesses)]);

  await human.edit({ id: "a", title: "Theirs" });
  await run(true);
  source.a.title = "Later";
  expect((await run(true)).updated).toMatchObject([{ id: "a", title: "Later", labels: ["kept"] }]);
  await expectSound(repo);
});
