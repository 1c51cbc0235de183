import fc from "fast-check";
import { expect, test } from "vitest";
import { readConfig } from "../../src/format/read-config.js";
import { Snapshot } from "../../src/format/snapshot.js";
import { parseStateFile } from "../../src/format/state-file.js";
import { readyEntries } from "../../src/operations/choosing.js";
import { indexOf } from "../../src/store/file-index.js";
import { fileFrom } from "../../src/store/stored-files.js";
import { holds } from "../format/fuzz.js";
import { config, task } from "../support/ledgers.js";

const seldom = (value) => fc.oneof({ weight: 9, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value });
const id = fc.noBias(fc.nat(21)).map((number) => `T-${number}`);
const fields = fc.noBias(
  fc.record({
    state: fc.constantFrom("todo", "todo", "todo", "todo", "done", "done", "blocked", "rejected", "in_progress"),
    parent: fc.option(id, { nil: undefined, freq: 2 }),
    depends_on: fc.option(fc.array(id, { maxLength: 2 }), { nil: undefined, freq: 2 }),
    labels: seldom(fc.constant(["api"])),
    proposed: seldom(fc.constant(true)),
    not_before: seldom(fc.constantFrom("2020-01-01", "2040-01-01")),
    allowed_paths: seldom(fc.constantFrom(["src/**"], ["docs/**"])),
  }),
);

test("the index's groups give the tasks that are ready when each is asked about", () => {
  const settings = readConfig(Buffer.from(config({ engine: { locks: [{ glob: "src/**" }] } })));
  const now = Date.UTC(2030, 0);
  let ready = 0;
  holds(500, fc.array(fields, { minLength: 20, maxLength: 20 }), (all) => {
    const items = all.map((each, at) => `- ${JSON.stringify(task(`T-${at}`, each))}\n`);
    const parsed = parseStateFile("work.md", Buffer.from(`\`\`\`yaml\n${items.join("")}\`\`\`\n`));
    const [plain, stored] = [parsed, fileFrom("work.md", parsed.raw, indexOf([parsed]))].map(
      (file) => new Snapshot(settings, [file]),
    );
    const idsIn = (snapshot) => readyEntries({ snapshot, actor: "agent:a", now }).map(({ reading }) => reading.id);
    expect(stored.shortcuts).toBeDefined();
    expect(idsIn(stored)).toEqual(idsIn(plain));
    ready += idsIn(plain).length;
  });
  expect(ready).toBeGreaterThan(500);
});
