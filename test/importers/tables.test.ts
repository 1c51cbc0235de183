import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { task } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";
import { fixture, importer } from "./support.js";

const CSV = readFileSync(fixture("sheet.csv"), "utf8");
const outsideQuotes = (from, to) =>
  CSV.replace(/"[^"]*"|[^"]+/g, (part) => (part[0] === '"' ? part : part.replaceAll(from, to)));
const dates = (form) => CSV.replace(/(\d{4})-(\d\d)-(\d\d)/g, form);

const SAVED_AS = {
  "semicolons, a byte-order mark and CRLF": `\uFEFF${outsideQuotes(",", ";").replaceAll("\n", "\r\n")}`,
  "tabs in UTF-16": Buffer.from(`\uFEFF${outsideQuotes(",", "\t")}`, "utf16le"),
  "Windows-1252": Buffer.from(CSV, "latin1"),
  "a sep line": `sep=;\n${outsideQuotes(",", ";")}`,
  "title rows": `Tasks,,\n"Plan, as of March"\nOwner,someone\n\n${CSV}`,
  "empty rows and a total": `${CSV.replaceAll("\n", "\n,,,\n\n")}Total,,,,,,,,1207\n`,
  "an empty first column": CSV.replace(/^(?=.)/gm, ","),
  "a header on each page": CSV.replace("\n103", `\n${CSV.split("\n")[0]}\n103`),
  "spaces after the commas": outsideQuotes(",", ", "),
  "capitals and full-width letters": CSV.replace(/^.*/, (header) => header.toUpperCase()).replace("Done", "Ｄｏｎｅ"),
  "ids from a data frame": CSV.replace(/(?<=^|,)(10\d),/gm, "$1.0,"),
  "the day first": dates("$3/$2/$1"),
  "the month first, with a short year": dates((_, year, month, day) => `${+month}/${+day}/${year.slice(2)}`),
};

test("a CSV gives the same tasks however it was saved", async () => {
  const { from } = importer();
  const read = async (text) => (await from("table", "sheet.csv", text, { dryRun: true })).tasks;
  const clean = await read(CSV);
  expect(clean).toHaveLength(5);
  for (const [name, text] of Object.entries(SAVED_AS)) expect(await read(text), name).toEqual(clean);
});

test("columns as people name them", async () => {
  const { from } = importer();
  const text = [
    "Task;Description;Done;Labels;Labels;Blocked by",
    "T1;Buy milk, and bread;TRUE;home;shop;",
    "T2;Cook;FALSE;;;Buy milk, and bread",
    "T3;Eat;;;;t1 and T02",
  ].join("\n");
  expect((await from("table", "list.csv", text)).tasks).toMatchObject([
    { id: "T1", title: "Buy milk, and bread", state: "done", labels: ["home", "shop"] },
    { id: "T2", state: "todo", depends_on: ["T1"] },
    { id: "T3", depends_on: ["T1", "T2"] },
  ]);
});

test("the finishing date of a task that is open again is kept", async () => {
  const { tasks } = await importer().from("table", "a.csv", "Title,Status,Completed\nOne,reopened,2026-03-04\n");
  expect(tasks).toMatchObject([{ state: "todo", completed_at: null, imported: { completed: "2026-03-04" } }]);
});

test("a heading gives a state only where it names one, and a row that is cut is never read in silence", async () => {
  const { from } = importer();
  const table = (id) => `| ID | Task |\n|-|-|\n| ID | Task |\n| ${id} | Task ${id} |\n`;
  const headings = ["Completed tasks (2)", "Not completed", "Definition of done", "Testing", "In progress"];
  const text = headings.map((heading, id) => `## ${heading}\n${table(id)}`).join("\n");
  const { tasks } = await from("table", "a.md", text);
  expect(tasks.map(({ state }) => state)).toEqual(["done", "todo", "todo", "todo", "in_progress"]);
  const cut = "| ID | Task | Status |\n|-|-|-|\n| 7 | First half |\n";
  await expect(from("table", "b.md", `${cut}| second half | DONE |\n`)).rejects.toMatchObject({ line: 4 });
  expect((await from("table", "b.md", cut)).guesses[0].message).toContain("fewer cells");
});

test.each(["csv", "md"])("what `list --format %s` prints can be imported", async (format) => {
  const fields = { title: '=1+1, "a" | *b* <c>', priority: "high", labels: ["a", "b"], owner: "agent:x" };
  const source = newWorld().localLedger([task("A-1", fields), task("A-2", { depends_on: ["A-1"] })]);
  const { stdout } = await source.run("list", "--format", format);
  const { tasks } = await importer().from("table", `list.${format}`, stdout);
  expect(tasks).toMatchObject([{ id: "A-1", ...fields }, { id: "A-2" }]);
});
