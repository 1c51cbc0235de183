/** Tasks in unusual shapes are read as they were meant, or warned of. None is lost in silence. */
import { expect, test } from "vitest";
import { parse } from "yaml";
import { parseStateFile } from "../../src/format/state-file.js";
import { parseTasks } from "../../src/index.js";
import { mergeStateFiles } from "../../src/merge/files.js";
import { config } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const REST = "  type: test\n  state: todo\n  owner: unassigned\n";
const item = (id, more = "  title: X\n") => `- id: ${id}\n${REST}${more}`;
const block = (...items) => `\`\`\`yaml\n${items.join("")}\`\`\`\n`;

function warningsOf(page) {
  const warnings = [];
  parseTasks(page, { onWarning: (warning) => warnings.push(warning) });
  return warnings;
}

test.each([
  "`npm test` passes",
  "`a: b` and `c #d`",
  "@ada's idea",
  "%USERPROFILE% is set",
  "**Bold** start",
  "*.md files are read",
  "& more",
  "&nbsp; is kept",
  "!important is gone",
  "![shot](a.png) shows it",
  "[WIP] Login",
  "[docs](https://example.com) say: so",
  "{name} is filled in",
  '"Quoted" words',
  "'a' or 'b'",
  "> 5 results",
  "| is escaped",
])("%s is text as a title and as a criterion, with a warning from check", (text) => {
  const page = block(
    item("A", `  title: ${text}  # note\n  acceptance:\n    - ${text}\n  description: |\n    - ${text}\n`),
  );
  expect(parseTasks(page)).toMatchObject([{ title: text, acceptance: [text], description: `- ${text}\n` }]);
  const { flaws } = parseStateFile("work.md", Buffer.from(page)).entries[0].reading;
  expect(flaws.map(({ code, line }) => [code, line])).toEqual([
    ["spelling", 4],
    ["spelling", 6],
  ]);
});

test("a mark is read in a glob, but not where the value is a name, and valid YAML keeps its meaning", () => {
  const globs = "  title: X\n  allowed_paths:\n    - **/*.ts\n    - *.md\n";
  expect(parseTasks(block(item("A", globs)))[0].allowed_paths).toEqual(["**/*.ts", "*.md"]);
  for (const line of ["depends_on: [B] and C", "allowed_paths:\n    - `src/**`"]) {
    expect(warningsOf(block(item("A", `  title: X\n  ${line}\n`)))).toMatchObject([{ code: "syntax" }]);
  }
  const flow = '  title: !!str X\n  context: {\n    notes: "a",\n    files: [b]\n    }\n';
  expect(parseTasks(block(item("A", flow)))[0].context).toMatchObject({ notes: "a", files: ["b"] });
});

const A = item("A");
test.each([
  ["tasks keyed by id", block(`B:\n${REST}  title: X\n`), 1, "as a list"],
  ["another tracker's keys", `${block(A)}\n${block("- id: B\n  status: open\n  name: X\n")}`, 9, "as a list"],
  ["JSON", `${block(A)}\n\`\`\`json\n[{"id": "B", "state": "todo"}]\n\`\`\`\n`, 9, "as a list"],
  ["a mistyped language", block(A).replace("yaml", "yalm"), 1, "as a list"],
  ["no language", block(A).replace("yaml", ""), 1, "```yaml"],
  ["an outer fence", `\`\`\`\`markdown\n${block(A)}\`\`\`\`\n`, 5, "outer fence"],
  ["a block indented as code", `${block(A)}\n${block(item("B")).replace(/^(?=.)/gm, "    ")}`, 10, "at the margin"],
  ["front matter with no id", "---\ntitle: X\nstate: todo\n---\n", 1, "an id"],
  ["a table", "# Work\n\n| ID | Title | Status |\n|--|--|--|\n| B | X | todo |\n", 3, "as a list"],
  ["bold keys", "## Login\n\n**ID:** B\n**State:** todo\n", 4, "as a list"],
  ["subtasks", block(A, "  subtasks:\n    - id: B\n      title: Y\n"), 7, "parent"],
  ...["dependencies", "requires", "needs", "after", "depend_on"].map((key) => [
    key,
    block(A, `  ${key}: [B]\n`),
    7,
    "depends_on",
  ]),
  ["blocks", block(A, "  blocks: B\n"), 7, "depends_on"],
  ["blocked_by", block(A, "  blocked_by: B\n"), 7, "depends_on: [B]"],
  ["a dependency after #", block(A, "  depends_on: #12\n"), 7, "quotes"],
  ["depends_on inside context", block(A, "  context:\n    depends_on: [B]\n"), 8, "indent"],
  ["depends_on inside a description", block(A, "  description: |\n    Text\n    depends_on: [B]\n"), 7, "indent"],
])("%s gets a warning with the place and the cure", (_, page, line, cure) => {
  expect(warningsOf(page)).toMatchObject([{ code: "spelling", line, hint: expect.stringContaining(cure) }]);
});

test.each([
  ["a workflow", block("steps:\n  - id: build\n    name: Build\n    run: make\n")],
  ["an example beside real tasks", `${block(A)}\n\`\`\`\`md\n${block(item("B"))}\`\`\`\`\n`],
  ["tasks that are commented out", `<!--\n${block(A)}-->\n${block(A.replace(/^(?=.)/gm, "# "))}`],
  ["a finished task's old keys", block(A.replace("todo", "done"), "  requires: B\n")],
  ["prose under a key", block(A, "  needs: a second look\n")],
])("%s gets none", (_, page) => {
  expect(warningsOf(page)).toEqual([]);
});

test("every command warns of what goes unread, and two lists in a block are both read", async () => {
  const page = block("active:\n", item("A", "  title: `x` works\n  needs: B\n"), "backlog:\n", item("B"));
  const repo = newWorld().repo({ "codifica.json": config(), "work.md": page });
  expect((await repo.as("bo").claim({ id: "A" })).task.title).toBe("`x` works");
  expect((await repo.as().ready()).tasks).toMatchObject([{ id: "B" }]);
  expect(repo.warnings).toMatchObject(Array(2).fill({ task: "A", hint: "Did you mean depends_on?" }));
  expect(warningsOf(block(A, "depends_on:\n- B\n"))[0]).toMatchObject({ code: "syntax", task: "A" });
});

const SHARED = `defaults: &usual
  type: test
  state: todo
  owner: unassigned
  blocked_reason: Old
tasks:
  - &first
    id: A
    <<: *usual
    title: First
    acceptance: &criteria
      - It works
  - <<: *first
    id: B
  - id: C
    <<: [{priority: high}, *usual]
    title: Third
    acceptance: *criteria
`;
const unplaced = (tasks) => tasks.map(({ line, ...fields }) => fields);

test("anchors shared between tasks, and merge keys, are read as a YAML parser reads them", () => {
  const expected = parse(SHARED, { merge: true }).tasks;
  const tasks = parseTasks(block(SHARED));
  expect(tasks).toMatchObject(expected);
  expect(tasks.map(({ extra }) => extra)).toEqual([{}, {}, {}]);
  const before = parseStateFile("work.md", Buffer.from(block(SHARED)));
  const after = parseStateFile("work.md", Buffer.from(block(SHARED.replace("First", "Other"))), before);
  expect(after.entries.map(({ reading }) => reading.facts.title)).toEqual(["Other", "Other", "Third"]);
});

test("a write to a task changes no other task that shares its anchors", async () => {
  const repo = newWorld().repo({ "codifica.json": config(), "work.md": block(SHARED) });
  const [, b] = unplaced(parseTasks(block(SHARED)));
  await repo.as("bo").claim({ id: "C" });
  expect(repo.read("work.md").match(/\*\w+/g)).toEqual(SHARED.match(/\*\w+/g));
  await repo.as("human").reject({ id: "A", reason: "No" });
  await repo.as("human").archive();
  const tasks = unplaced(parseTasks(repo.read("work.md")));
  expect(tasks).toMatchObject([b, { id: "C", owner: "agent:bo", acceptance: ["It works"] }, { id: "A", type: "test" }]);
  expect((await repo.as().audit()).findings).toEqual([]);
});

test("two edits of a task that has an alias merge", () => {
  const edits = ["Third", "Renamed", "Third\n    labels: [x]"];
  const [base, first, second] = edits.map((to) => [
    parseStateFile("w", Buffer.from(block(SHARED.replace("Third", to)))),
  ]);
  const { files, conflicts } = mergeStateFiles({ base, first, second, like: "first" });
  expect(conflicts).toEqual([]);
  expect(parseTasks(String(files.get("w")))[2]).toMatchObject({ title: "Renamed", labels: ["x"], priority: "high" });
});

test("long lists that both sides rearranged merge", () => {
  const ids = Array.from({ length: 600 }, (_, at) => `T-${at}`);
  const moved = ["N", ...ids.slice(1, 300), "T-0", ...ids.slice(300)];
  const lists = [ids, moved, [...ids.filter((id) => id !== "T-400"), "M"]];
  const [base, first, second] = lists.map((list) => [
    parseStateFile("w", Buffer.from(block(...list.map((id) => item(id))))),
  ]);
  const { files, conflicts } = mergeStateFiles({ base, first, second, like: "first" });
  expect(conflicts).toEqual([]);
  expect(parseTasks(String(files.get("w"))).map(({ id }) => id)).toEqual([
    ...moved.filter((id) => id !== "T-400"),
    "M",
  ]);
});
