import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { config, ledgerText, task } from "../support/ledgers.js";
import { newWorld, refusal } from "../support/world.js";

const item = (id, state, more = "") =>
  `- id: ${id}   # kept\n  type: test\n  state: ${state}\n  owner: agent:a\n  title: 'Café  ${id}'\n${more}`;
const [A, B, C, D] = [item("T-9", "done"), item("T-2", "rejected"), item("T-3", "todo"), item("T-4", "done")];
const fenced = (...items) => `\`\`\`yaml\n${items.join("\n")}\`\`\`\n`;
const TO_FILE = { state: "*.md", engine: { archive: "old.md" } };
const ids = ({ tasks }) => tasks.map(({ id }) => id);

test("finished tasks move under Done byte for byte, in one commit, and only once", async () => {
  const repo = newWorld().localLedger([A, B, C, D]);
  const archived = await repo.as("b").archive();
  expect(ids(archived)).toEqual(["T-9", "T-2", "T-4"]);
  expect(repo.read("work.md")).toBe(`${ledgerText([C])}\n${fenced(A, B, D)}`);
  expect(repo.git("log", "--format=%s")).toBe("codifica: archive (3 tasks)\nStart");
  expect(await repo.as("b").archive()).toMatchObject({ tasks: [], commit: null });
});

test("archived tasks still meet dependencies and show in queries, and their ids are not reused", async () => {
  const repo = newWorld().localLedger([A, task("T-1", { depends_on: ["T-9"] })], TO_FILE);
  const ledger = repo.as("human");
  await ledger.archive();
  expect(repo.read("old.md")).toBe(`# Archive\n\n${fenced(A)}`);
  expect(ids(await ledger.ready())).toEqual(["T-1"]);
  expect((await ledger.list({ state: "done" })).tasks).toMatchObject([{ id: "T-9", file: "old.md" }]);
  expect((await ledger.add({ title: "Next", type: "test" })).task).toMatchObject({ id: "T-10", file: "work.md" });
});

test("a target that state doesn't cover is refused, and nothing changes", async () => {
  const repo = newWorld().localLedger([A], { engine: { archive: "old.md" } });
  const head = repo.head();
  const error = await refusal(repo.as("human").archive());
  expect(error).toMatchObject({
    code: "config-invalid",
    file: "codifica.json",
    message: expect.stringContaining("old.md"),
  });
  expect([repo.head(), repo.has("old.md")]).toEqual([head, false]);
});

test("--before leaves later and undated tasks, and a dry run changes nothing", async () => {
  const at = (id, time) => item(id, "done", `  completed_at: ${time}\n`);
  const repo = newWorld().localLedger([at("A", "2026-03-03T23:59:59Z"), at("B", "2026-03-04T00:00:00Z"), D]);
  const head = repo.head();
  const { stdout, stderr } = await repo.run("archive", "--before", "2026-03-04", "--dry-run", "--as", "a");
  expect(stdout).toContain("Dry run");
  expect(stderr).toContain("1 task");
  expect(repo.head()).toBe(head);
  expect(ids(await repo.as("a").archive({ before: "2026-03-04" }))).toEqual(["A"]);
});

test("tasks of other indents, line ends and encodings arrive whole", async () => {
  const deep = B.replace(/^(?=.)/gm, "  ");
  const repo = newWorld().repo({
    "codifica.json": config(TO_FILE),
    "a.md": Buffer.from(ledgerText([A]), "latin1"),
    "b.md": ledgerText([deep]).replaceAll("\n", "\r\n"),
    "old.md": Buffer.from(`\uFEFF# Earlier\n\n${fenced(D)}\nThe end.`, "utf16le"),
  });
  const { tasks } = await repo.as("a").archive();
  expect(tasks.map(({ title, file }) => [title, file])).toEqual([
    ["Café  T-9", "old.md"],
    ["Café  T-2", "old.md"],
  ]);
  const blocks = `${fenced(D, A)}\n${fenced(deep.replaceAll("\n", "\r\n"))}`;
  expect(readFileSync(repo.path("old.md"), "utf16le")).toBe(`\uFEFF# Earlier\n\n${blocks}\nThe end.`);
});

test("a task file, and a task whose text would close the other block, stay where they are", async () => {
  const quoting = item("Q", "done", "  description: |\n   ```\n");
  const own = "---\nid: F\ntype: test\nstate: done\nowner: human\ntitle: Own file\n---\n";
  const repo = newWorld().repo({
    "codifica.json": config(TO_FILE),
    "f.md": own,
    "work.md": `~~~yaml\n${quoting}${A}~~~\n`,
  });
  const archived = await repo.as("a").archive();
  expect([ids(archived), archived.skipped]).toEqual([["T-9"], ["F", "Q"]]);
  expect([repo.read("f.md"), repo.read("work.md")]).toEqual([own, `~~~yaml\n${quoting}~~~\n`]);
});

test("an archive and another clone's claim both land", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger([A, task("N")], TO_FILE);
  await Promise.all([repo.as("human").archive(), world.clone(remote).as("b").claim()]);
  expect(remote.git("show", "main:old.md")).toContain(A);
  expect(remote.git("show", "main:work.md")).toContain("owner: agent:b");
  expect(remote.git("show", "main:work.md")).not.toContain("T-9");
});

test("a Done heading that markdown hides swallows no task", async () => {
  const page = `${fenced(A)}\n<pre>\n## Done\n</pre>\n`;
  const repo = newWorld().repo({ "codifica.json": config(), "work.md": page });
  expect(await refusal(repo.as("human").archive())).toMatchObject({ code: "syntax", file: "work.md" });
  expect(repo.read("work.md")).toBe(page);
});

test("a large archive passes the audit, and a reopened task works from where it is", async () => {
  const repo = newWorld().localLedger(
    Array.from({ length: 1500 }, (_, n) => item(`T-${n}`, n % 10 ? "done" : "todo")),
    TO_FILE,
  );
  expect((await repo.as("b").archive()).tasks).toHaveLength(1350);
  await repo.as("human").reopen({ id: "T-7", reason: "Again", owner: "b" });
  expect((await repo.as("b").claim()).task).toMatchObject({ id: "T-7", file: "old.md" });
  expect(await repo.as().audit()).toMatchObject({ passed: true, findings: [] });
});
