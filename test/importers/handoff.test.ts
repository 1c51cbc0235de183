import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readHandoff } from "../../src/importers/handoff.js";
import { held } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { expectSound, fixture } from "./support.js";

const handoff = (summary, files, verify = "Run it.") =>
  `## Summary\n${summary}\n\n## Files\n${files}\n\n## Verification\n${verify}\n`;

test("submit and complete take their summary, note and artifacts from a handoff", async () => {
  const repo = newWorld().localLedger([held("T-1", "a"), held("T-2", "a", { type: "investigate" })]);
  const file = fixture("runs/handoffs/task-002.md");
  const { data } = await repo.json("submit", "T-1", "--handoff", file, "--as", "a");
  expect(data.task).toMatchObject({
    state: "to_be_tested",
    execution_notes: [{ summary: "The route answers.", note: readFileSync(file, "utf8").trim() }],
    artifacts: [{ path: "api/route.py" }, { path: "api/tests/test_route.py" }],
  });
  const text = `---\nby: a\n---\n${handoff("Found it.", `- ${repo.path("a.txt")}\n- /elsewhere/b.txt`)}`;
  repo.write({ "../h.md": Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le") });
  const { task } = await repo
    .as("a")
    .complete({ id: "T-2", handoff: "../h.md", summary: "Mine", artifact: "c.txt:log" });
  expect(task).toMatchObject({
    state: "done",
    execution_notes: [{ summary: "Mine", note: expect.stringMatching(/^## Summary\nFound it/) }],
    artifacts: [{ path: "c.txt", type: "log" }, { path: "a.txt" }],
  });
  expect(repo.warnings).toMatchObject([{ message: expect.stringContaining("/elsewhere/b.txt") }]);
  await expectSound(repo);
});

test("a handoff with a section missing or empty is refused, as is one with a file out of scope", async () => {
  const repo = newWorld().localLedger([held("T-1", "a", { type: "test", allowed_paths: ["src/**"] })]);
  const start = repo.head();
  const cases = [
    ["## Summary\nDone.\n## Files\nNone\n", "How to Verify is missing", undefined],
    [handoff("Done.", "<!-- list them -->\n- "), "Files is empty", 4],
    [handoff("Done.", "None", "```sh\n```"), "How to Verify is empty", 7],
    [`\`\`\`\n${handoff("Done.", "None")}\`\`\`\n`, "Summary is missing", undefined],
    [`---\n## Summary\nx: y\n---\n## Files\nNone\n## Verification\nRun it.`, "Summary is missing", undefined],
  ];
  for (const [text, cause, line] of cases) {
    repo.write({ "../h.md": text });
    for (const command of ["submit", "complete"]) {
      const error = await refusal(repo.as("a")[command]({ id: "T-1", handoff: "../h.md" }));
      expect([error.message, error.file, error.line]).toEqual([expect.stringContaining(cause), "../h.md", line]);
    }
  }
  repo.write({ "../h.md": handoff("Done.", "- lib/a.ts") });
  expect(await codeOf(repo.as("a").submit({ id: "T-1", handoff: "../h.md" }))).toBe("out-of-scope");
  expect(repo.head()).toBe(start);
});

test.each([
  ["- `a/b.ts` - calls `c/d.ts`", ["a/b.ts"]],
  ["1. **a.ts** (new)\n2. b.ts:12-20: the fix", ["a.ts", "b.ts"]],
  ["- Modified: `a.ts`, `docs/my notes.md`", ["a.ts", "docs/my notes.md"]],
  ["- new-route.ts\n- added/a.ts\n- Makefile\n- .gitignore", ["new-route.ts", "added/a.ts", "Makefile", ".gitignore"]],
  ["- `app/(shop)/[id]/page.tsx`", ["app/(shop)/[id]/page.tsx"]],
  ["| File | Change |\n|---|---|\n| `a.ts` | uses `b.ts` |", ["a.ts"]],
  ["```\nsrc\\a.ts\n./b.ts\n```", ["src/a.ts", "b.ts"]],
  ["- [the route](api/route.py)", ["api/route.py"]],
  ["None. I only read `a.ts`.\nN/A\nRead/write access was enough.\n- v1.2 is out", []],
])("the files in %j", (files, paths) => {
  expect(readHandoff(handoff("Done.", files)).paths).toEqual(paths);
});

test("a long summary is cut at a sentence or a word", () => {
  const summaryOf = (text) => readHandoff(handoff(text, "None")).summary;
  expect(summaryOf(`The login is\nrate-limited now. ${"More ".repeat(40)}`)).toBe("The login is rate-limited now.");
  expect(summaryOf("word ".repeat(40))).toBe(`${"word ".repeat(23).trim()}…`);
  expect([...summaryOf(`a${"🎉".repeat(200)}`)].length).toBe(120);
});
