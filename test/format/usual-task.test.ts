import fc from "fast-check";
import { expect, test } from "vitest";
import { writeTask } from "../../src/format/edit-task.js";
import { readAnyTask, readTask } from "../../src/format/read-task.js";
import { readUsualTask } from "../../src/format/usual-task.js";

const timestamp = "2026-03-31T09:30:00Z";
const provenance = { session_id: "s-1", commit_sha: "0123", branch: "build/A-1" };
const TASKS = [
  { id: "A-1", type: "test", state: "todo", owner: "unassigned", title: "Plain, with a:colon and a#hash" },
  {
    ...{ id: "028", type: "build", state: "done", owner: "agent:a", title: "Fix: café", priority: "high" },
    ...{
      description: "One\n\n  two\n# three\n",
      acceptance: ["It works", "- 42"],
      depends_on: ["A-1", "B"],
      labels: ["x"],
    },
    ...{
      claimed_at: timestamp,
      completed_at: timestamp,
      artifacts: [{ path: "src/a.ts", type: "code" }, { path: "b" }],
    },
    execution_notes: [
      { by: "agent:a", note: "a\nb", summary: "Made", cost_usd: 1.5, timestamp, provenance },
      { by: "human" },
    ],
    state_transitions: [
      { from: "todo", to: "in_progress" },
      { from: "in_progress", to: "done", by: "agent:a", reason: "Why", timestamp, provenance },
    ],
  },
].map((task) => writeTask(task, "item"));
const PIECES = [
  "",
  " ",
  "  ",
  "\n",
  "\n\n",
  ":",
  ": ",
  "#",
  " #",
  '"',
  "'",
  "\\",
  "-",
  "- ",
  "|",
  ",",
  "[",
  "]",
  "null",
  "~",
  "9",
  "X",
  "é",
  "\u00a0",
  "\u0085",
  "\u2003",
  "\t",
  "\r",
  "x".repeat(130),
];

test("the shortcut for the usual layout reads what the ordinary way reads", () => {
  for (const text of TASKS) expect(readUsualTask(text)).toBeDefined();
  const edit = fc.noBias(
    fc.record({
      at: fc.nat(9999),
      from: fc.constantFrom(/(?:)/g, /(?<=: )/g, /$/gm, /^/gm),
      cut: fc.constantFrom(/^/, /^/, /^./s, /^.*/, /^.*\n/),
      piece: fc.constantFrom(...PIECES),
    }),
  );
  let shortcuts = 0;
  const property = fc.property(
    fc.constantFrom(...TASKS),
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    (start, edits) => {
      const text = edits.reduce((edited, { at, from, cut, piece }) => {
        const places = [...edited.matchAll(from)];
        const index = places[at % places.length]?.index ?? 0;
        return edited.slice(0, index) + edited.slice(index).replace(cut, () => piece);
      }, start);
      if (!readUsualTask(text)) return;
      shortcuts++;
      expect(JSON.stringify(readTask(text, "item"))).toBe(JSON.stringify(readAnyTask(text, "item")));
    },
  );
  fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 5), numRuns: 30_000 * Number(process.env.FUZZ ?? 1) });
  expect(shortcuts).toBeGreaterThan(1000);
});
