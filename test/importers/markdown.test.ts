import { expect, test } from "vitest";
import { readChecklist } from "../../src/importers/checklist.js";
import { Markdown, pointsOf } from "../../src/importers/reading/markdown.js";

test.each([
  ["## 1. Files:\na\n### More\nb\n## Next\nc", "a\n### More\nb"],
  ["##\u00a0Files\na", "a"],
  ["Files\n-----\na\n\nNext\n====\nb", "a"],
  ["Files\n=====\na\n- b\n---\nc", "a\n- b\n---\nc"],
  ["## Files\n1. ```sh\n   # a\n   ```\n\n    # b\n## Next", "1. ```sh\n   # a\n   ```\n\n    # b"],
  ["<!--\n## Files\n-->\n> ## Files\n\n~~~\n## Files\n~~~", undefined],
])("the section of %j", (text, section) => {
  expect(new Markdown(text).sections(/^files$/)[0]?.text).toBe(section);
});

test("a text's points are its items, with what is below them, and its paragraphs", () => {
  const text = "### Both\n- [x] One\n  - part\n* Two\n```\n- code\n```\n\n<!-- hint -->\nThree,\nstill.\n\n---";
  expect(pointsOf(text)).toEqual(["One\n  - part", "Two\n```\n- code\n```", "Three,\nstill."]);
});

test("a checklist's item holds what is indented below it, with tabs or blank lines too", () => {
  const text = [
    "- [ ] One",
    "goes on",
    "",
    "\t- Acceptance:",
    "\t\t- First",
    "\t\t- Second",
    "",
    "  ```",
    "  - [ ] code",
    "  ```",
    "",
    "Prose between.",
    "  - [ ] Two",
  ].join("\n");
  expect(readChecklist(text, "plan.md", () => {})).toMatchObject([
    { title: "One", description: "goes on\n\n```\n- [ ] code\n```", acceptance: ["First", "Second"] },
    { title: "Two", description: undefined, place: { line: 13 } },
  ]);
});
