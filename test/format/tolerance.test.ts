import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readDate } from "../../src/format/dates.js";
import { parseTasks } from "../../src/index.js";
import { config, ledgerText, task } from "../support/ledgers.js";
import { newWorld, refusal } from "../support/world.js";

const FIRST = `- id: A-1
  type: build
  state: to_be_tested
  owner: agent:a
  title: Café menu
  priority: high
  labels: [api, auth]
  acceptance: [It works]
  claimed_at: 2026-03-04T00:00:00Z
`;
const SECOND = `- id: A-2
  type: test
  state: todo
  owner: unassigned
  title: Check it
  description: |
    Two
    lines
`;
const THIRD = `- id: A-3
  type: test
  state: in_progress
  owner: human
  title: Ship it
  depends_on: [A-1]
`;
const CLEAN = `\`\`\`yaml\n${[FIRST, SECOND, THIRD].join("\n")}\`\`\`\n`;

const crlf = (text) => text.replaceAll("\n", "\r\n");
const unplaced = (tasks) => tasks.map(({ line, ...fields }) => fields);
const ledgerOf = (page, settings) =>
  newWorld().repo({ "codifica.json": config(settings), "work.md": page, "codifica-spec.md": "" });

/** What claiming A-2 makes of the clean file. */
function claimed(time) {
  const added = `  claimed_at: ${time}\n  state_transitions:\n    - from: todo\n      to: in_progress\n      by: agent:b\n      timestamp: ${time}\n`;
  return CLEAN.replace(SECOND, SECOND.replace("todo", "in_progress").replace("unassigned", "agent:b") + added);
}

test.each([
  ["CRLF", crlf],
  ["bare carriage returns", (text) => text.replaceAll("\n", "\r")],
  ["CRLF in one task only", (text) => text.replace(FIRST, crlf)],
  ["a byte-order mark", (text) => `\uFEFF${text}`],
  ["no final newline", (text) => text.trimEnd()],
  ["UTF-16 from PowerShell", (text) => Buffer.from(`\uFEFF${crlf(text)}`, "utf16le")],
  ["big-endian UTF-16 with no mark", (text) => Buffer.from(text, "utf16le").swap16()],
  ["Windows-1252", (text) => Buffer.from(text, "latin1")],
])("%s: the same answers, and a write changes only its own lines", async (_, store) => {
  const repo = ledgerOf(store(CLEAN));
  const ledger = repo.as("b");
  for (const expected of parseTasks(CLEAN).slice(0, 2))
    expect((await ledger.show({ id: expected.id })).task).toEqual(expected);
  const { task } = await ledger.claim();
  expect(readFileSync(repo.path("work.md"))).toEqual(Buffer.from(store(claimed(task.claimed_at))));
  expect(repo.git("status", "--porcelain")).toBe("");
});

test("with core.autocrlf, the checkout keeps CRLF and the remote keeps LF", async () => {
  const world = newWorld();
  const { remote } = world.published({ "codifica.json": config(), "work.md": CLEAN });
  const repo = world.clone(remote, "-c", "core.autocrlf=true");
  expect(repo.read("work.md")).toBe(crlf(CLEAN));
  expect((await repo.as().show({ id: "A-2" })).task).toEqual(parseTasks(CLEAN)[1]);
  const expected = claimed((await repo.as("b").claim()).task.claimed_at);
  expect([`${remote.git("show", "main:work.md")}\n`, repo.read("work.md")]).toEqual([expected, crlf(expected)]);
  expect([repo.git("status", "--porcelain"), repo.warnings]).toEqual(["", []]);
});

test.each([
  ["UTF-16 after UTF-8", [Buffer.from(CLEAN), Buffer.from(CLEAN, "utf16le")]],
  ["UTF-8 after UTF-16", [Buffer.from(`\uFEFF${CLEAN}`, "utf16le"), Buffer.from(CLEAN + CLEAN)]],
])("%s is refused, and no part of it goes unseen", async (_, parts) => {
  const error = await refusal(ledgerOf(Buffer.concat(parts)).as().list());
  expect(error).toMatchObject({ exitStatus: 4, file: "work.md", message: expect.stringContaining("UTF-16") });
});

const FLOW =
  '- {id: A-2, type: test, state: todo, owner: unassigned, title: Check it, description: "Two\\nlines\\n"}\n';

test.each([
  ["State: In Progress", "state: in_progress", "State: In Progress", 2],
  ["priority: High", "priority: high", "priority: High", 1],
  ["to-be-tested", "to_be_tested", "to-be-tested", 1],
  ["dependsOn", "depends_on", "dependsOn", 1],
  ["one dependency with no list", "[A-1]", "A-1", 1],
  ["labels with commas", "[api, auth]", "api, auth", 1],
  ["an owner in capitals", "owner: unassigned", "owner: Unassigned", 1],
  ["full-width letters", "state: todo", "state: ｔｏｄｏ", 1],
  ["a date in words", "2026-03-04T00:00:00Z", "4 March 2026", 1],
  ["a yml fence", "```yaml", "```yml", 1],
  ["a YAML fence", "```yaml", "```YAML", 1],
  ["a ~~~ fence", /```/g, "~~~", 1],
  ["a list indented as a whole", /^(?=[- ])/gm, "    ", 0],
  ["an indented block with a key above its list", CLEAN, CLEAN.replace("\n", "\ntasks:\n").replace(/^(?=.)/gm, " "), 0],
  [
    "tasks as compact JSON",
    CLEAN,
    ledgerText(parseTasks(CLEAN).map(({ file, line, extra, ...fields }) => `- ${JSON.stringify(fields)}\n`)),
    0,
  ],
  ["a space before each colon", /(?<=[a-z]):(?=\s)/g, " :", 0],
  ["a task in flow style", SECOND, FLOW, 0],
  ["document marks", "```yaml\n", "```yaml\n---\n", 0],
  ["a block inside <details>", CLEAN, "<details>\n\n$&\n</details>\n", 0],
])("%s: the same answers, and a warning if it is misspelt", async (_, from, to, warnings) => {
  const page = CLEAN.replace(from, to);
  expect(page).not.toBe(CLEAN);
  expect(unplaced(parseTasks(page))).toEqual(unplaced(parseTasks(CLEAN)));
  const ledger = ledgerOf(page).as("b");
  const { passed, findings } = await ledger.check();
  expect([passed, findings.filter(({ code }) => code === "spelling").length]).toEqual([true, warnings]);
  expect((await ledger.claim()).task).toMatchObject({ id: "A-2", state: "in_progress", description: "Two\nlines\n" });
});

test("a key that only looks like ours has no effect, and check says so", async () => {
  const tasks = [task("A", { dependencies: ["B"] }), task("B", { prioirty: "high", status: "green" })];
  const { findings } = await ledgerOf(ledgerText(tasks)).as().check();
  expect(findings.map(({ hint }) => hint)).toEqual(["Did you mean depends_on?", "Did you mean priority?"]);
});

test.each([
  ["2026-03-04", "2026-03-04T00:00:00Z"],
  ["2026-03-04 09:30", "2026-03-04T09:30:00Z"],
  ["4 March 2026", "2026-03-04T00:00:00Z"],
  ["Mar 4th, 2026 at 9:30 pm", "2026-03-04T21:30:00Z"],
  ["Wed, 04 Mar 2026 09:30:00 GMT", "2026-03-04T09:30:00Z"],
  ["2026-03-04T01:30:00.250+05:30", "2026-03-03T20:00:00Z"],
  ["2026/3/4", "2026-03-04T00:00:00Z"],
  ["14.03.2026", "2026-03-14T00:00:00Z"],
  ["03/14/2026", "2026-03-14T00:00:00Z"],
  ["2026-02-30", undefined],
  ["yesterday", undefined],
])("the date %s is %s", (written, time) => {
  expect(readDate(written).time).toBe(time);
});

test("03/04/2026 is called ambiguous, with its line, and the task still works", async () => {
  const repo = ledgerOf(CLEAN.replace("2026-03-04T00:00:00Z", "03/04/2026"));
  expect((await repo.as().show({ id: "A-1" })).task.claimed_at).toBeNull();
  const ambiguous = { message: expect.stringMatching(/03\/04\/2026 is ambiguous/) };
  expect(repo.warnings).toMatchObject([{ code: "field-invalid", file: "work.md", line: 10, ...ambiguous }]);
  expect(await refusal(repo.as().list({ since: "03/04/2026" }))).toMatchObject({ code: "usage", ...ambiguous });
});

test("title: Fix: login gets its file, line and cure, and the other tasks still work", async () => {
  const repo = ledgerOf(CLEAN.replace("Café menu", "Fix: login"));
  const { status, stdout, stderr } = await repo.run("claim", "--as", "b");
  expect([status, stdout]).toEqual([0, expect.stringContaining("Claimed A-2")]);
  expect(stderr).toMatch(/warning\[syntax\].*\n {2}at work\.md:6\n {2}hint: .*title: "Fix: login"/);
  expect(repo.read("work.md")).toContain("title: Fix: login\n");
});

test.each([
  ["  priority: high", "\tpriority: high", "Indent with spaces"],
  ["priority: high", "priority:\u00a0high", "no-break"],
  ["  priority: high", "\u00a0\u00a0priority: high", "no-break"],
  ["priority: high", "priority:high", "space after the colon"],
  ["priority: high", "priority: `high`", "in quotes"],
  ["priority: high", "title: Again", "Keep one of them"],
])("%j typed as %j gets its line and cure", (from, to, cure) => {
  const warnings = [];
  const tasks = parseTasks(CLEAN.replace(from, to), { onWarning: (warning) => warnings.push(warning) });
  expect(tasks.map(({ id }) => id)).toEqual(["A-2", "A-3"]);
  expect(warnings).toMatchObject([{ code: "syntax", task: "A-1", line: 7, hint: expect.stringContaining(cure) }]);
});

test.each([
  ["no-break spaces", / /g, "\u00a0"],
  ["no space after a colon", /: /g, ":"],
  ["stars for dashes", /^-/gm, "*"],
])("a block typed throughout with %s is an error, and not prose", (_, from, to) => {
  expect(() => parseTasks(CLEAN.replace(from, to))).toThrow(
    expect.objectContaining({ code: "syntax", file: "work.md" }),
  );
});

test("a task outside any block, or in one that markdown hides, is reported, unless a closed comment holds it", () => {
  const flawsOf = async (page) => (await ledgerOf(page).as().check()).findings.map(({ code, line }) => [code, line]);
  return Promise.all([
    expect(flawsOf(`# Work\n\n${SECOND}`)).resolves.toEqual([["spelling", 3]]),
    expect(flawsOf(`<details>\n${CLEAN}`.replaceAll("\n\n", "\n"))).resolves.toEqual([["syntax", 2]]),
    expect(flawsOf(` <!--\n\n${CLEAN}`)).resolves.toEqual([["syntax", 3]]),
    expect(flawsOf(` <!--\n\n${CLEAN}-->\n`)).resolves.toEqual([]),
  ]);
});

test.each([
  ["with a byte-order mark and CRLF", (text) => `\uFEFF${crlf(text)}`],
  ["as UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["with its version as a number", (text) => text.replace('"0.2"', "0.2")],
])("a configuration %s is read, bare agent names too", async (_, store) => {
  const settings = store(config({ rules: { allowed_agents: ["a", "codex"] } }));
  const repo = newWorld().repo({ "codifica.json": settings, "work.md": CLEAN });
  expect((await refusal(repo.as("other").claim())).code).toBe("agent-not-allowed");
  expect((await repo.as("agent:codex").claim()).task.owner).toBe("agent:codex");
});
