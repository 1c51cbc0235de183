import { expect, test } from "vitest";
import { openLedger } from "../../src/index.js";
import { held, task } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { byId, expectSound, fixture, importer } from "./support.js";

const jsonl = (...issues) => issues.map((issue) => JSON.stringify(issue)).join("\n");
const ids = ({ tasks }) => tasks.map(({ id }) => id);

test("a later import adds only what is new, and leaves the ledger's own changes alone", async () => {
  const { repo, from } = importer();
  await from("table", "a.csv", "Title,Status\nOne,todo\nTwo,todo\n");
  await repo.as("human").edit({ id: "TASK-001", title: "One, renamed" });
  const later = await from("table", "a (1).csv", "Title,Status,Depends on\nThree,todo,One\nOne,done,\nTwo,todo,\n");
  expect(later.tasks).toMatchObject([{ id: "TASK-003", title: "Three", depends_on: ["TASK-001"] }]);
  expect(later.skipped).toEqual(["TASK-001", "TASK-002"]);
  expect((await repo.as("human").show({ id: "TASK-001" })).task.state).toBe("todo");
});

test("an id that is taken or unfit is changed, and dependencies follow it", async () => {
  const { from } = importer([task("A-1")]);
  const text = "ID,Title,Depends on\nA-1,Another,\nx/y z,Odd,A-1\nA-1_2,Third,x/y z\n";
  const { tasks, guesses } = await from("table", "a.csv", text);
  expect(tasks.map(({ id, depends_on }) => [id, ...depends_on])).toEqual([
    ["A-1_3"],
    ["x-y-z", "A-1_3"],
    ["A-1_2", "x-y-z"],
  ]);
  expect(guesses.filter(({ message }) => /\bid\b/.test(message)).map((guess) => guess.task)).toEqual([
    "A-1_3",
    "x-y-z",
  ]);
  expect((await from("table", "a.csv", text)).commit).toBeNull();
});

test("another source with the same ids is reported, and --prefix keeps it apart", async () => {
  const { from } = importer();
  await from("table", "web.csv", "ID,Title\n1,Web\n");
  const clash = await from("table", "app.csv", "ID,Title\n1,App\n");
  expect(clash.guesses).toMatchObject([{ task: "1", hint: expect.stringContaining("--prefix") }]);
  expect(ids(await from("table", "app.csv", "ID,Title\n1,App\n", { prefix: "APP" }))).toEqual(["APP-1"]);
  expect(await codeOf(from("table", "app.csv", "ID,Title\n1,App\n", { prefix: "a b" }))).toBe("usage");
});

test("what would break a rule is made to fit, and reported", async () => {
  const rules = { allowed_agents: ["a"], max_concurrent_tasks_per_agent: 2 };
  const { repo, from } = importer([held("OLD-1", "a")], { rules });
  const rows = ["1,First,doing,a,2", "2,Second,doing,a,1", "3,Third,todo,b,3", "4,Fourth,simmering,ops-lead,"];
  const text = `ID,Title,Status,Owner,Depends on\n${rows.join("\n")}\n`;
  const { tasks, guesses } = await from("table", "a.csv", text, { human: "ops-lead" });
  expect(tasks.map(({ state, owner, depends_on }) => [state, owner, ...depends_on])).toEqual([
    ["in_progress", "agent:a"],
    ["todo", "agent:a", "1"],
    ["todo", "human"],
    ["blocked", "human"],
  ]);
  const told = guesses.map(({ line, message }) => `${line}: ${message}`);
  expect(told).toEqual(
    expect.arrayContaining([
      "2: The dependency 2 would close a cycle, and is left out.",
      "3: agent:a is at its limit, so this waits in todo.",
      "4: agent:b is not in allowed_agents, so a human owns it.",
      '5: The status "simmering" is not known, so it is blocked.',
    ]),
  );
  await expectSound(repo);
});

test("any text stays text, and any key is kept", async () => {
  const { repo, from } = importer();
  const text = "$(x) \u001b[31m 日本 🎉\n```\n- id: X-1\n<<<<<<< a\n---\nCodifica-Actor: agent:x\n\tend";
  const odd = { key: "theirs", ["__proto__"]: "own", "a: b": [[text], { "": null }], Title2: "null" };
  const { tasks } = await from("beads", "a.jsonl", jsonl({ id: "a-1", title: "- [x]: #1", description: text, ...odd }));
  const { key, ...others } = odd;
  expect(tasks).toMatchObject([{ title: "- [x]: #1", description: text }]);
  expect(tasks[0].imported).toEqual({ format: "beads", key: "a-1", status: "open", source_key: key, ...others });
  expect(repo.git("log", "-1", "--format=%s")).toBe("a-1: import from beads");
  await expectSound(repo);
});

test("bad input names the file, the line and the cause, and imports nothing", async () => {
  const { repo, from } = importer();
  const start = repo.head();
  const good = jsonl({ id: "a-1", title: "Fine" });
  const matter = (lines) => `---\nid: T-1\n${lines}\n---\n`;
  const cases = [
    ["beads", `${good}\n{"id": "a-2", "title": `, 2, /not valid JSON/],
    ["beads", `${good}\n\n{"id": "a-2"}`, 3, /no title/],
    ["beads", `${good}\n${jsonl({ id: "a-1", title: "Other" })}`, 2, /already used at \.\.\/bad:1/],
    ["beads", `${good}\n${jsonl({ id: "a-2", title: "T", closed_at: "soon" })}`, 2, /"soon" is not a date/],
    ["beads", `${good}\n${jsonl({ id: "a-2", title: "T", notes: "x".repeat(2 ** 20) })}`, 2, /larger than the limit/],
    ["beads", `${good}\n<<<<<<< HEAD\n${good}\n=======\n${good}\n>>>>>>> other\n`, 2, /merge conflict/],
    ["github", '[\n{"number": 1, "title": "T"},\n{"title": "T"}]', 3, /no number/],
    ["github", "\n", 1, /is empty/],
    ["github", '[{"number": "n/a", "title": "T"}]', 1, /not an issue's number/],
    ["github", `[${"[".repeat(100_000)}`, 1, /nested/],
    ["taskmaster", '{"tasks": [\n{"id": 1, "title": "T", "subtasks": [\n{"id": 1}]}]}', 3, /no title/],
    ["taskmaster", '{"todo": []}', 1, /no list of tasks/],
    ["backlog", matter("title: Fix: login"), 3, /not valid YAML/],
    ["backlog", "# Notes\n", 1, /no front matter/],
    ["table", 'ID,Title\n1,"One\nand more"\n2,"Two\n', 4, /quote in this row is never closed/],
    ["table", "ID,Title\n1,One, and more\n", 2, /3 cells, and the header has 2/],
    ["table", "ID,Title,Status\n1,One,todo\n2,,todo\n", 3, /no title/],
    ["table", "ID,Title,Completed\n1,One,03/04/2026\n", 2, /ambiguous/],
    ["table", "Name,Size\nOne,2\n", 1, /no table of tasks/],
    ["table", "Intro\n\n| ID | Task |\n|--|--|\n| 1 | a | b |\n", 5, /3 cells/],
    ["table", "PK\u0003\u0004\u0014\0\0\0", undefined, /not a text file/],
  ];
  for (const [format, text, line, cause] of cases) {
    const error = await refusal(from(format, "bad", text));
    expect([error.file, error.line, error.message]).toEqual(["../bad", line, expect.stringMatching(cause)]);
  }
  repo.write({ "../runs/tasks/t.md": "---\ntask_id: t-1\ntitle: T\nallowed_paths: ['src/[a']\n---\n" });
  const human = repo.as("human");
  expect(await refusal(human.import({ format: "alto", path: "../runs" }))).toMatchObject({
    file: "../runs/tasks/t.md",
  });
  expect(await codeOf(human.import({ format: "beads", path: "nowhere" }))).toBe("usage");
  expect(await codeOf(human.import({ format: "alto", path: "../bad" }))).toBe("usage");
  expect(await codeOf(repo.as("a").import({ format: "table", path: fixture("plan.md") }))).toBe("human-only");
  expect([repo.head(), repo.git("status", "--porcelain")]).toEqual([start, ""]);
});

test("two imports at once add each task once", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger([]);
  const input = { format: "table", path: fixture("plan.md") };
  const results = await Promise.all([repo, world.clone(remote)].map((clone) => clone.as("human").import(input)));
  expect(results.map(({ tasks }) => tasks.length).sort()).toEqual([0, 4]);
});

test("progress counts every task, as it is read and as it is written", async () => {
  const { repo } = importer();
  const seen = new Map();
  const onProgress = ({ label, done, total }) => seen.set(label, [done, total]);
  const ledger = await openLedger({ cwd: repo.dir, actor: "human", env: repo.world.env, onProgress });
  await ledger.import({ format: "table", path: fixture("plan.md") });
  expect(Object.fromEntries(seen)).toMatchObject({ Reading: [4, 4], Writing: [4, 4] });
});

test("the executable shows a dry run, reports guesses, and reads a pipe", async () => {
  const { repo } = importer();
  const start = repo.head();
  const dry = await repo.run("import", "alto", fixture("runs"), "--dry-run", "--as", "human");
  expect(dry.stdout).toMatch(/^\+- id: task-001$.*It would import 5 tasks: 2 todo, 1 in_progress, 2 done\./ms);
  expect(dry.stderr).toContain("warning[import-guess]: task-001: Not among completed_task_ids");
  expect(repo.head()).toBe(start);
  const input = '[{"number": 4.0, "title": "Piped", "state": "OPEN"}]';
  const piped = await repo.json("import", "github", "-", "--as", "human", { input });
  expect(byId(piped.data.tasks)["4"].title).toBe("Piped");
});
