import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { task } from "../support/ledgers.js";
import { newWorld, refusal } from "../support/world.js";

const TASKS = [
  task("A-10", { title: "beta", priority: "low", description: "The LOGIN page", labels: ["api", "ui"] }),
  task("A-9", { title: "Alpha", priority: "high", execution_notes: [{ by: "agent:a", note: "Cafe\u0301 login" }] }),
  task("A-2", { title: "gamma", state: "done", owner: "human", completed_at: "2026-03-02T00:00:00Z" }),
  task("A-1", {
    title: "Delta",
    priority: "high",
    state: "done",
    owner: "human",
    completed_at: "2026-03-01T00:00:00Z",
  }),
];

function lister() {
  const ledger = newWorld().localLedger(TASKS).as();
  return async (input) => (await ledger.list(input)).tasks.map(({ id }) => id.slice(2)).join(" ");
}

test("--text wants every word, in any field, case or Unicode form, and no word is a pattern", async () => {
  const list = lister();
  expect(await list({ text: "login" })).toBe("10 9");
  expect(await list({ text: " CAFÉ   login " })).toBe("9");
  expect(await list({ text: "a-1 ui" })).toBe("10");
  expect(await list({ text: "login", priority: "low" })).toBe("10");
  expect(await list({ text: ".*" })).toBe("");
  expect(await list({ text: "null" })).toBe("");
});

test("--sort takes several fields, counts in ids, keeps ties in order and missing values last", async () => {
  const list = lister();
  expect(await list({ sort: "id" })).toBe("1 2 9 10");
  expect(await list({ sort: "title" })).toBe("9 10 1 2");
  expect(await list({ sort: "priority" })).toBe("9 1 2 10");
  expect(await list({ sort: "priority,-state" })).toBe("1 9 2 10");
  expect(await list({ sort: "completed_at" })).toBe("1 2 10 9");
  expect(await list({ sort: "-completed-at" })).toBe("2 1 10 9");
  expect(await list({ sort: "-id", limit: 1 })).toBe("10");
  expect(await refusal(list({ sort: "constructor" }))).toMatchObject({
    code: "usage",
    hint: expect.stringContaining("title"),
  });
});

test("CSV and markdown hold only the table, and the notice of a cut goes to stderr", async () => {
  const repo = newWorld().localLedger(TASKS);
  const csv = await repo.run("list", "--format", "csv", "--sort", "-id", "--limit", "2");
  expect(parse(csv.stdout, { columns: true })).toMatchObject([
    { id: "A-10", labels: "api, ui", completed_at: "", file: "work.md", line: "6" },
    { id: "A-9", title: "Alpha" },
  ]);
  expect(csv.stderr).toBe("Showing 2 of 4. --limit 0 shows all.\n");
  expect((await repo.run("list", "--format", "md", "--label", "ui")).stdout.split("\n")).toEqual([
    "| id | state | owner | priority | labels | title | summary |",
    "| --- | --- | --- | --- | --- | --- | --- |",
    "| A-10 | todo | unassigned | low | api, ui | beta |  |",
    "",
  ]);
});

test("an id without its leading zeros is named in the hint, before one that differs by a letter", async () => {
  const ledger = newWorld()
    .localLedger([task("TASK-2"), task("TASK-001")])
    .as();
  expect((await refusal(ledger.show({ id: "task-1" }))).hint).toContain("Did you mean TASK-001?");
});
