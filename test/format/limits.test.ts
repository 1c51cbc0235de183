/** Nothing here is timed. Each input is so large that quadratic work would outlast the tests' guard against hangs. */
import { expect, test } from "vitest";
import { clip, indent } from "../../cli/render/text.js";
import { FileEditor } from "../../src/format/edit-file.js";
import { readConfig } from "../../src/format/read-config.js";
import { parseStateFile } from "../../src/format/state-file.js";
import { parseTasks } from "../../src/index.js";
import { globFault, matchesGlob, mayOverlap } from "../../src/model/glob.js";
import { config, ledgerText, task } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

const MB = 1024 * 1024;
const ITEM = "- id: A\n  type: test\n  state: todo\n  owner: human\n  title: A\n";
const BLOCK = `\`\`\`yaml\n${ITEM}\`\`\`\n`;
const withField = (yaml) => ledgerText([`${ITEM}  ${yaml}\n`]);
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("");
const laughs = lines(30, (n) => `\n    k${n}: &a${n} [${n === 0 ? "x" : `*a${n - 1}, *a${n - 1}`}]`);

test.each([
  ["a state file of over 64 MB", () => " ".repeat(64 * MB + 1), undefined],
  ["a task of over 1 MB", () => withField(`description: ${"x".repeat(MB)}`), 6],
  ["nesting of over 64 levels", () => withField(`x: ${nested(64)}`), 6],
  ["nesting that would overflow the stack", () => withField(`x: ${nested(20_000)}`), 6],
  ["block nesting of over 64 levels", () => withField(`x:\n    ${"- ".repeat(70)}a`), 6],
  ["aliases that double thirty times", () => withField(`x:${laughs}`), 6],
  ["markdown nested over 64 levels above a fence", () => `${"> ".repeat(70)}a\n ${BLOCK}`, undefined],
  ["prose that would keep remark busy for hours", () => `<div>\n${"a\n=\n".repeat(200_000)}${BLOCK}`, 400_002],
])("%s is limit-exceeded", (_, text, line) => {
  const error = { code: "limit-exceeded", exitStatus: 4, file: "work.md", ...(line && { line }) };
  expect(() => parseTasks(text())).toThrow(expect.objectContaining(error));
});

test("what is just inside a limit is read", () => {
  expect(parseTasks(withField(`description: ${"x".repeat(MB - 100)}`))[0].description).toHaveLength(MB - 100);
  expect(JSON.stringify(parseTasks(withField(`x: ${nested(63)}`))[0].extra.x)).toBe(nested(63));
  expect(parseTasks(withField("x: &a [b]\n  labels: *a"))[0].labels).toEqual(["b"]);
});

test.each([
  ["of over 1 MB", config({ x: "x".repeat(MB) })],
  ["nested over 64 levels", config().replace("{", `{"x": ${nested(100_000)},`)],
])("a configuration %s is limit-exceeded", (_, text) => {
  const error = { code: "limit-exceeded", file: "codifica.json" };
  expect(() => readConfig(Buffer.from(text))).toThrow(expect.objectContaining(error));
});

test("a write that would pass a limit is refused, and the ledger stays readable", async () => {
  const ledger = newWorld()
    .localLedger([task("A")])
    .as("human");
  expect(await codeOf(ledger.edit({ id: "A", description: "x".repeat(MB) }))).toBe("limit-exceeded");
  expect((await ledger.show({ id: "A" })).task.description).toBeNull();
});

test.each([
  ["setext headings after HTML", "<div>\n", "a\n=\n", "\n"],
  ["a long list", "", "- a\n  - b\n", "- c\n\n"],
  ["Done headings in a comment", "<!--\n", "## Done\n", "-->\n"],
  ["comments that open and never close in a line", "", "a <!-- ", "\n"],
  ["raw HTML that closes once", "", " <?\n", "?>\n\n"],
  ["spaces", "", " ", "x\n\n"],
  ["backticks", "a", "`", "\n"],
])("2 MB of prose with %s is read and added to", (_, before, run, after) => {
  const file = parseStateFile("work.md", Buffer.from(before + run.repeat((2 * MB) / run.length) + after + BLOCK));
  const editor = new FileEditor(file);
  editor.append(task("B"));
  expect(parseTasks(editor.result().toString()).map(({ id }) => id)).toEqual(["A", "B"]);
});

test("long runs in a task's values are read", () => {
  const run = (text) => text.repeat(900_000 / text.length);
  for (const yaml of [
    `claimed_at: 1${run(" ")}x`,
    `labels: ${run("a,")}`,
    `description: x${run(" ")}x # y`,
    `execution_notes:\n  - cost_usd: ${run("1")}x`,
    `execution_notes:\n  - by: a${run(" ")}b`,
    `x: ${run("-")}: y`,
  ]) {
    const warnings = [];
    const tasks = parseTasks(withField(yaml), { onWarning: (warning) => warnings.push(warning) });
    expect([...tasks.map(({ id }) => id), ...warnings.map(({ task }) => task)]).toContain("A");
  }
});

test("a thousand misspelt keys neither flood the findings nor hide an error", () => {
  const keys = lines(1000, (n) => `labels${String.fromCharCode(0x4e00 + n)}: a\n  `);
  const [{ reading }] = parseStateFile("work.md", Buffer.from(withField(`${keys}depends_on: [[\n   a]]`))).entries;
  expect([reading.facts, reading.flaws.length, reading.flaws.at(-1).code]).toEqual([undefined, 51, "field-invalid"]);
});

test("no glob runs away", () => {
  expect(matchesGlob(`${"*a".repeat(500)}b`, "a".repeat(4000))).toBe(false);
  expect(matchesGlob(`${"**/a/".repeat(200)}b`, "a/".repeat(2000))).toBe(false);
  expect(mayOverlap(`${"*a".repeat(500)}b`, `${"a*".repeat(500)}c`)).toBe(false);
  expect(globFault("{a,b}".repeat(100))).toMatch(/over 256 patterns/);
  expect(globFault("{a,b}".repeat(8) + "x".repeat(900))).toMatch(/over 16384 characters/);
  expect(globFault("a".repeat(1025))).toMatch(/over 1024 characters/);
});

test("long text is laid out for a terminal", () => {
  expect(indent(`a${" ".repeat(4 * MB)}b`, "  ")).toHaveLength(4 * MB + 4);
  expect(clip("日本".repeat(MB), 8)).toBe("日本日…");
  expect(clip("abcdefgh", 8) + clip("abcdefghi", 8)).toBe("abcdefghabcdefg…");
});
