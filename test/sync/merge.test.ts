import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { fileText } from "../../src/format/encoding.js";
import { parseStateFile } from "../../src/format/state-file.js";
import { mergeConfig } from "../../src/merge/config.js";
import { mergeStateFiles } from "../../src/merge/files.js";
import { END, inTask, ledgerText, task } from "../support/ledgers.js";

const filesOf = (side) =>
  Object.entries(typeof side === "string" || Buffer.isBuffer(side) ? { "work.md": side } : side).map(([path, text]) =>
    parseStateFile(path, Buffer.from(text)),
  );

function merge(base, first, second, more = {}) {
  const sides = { base: filesOf(base), first: filesOf(first), second: filesOf(second) };
  const { files, conflicts } = mergeStateFiles({ ...sides, like: "first", ...more });
  return { files, conflicts, text: files.has("work.md") ? fileText(files.get("work.md")) : undefined };
}

/** The tasks of a text by section, read with the `yaml` library and not with our reader. */
function read(text) {
  const sections = text.replaceAll("\r\n", "\n").split(/^## Done$/m);
  return sections.flatMap((section, done) =>
    [...section.matchAll(/^```yaml\n([\s\S]*?)^```$/gm)].flatMap(([, yaml]) =>
      (parse(yaml) ?? []).map((fields) => ({ ...fields, done: done === 1 })),
    ),
  );
}

describe("any two sets of edits", () => {
  const VALUES = {
    title: ["One", "Two: with a colon", "Drei é 日本"],
    priority: ["high", "low"],
    description: ["Short", "Two\nlines\n", "Has\n```\na fence\n"],
    labels: [["a"], ["a", "b"]],
    estimate: ["small", "large"],
  };
  const target = fc.nat(3);
  const edit = fc.oneof(
    {
      weight: 5,
      arbitrary: fc
        .constantFrom(...Object.keys(VALUES))
        .chain((field) => fc.record({ target, field: fc.constant(field), value: fc.constantFrom(...VALUES[field]) })),
    },
    { weight: 2, arbitrary: fc.record({ target, kind: fc.constant("note") }) },
    {
      weight: 6,
      arbitrary: fc.record({ target, kind: fc.constantFrom("add", "add", "comment", "archive", "delete", "prose") }),
    },
  );
  const style = fc.record({
    eol: fc.constantFrom("\n", "\r\n"),
    gap: fc.constantFrom("", "\n"),
    indent: fc.constantFrom("", "  "),
    size: fc.nat(4),
    finalBreak: fc.boolean(),
  });

  const start = (size) => ({
    items: Array.from({ length: size }, (_, i) => ({ fields: task(`T-${i}`), comments: [], done: false })),
    prose: [[], [], []],
  });

  function apply(size, edits, side) {
    const model = start(size);
    for (const [n, { target, kind, field, value }] of edits.entries()) {
      const mark = `${side}${n}`;
      const item = model.items.find(({ fields }) => fields.id === `T-${target}`);
      if (kind === "add") model.items.splice(target * 2, 0, { fields: task(`N-${mark}`), comments: [], done: false });
      else if (kind === "prose") model.prose[target % 3].push(`Prose ${mark}.`);
      else if (!item) continue;
      else if (kind === "note") item.fields.execution_notes = [...(item.fields.execution_notes ?? []), { note: mark }];
      else if (kind === "comment") item.comments.push(`# comment ${mark}`);
      else if (kind === "archive") item.done = true;
      else if (kind === "delete") model.items.splice(model.items.indexOf(item), 1);
      else item.fields[field] = value;
    }
    return model;
  }

  function render({ items, prose }, { eol, gap, indent, finalBreak }) {
    const block = (done) =>
      items
        .filter((item) => item.done === done)
        .map(({ fields, comments }) =>
          stringify([fields])
            .replace("  state:", `${comments.map((comment) => `  ${comment}\n`).join("")}  state:`)
            .replace(/^(?=.)/gm, indent),
        )
        .join(gap)
        .replace(/^( +)```/gm, "$1```");
    const lines = (place) => prose[place].map((line) => `${line}\n`).join("");
    const done = block(true) && `\n\`\`\`yaml\n${block(true)}\`\`\`\n`;
    const text = `# Work\n${lines(0)}\n## Active\n${lines(1)}\n\`\`\`yaml\n${block(false)}\`\`\`\n\n## Done\n${done}\n---\n${lines(2)}End.\n`;
    return (finalBreak ? text : text.trimEnd()).replaceAll("\n", eol);
  }

  /** What a merge must give, worked out on the data. */
  function expected(base, first, second, winner) {
    const byId = (model) => new Map(model.items.map((item) => [item.fields.id, item]));
    const [o, a, b] = [base, first, second].map(byId);
    const same = (x, y) => JSON.stringify(x) === JSON.stringify(y);
    const [tasks, clashes] = [{}, []];
    for (const id of new Set([...a.keys(), ...b.keys()])) {
      const [was, mine, theirs] = [o, a, b].map((side) => side.get(id));
      if (!mine || !theirs) {
        const kept = mine ?? theirs;
        const edited = was && !same([was.fields, was.comments], [kept.fields, kept.comments]);
        if (edited) clashes.push(`${id} text`);
        if (!was || (edited && kept === (winner === "first" ? mine : theirs)))
          tasks[id] = { ...kept.fields, done: kept.done };
        continue;
      }
      tasks[id] = { done: mine.done || theirs.done };
      for (const key of Object.keys({ ...mine.fields, ...theirs.fields })) {
        const [old, x, y] = [was, mine, theirs].map(({ fields }) => fields[key]);
        const clash = !same(old, x) && !same(old, y) && !same(x, y) && key !== "execution_notes";
        if (clash) clashes.push(`${id} ${key}`);
        if (key === "execution_notes") tasks[id][key] = [...(x ?? []), ...(y ?? [])];
        else tasks[id][key] = same(old, x) || (clash && winner === "second") ? y : x;
      }
    }
    const prose = first.prose.some((lines, place) => lines.length > 0 && second.prose[place].length > 0);
    return { tasks, clashes, prose };
  }

  const edits = fc.array(edit, { maxLength: 5 });
  const RUNS = Number(process.env.MERGE_RUNS ?? 700);

  test("merge with nothing lost, and conflict only where both changed one thing", () => {
    let [clean, conflicted] = [0, 0];
    fc.assert(
      fc.property(style, edits, edits, fc.boolean(), (style, mine, theirs, otherEnds) => {
        const [base, first, second] = [start(style.size), apply(style.size, mine, "a"), apply(style.size, theirs, "b")];
        const texts = [
          render(base, style),
          render(first, style),
          render(second, otherEnds ? { ...style, eol: "\r\n" } : style),
        ];
        const { text, conflicts } = merge(...texts);
        const { tasks, clashes, prose } = expected(base, first, second);
        const onTasks = conflicts.filter(({ task }) => task).map(({ task, field }) => `${task} ${field}`);
        expect(onTasks.sort()).toEqual(clashes.sort());
        expect(conflicts.length > onTasks.length).toBe(prose);
        // Even with conflicts, whatever either side wrote is in the file.
        const deleted = (item) => item.fields.id.startsWith("T") && !tasks[item.fields.id] && clashes.length === 0;
        for (const { items, prose } of [first, second]) {
          const marks = items
            .filter((item) => !deleted(item))
            .flatMap(({ fields, comments }) => [
              ...comments,
              ...(fields.execution_notes ?? []).map(({ note }) => `note: ${note}`),
              ...(fields.id.startsWith("N") ? [fields.id] : []),
            ]);
          for (const mark of [...marks, ...prose.flat()]) expect(text).toContain(mark);
        }
        expect(/^<{7} /m.test(text)).toBe(conflicts.length > 0);
        if (style.eol === "\n") expect(text).not.toContain("\r");
        else expect(text).not.toMatch(/[^\r]\n/);
        if (conflicts.length > 0) return void conflicted++;
        clean++;
        const found = read(text);
        expect(found).toHaveLength(Object.keys(tasks).length);
        expect(Object.fromEntries(found.map((fields) => [fields.id, fields]))).toEqual(tasks);
      }),
      { seed: 20260301, numRuns: RUNS },
    );
    expect(Math.min(clean, conflicted)).toBeGreaterThan(RUNS / 20);
  });

  test("merge with a winner, whose values hold only where both changed one thing", () => {
    fc.assert(
      fc.property(style, edits, edits, fc.constantFrom("first", "second"), (style, mine, theirs, winner) => {
        const models = [start(style.size), apply(style.size, mine, "a"), apply(style.size, theirs, "b")];
        const { text, conflicts } = merge(...models.map((model) => render(model, style)), { winner });
        expect(conflicts).toEqual([]);
        expect(Object.fromEntries(read(text).map((fields) => [fields.id, fields]))).toEqual(
          expected(...models, winner).tasks,
        );
      }),
      { seed: 20260302, numRuns: RUNS / 2 },
    );
  });

  test("one side's edits come through byte for byte, and only once when both have them", () => {
    fc.assert(
      fc.property(style, edits, (style, mine) => {
        const [base, edited] = [start(style.size), apply(style.size, mine, "a")].map((model) => render(model, style));
        expect(merge(base, edited, base).text).toBe(edited);
        expect(merge(base, base, edited, { like: "second" }).text).toBe(edited);
        expect(merge(base, edited, edited).text).toBe(edited);
        // What was published and has since been undone in the ledger is not published again.
        expect(merge(base, base, edited, { published: filesOf(edited) }).text).toBe(base);
      }),
      { seed: 20260303, numRuns: RUNS / 4 },
    );
  });
});

const BASE = ledgerText([task("A"), task("B")]);
const claimed = (agent, time) =>
  inTask(
    "A",
    ["todo", "in_progress"],
    ["unassigned", `agent:${agent}`],
    [END, `  claimed_at: 2026-01-01T00:00:0${time}Z\n`],
  )(BASE);

test("two claims conflict, even under one name", () => {
  expect(merge(BASE, claimed("a", 1), claimed("b", 2)).conflicts).toMatchObject([
    { task: "A", field: "owner", first: "agent:a", second: "agent:b" },
  ]);
  expect(merge(BASE, claimed("a", 1), claimed("a", 2)).conflicts).toMatchObject([{ task: "A", field: "claimed_at" }]);
});

test("two different tasks under one new id conflict", () => {
  const [first, second] = ["Mine", "Theirs"].map((title) => ledgerText([task("A"), task("B"), task("C", { title })]));
  const { text, conflicts } = merge(BASE, first, second);
  expect(conflicts).toMatchObject([{ task: "C", field: "text" }]);
  expect(text).toMatch(/<{7}[\s\S]*Mine[\s\S]*={7}[\s\S]*Theirs[\s\S]*>{7}/);
});

test("an edit follows its task to another file", () => {
  const moved = { "work.md": ledgerText([task("B")]), "old.md": ledgerText([task("A")]) };
  const { files, conflicts } = merge(BASE, moved, inTask("A", [END, "  priority: low\n"])(BASE));
  expect(conflicts).toEqual([]);
  expect(read(String(files.get("old.md")))).toMatchObject([{ id: "A", priority: "low" }]);
  expect(read(String(files.get("work.md")))).toMatchObject([{ id: "B" }]);
});

test("a task in flow style merges, and keeps its unknown keys and comments", () => {
  const flow = (more, tail = "") =>
    ledgerText([`- {id: A, type: test, state: todo, owner: unassigned, title: T${more}}${tail}\n`]);
  const { text, conflicts } = merge(flow(""), flow(", priority: low"), flow(", size: big", " # keep"));
  expect(conflicts).toEqual([]);
  expect(read(text)).toMatchObject([{ priority: "low", size: "big" }]);
  expect(text).toContain("# keep");
});

test("a task that one side adds gets the indent that the other side gave the list", () => {
  const indented = BASE.replace(/^(?=- | {2})/gm, "  ");
  const added = ledgerText([task("A"), task("B"), task("C")]);
  for (const sides of [
    [indented, added],
    [added, indented],
  ]) {
    const { text, conflicts } = merge(BASE, ...sides);
    expect(conflicts).toEqual([]);
    expect(read(text).map(({ id }) => id)).toEqual(["A", "B", "C"]);
  }
});

test("a task file merges its fields with its body", () => {
  const file = (more, body) => ({
    "A.md": `---\nid: A\ntype: test\nstate: todo\nowner: unassigned\ntitle: T\n${more}---\n\n${body}`,
  });
  const { files } = merge(file("", "Old\n"), file("priority: low\n", "Old\n"), file("", "# New\n\ntext\n"));
  expect(String(files.get("A.md"))).toBe(file("priority: low\n", "# New\n\ntext\n")["A.md"]);
  expect(merge(file("", "Old\n"), file("", "Mine\n"), file("", "Theirs\n")).conflicts).toMatchObject([
    { field: "description" },
  ]);
});

test.each(["latin1", "utf16le"])("a file in %s stays so", (charset) => {
  const base = (charset === "latin1" ? "" : "\uFEFF") + BASE.replace("Task A", "Café");
  const [low, labelled] = [inTask("A", [END, "  priority: low\n"]), inTask("A", [END, "  labels: [thé]\n"])];
  const { files, conflicts } = merge(...[base, low(base), labelled(base)].map((text) => Buffer.from(text, charset)));
  expect(conflicts).toEqual([]);
  expect(files.get("work.md").toString(charset)).toBe(low(labelled(base)));
});

test("a task that would end up outside every block is a conflict", () => {
  const unfenced = BASE.replace("```yaml", "```text");
  const { conflicts } = merge(BASE, ledgerText([task("A"), task("B"), task("C")]), unfenced);
  expect(conflicts).not.toEqual([]);
});

test("settings merge one by one, in the editor's layout", () => {
  const base = '{\n\t"a": 1,\n\t"engine": { "b": 1 }\n}\n';
  const first = JSON.stringify({ a: 1, engine: { b: 1, halted: [{}] } });
  const { text, conflicts } = mergeConfig({ base, first, second: base.replace('"a": 1', '"a": 2') });
  expect([JSON.parse(text), conflicts]).toEqual([{ a: 2, engine: { b: 1, halted: [{}] } }, []]);
  expect(text).toContain('\t"a": 2');
  const clash = { base, first: base.replace('"b": 1', '"b": 2'), second: base.replace('"b": 1', '"b": 3') };
  expect(mergeConfig(clash).conflicts).toMatchObject([{ field: "engine.b", first: 2, second: 3 }]);
  expect(JSON.parse(mergeConfig(clash, "second").text).engine.b).toBe(3);
});
