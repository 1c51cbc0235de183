/** Each fast reader of our own gives what the library that it stands in for gives. */
import { deepStrictEqual } from "node:assert";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import picomatch from "picomatch";
import { remark } from "remark";
import remarkFrontmatter from "remark-frontmatter";
import { expect, test } from "vitest";
import { parseDocument } from "yaml";
import { LAYOUTS, ledgerFiles, makeTasks } from "../../bench/ledgers.mjs";
import { textsInOrder } from "../../src/format/cut-texts.js";
import { findFences } from "../../src/format/fences.js";
import { parseStateFile, StateFile } from "../../src/format/state-file.js";
import { findFrontMatter } from "../../src/format/task-text.js";
import { fullRead } from "../../src/format/yaml/full.js";
import { dataOf } from "../../src/format/yaml/node.js";
import { quickRead } from "../../src/format/yaml/quick.js";
import { readYaml } from "../../src/format/yaml/read.js";
import { coversPath, globFault, matchesGlob, mayOverlap } from "../../src/model/glob.js";
import { anyItem, holds, joined, mutated, outcome, withAnyBreaks } from "./fuzz.js";

const [plainMarkdown, withMatter] = [remark().freeze(), remark().use(remarkFrontmatter).freeze()];

/** After a first `---` that is never closed, remark-frontmatter no longer sees lists or quotes. */
function blocksOf(text) {
  return (findFrontMatter(text) ? withMatter : plainMarkdown).parse(text).children;
}

const yamlLine = fc.tuple(
  joined([" ", "  ", "  "], 2),
  fc.constantFrom("", "", "- ", "- ", "-  ", "-", "- - "),
  fc.constantFrom("", "a:", "b:", "a: ", "c: ", "d: ", "e-f:  ", "null: ", "g h: ", '"i": '),
  fc.oneof(
    fc.constantFrom(
      "",
      "",
      "x",
      "x y ",
      "|",
      "|-",
      "[]",
      "[a, b]",
      "[a,]",
      "# c",
      "~",
      "'it''s'",
      '"\\u00e9\\n"',
      "---",
      ...[
        ">",
        ">-",
        "> # c",
        "x # c",
        "[x y, 'z']",
        "{a: b, c: [d]}",
        "[",
        "]",
        "x,",
        "{",
        "}",
        '"x',
        'y"',
        "'x",
        "y'",
      ],
    ),
    joined([..."ab1 :#-,[]{}'\"\\|>?.\t\u00a0\u3000é"], 4),
  ),
);
const yamlSoup = fc.array(yamlLine, { maxLength: 5 }).map((lines) => lines.map((line) => line.join("")).join("\n"));

test.each([
  ["tasks", 3000, mutated(withAnyBreaks(anyItem), 2)],
  ["stray lines", 15_000, withAnyBreaks(fc.tuple(yamlSoup, fc.constantFrom("", "\n")).map((parts) => parts.join("")))],
])("the quick YAML reader gives the full one's values and offsets, or gives up: %s", (_, runs, texts) => {
  let read = 0;
  holds(runs, texts, (text) => {
    const quick = quickRead(text);
    if (quick) read++;
    if (quick) deepStrictEqual(quick, fullRead(text));
  });
  expect(read).toBeGreaterThan(500);
});

test.each(Object.keys(LAYOUTS))("the quick YAML reader takes the benchmark's tasks, laid out as: %s", (layout) => {
  const file = parseStateFile("work.md", Buffer.from(ledgerFiles(makeTasks(40), { layout })["work.md"]));
  const texts = file.entries.map((entry) => file.textOf(entry).text);
  expect(texts.map(quickRead)).toEqual(texts.map(fullRead));
  expect(file.entries.map(({ reading }) => reading.flaws)).toEqual(Array(40).fill([]));
});

test("the quick YAML reader takes every task of the example", () => {
  const file = parseStateFile("work.md", readFileSync(new URL("../../examples/work.md", import.meta.url)));
  const texts = file.entries.map((entry) => file.textOf(entry).text);
  expect(texts.length).toBeGreaterThan(5);
  expect(texts.map(quickRead)).toEqual(texts.map(fullRead));
});

test("the quick YAML reader's shared buffers carry nothing over from a longer text, or a similar word", () => {
  const long = (length) => `a: ${"x".repeat(length - 9)}\nb: 1\n`;
  const texts = [long(16_383), long(16_384), long(70_000), "a: b", "a:", "a: axb\n", "a: ayb\n", "axb: ayb\r\n"];
  expect(texts.map(quickRead)).toEqual(texts.map(fullRead));
  expect(quickRead("a: b\r")).toBeUndefined();
});

test("texts that are cut from a whole file are those that decoding each gives", () => {
  const line = joined(["a", " ", "\xc3\xa9", "\xe2\x80\x94", "\xf0\x9f\x99\x82", "\xef\xbf\xbd", "\xe9", "\xc3"], 5);
  holds(2000, fc.array(fc.tuple(line, fc.boolean())), (lines) => {
    const file = new StateFile("work.md", Buffer.from(lines.map(([text]) => `${text}\n`).join(""), "latin1"));
    let end = 0;
    const spans = lines.flatMap(([text, isTask]) => {
      const start = end;
      end += text.length + 1;
      return isTask ? { start, end } : [];
    });
    expect(spans.map(textsInOrder(file))).toEqual(spans.map((span) => file.textOf(span)));
  });
});

test("front matter is found where remark-frontmatter finds it", () => {
  const rest = joined(["---", "---", "\n", "\n", "\r\n", " ", "\t", "-", "a: b", "...", "é"], 8);
  holds(1500, fc.constantFrom("---\n", "---", "\uFEFF---\r\n", " ---\n", "\n---\n"), rest, (opening, text) => {
    const [first] = withMatter.parse(opening + text).children;
    const found = findFrontMatter(opening + text);
    const ours = found && (opening + text).slice(found.start, found.end).replace(/\r?\n$/, "");
    expect(ours).toBe(first?.type === "yaml" ? first.value : undefined);
  });
});

const PROSE = [
  ...["", "", "", "# Work", "Some text", "---", "===", "***", "    code", "\tcode", "[a]: b", "| a |", "`a` ```b```"],
  ...[
    "- item",
    "-",
    "  - inner",
    "1. first",
    "10) tenth",
    "  more",
    "> quote",
    ">",
    "> ```yaml",
    "- ```yaml",
    "- <!--",
  ],
  ...[
    "<!-- c -->",
    "<!--",
    "-->",
    " <!--",
    "<!-->",
    "a <!--",
    "<details>",
    "</details>",
    "<pre>",
    "</pre>",
    "<br>",
    "<?",
    "?>",
  ],
  ...[
    "```",
    "```",
    "```yaml",
    "```yaml",
    "````",
    "````md",
    "~~~",
    "~~~ yml x",
    " ```yaml",
    "  ```yaml",
    "  ```",
    "   ~~~",
  ],
  ...["<![CDATA[", "]]>", "<!X", "<script>", "<pre/>", "<?>", "  <!-- c -->", "* * *", "- <div>", "-\ta", " "],
  ...["    ```", "``` ", "```\t", "``` `", "```~~~", "\t```"],
];

function topFences(text) {
  return blocksOf(text).filter(({ type, position }) => {
    return type === "code" && /^(```|~~~)/.test(text.slice(position.start.offset));
  });
}

test("the fences found are remark's top-level ones", () => {
  const pages = fc
    .array(fc.constantFrom(...PROSE), { maxLength: 12, size: "max" })
    .map((lines) => `${lines.join("\n")}\n`);
  let compared = 0;
  holds(4000, withAnyBreaks(pages), (text) => {
    const found = outcome(() => findFences(text, "work.md"));
    if (found instanceof Error) {
      // We refuse only what takes in all the rest of the file, so that a line added at the end joins it.
      const last = blocksOf(`${text}\nend`).at(-1);
      expect([last.type, last.position.start.line]).toEqual([expect.stringMatching(/^(code|html)$/), found.line]);
      return;
    }
    const lineAt = (offset) => text.slice(0, offset).split("\n").length;
    const ours = found.fences.map(({ language, opening, end }) => [language, lineAt(opening), lineAt(end)]);
    const theirs = topFences(text).map(({ lang, position }) => [lang ?? "", position.start.line, position.end.line]);
    deepStrictEqual(ours, theirs);
    compared += ours.length;
  });
  expect(compared).toBeGreaterThan(300);
});

const gap = joined(["\n", "# note\n", "  # deeper\n", "  \n", "# - id: X\n"], 2);
const block = fc
  .record({
    items: fc.array(fc.tuple(gap, fc.oneof(anyItem, anyItem, mutated(anyItem, 1))), { minLength: 1, maxLength: 3 }),
    indent: fc.constantFrom("", "", "  ", "     "),
    lead: fc.constantFrom("", "", "", "---\n", "tasks:\n"),
    margin: fc.constantFrom("", "", "", " "),
    marks: fc.constantFrom("```", "```", "~~~", "````"),
  })
  .map(({ items, indent, lead, margin, marks }) => {
    const list = items
      .flat()
      .join("")
      .replace(/(?<=^|\n)(?=[^\n])/g, indent);
    return `${marks}yaml\n${lead}${list}${marks}\n`.replace(/(?<=^|\n)(?=[^\n])/g, margin);
  });

/** Scalars as written, which is how we read them. */
function written(node) {
  if (!node?.items)
    return !node || (node.type === "PLAIN" && /^(~|null|Null|NULL|)$/.test(node.source)) ? null : node.source;
  if (node.constructor.name === "YAMLSeq") return node.items.map(written);
  return Object.fromEntries(node.items.map(({ key, value }) => [key?.source, written(value)]));
}

/** Blank lines after a task set it apart, even where a `|+` block would keep them. */
function withoutLastBlanks(data) {
  if (typeof data === "string") return data.replace(/\s*$/, "");
  const entries = Object.entries(data ?? {});
  return entries.length === 0
    ? data
    : [...entries.slice(0, -1), entries.at(-1)[0], withoutLastBlanks(entries.at(-1)[1])];
}

test("tasks read one by one are those that remark and yaml find in the whole file", () => {
  const pages = fc
    .array(block, { minLength: 1, maxLength: 2 })
    .map((blocks) => `# Wörk\n\n${blocks.join("\nText.\n\n")}`);
  let compared = 0;
  holds(600, withAnyBreaks(pages), (text) => {
    // Markdown replaces a NUL, and ends a line at a lone carriage return. We keep both as text.
    if (/\0|\r(?!\n)/.test(text)) return;
    const documents = topFences(text).map(({ value }) => parseDocument(`${value}\n`, { schema: "failsafe" }));
    const lists = documents.map(({ contents }) => written(contents)).map((data) => data?.tasks ?? data);
    const theirs = lists.flat();
    if (documents.some(({ errors }) => errors.length > 0) || !lists.every(Array.isArray)) return;
    if (!theirs.every((task) => task?.id && task.state && task.title)) return;
    const file = outcome(() => parseStateFile("work.md", Buffer.from(text)));
    if (file instanceof Error) return void expect(file.message).toMatch(/never closed|merge conflict/);
    const nodes = file.entries.map((entry) => readYaml(file.textOf(entry).text));
    // A key that is no text, or an alias, is refused with its place.
    if (nodes.some(({ message }) => /not plain text|has no anchor/.test(message))) return;
    const ours = nodes.flatMap((node) => (node.kind === "fault" ? node : dataOf(node)));
    deepStrictEqual(ours.map(withoutLastBlanks), theirs.map(withoutLastBlanks));
    compared += theirs.length;
  });
  expect(compared).toBeGreaterThan(500);
});

const pathName = joined(["a", "b", "c", ".", "-", "é"], 3).filter((name) => !/^\.{0,2}$/.test(name));
const path = fc.array(pathName, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));
const globName = fc.oneof(
  fc.constantFrom("**", "*"),
  joined(["a", "b", ".", "-", "é", "*", "*", "?", "[ab]", "[!a]", "[a-c]", "{a,b}", "{a,b.}", "{c,{a,b}b}"], 3).filter(
    (name) => !/^\.{0,2}$|\*\*|\.\./.test(name),
  ),
);
const glob = fc.array(globName, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));

test("globs match as picomatch does", () => {
  let matched = 0;
  holds(2000, glob, fc.array(path, { minLength: 10, maxLength: 10 }), (pattern, paths) => {
    expect(globFault(pattern)).toBeUndefined();
    const theirs = picomatch(pattern, { dot: true, posix: true, fastpaths: false });
    for (const each of paths) {
      // Here a last ** always matches no name too. In picomatch that depends on what precedes it.
      if (pattern.endsWith("/**") && matchesGlob(pattern.replace(/(\/\*\*)+$/, ""), each)) continue;
      deepStrictEqual([each, matchesGlob(pattern, each)], [each, theirs(each)]);
      if (theirs(each)) matched++;
    }
  });
  expect(matched).toBeGreaterThan(1000);
});

test("two globs that cover one path are said to overlap", () => {
  let shared = 0;
  holds(2000, glob, glob, fc.array(path, { minLength: 10, maxLength: 10 }), (a, b, paths) => {
    if (!paths.some((each) => coversPath(a, each) && coversPath(b, each))) return;
    shared++;
    expect(mayOverlap(a, b)).toBe(true);
  });
  expect(shared).toBeGreaterThan(100);
});
