import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { patchTask, writeTask } from "../../src/format/edit-task.js";
import { parseStateFile, taskOf } from "../../src/format/state-file.js";
import { findFrontMatter } from "../../src/format/task-text.js";
import { Markdown } from "../../src/importers/reading/markdown.js";
import { mergeStateFiles } from "../../src/merge/files.js";
import { config, ledgerText, task } from "../support/ledgers.js";
import { BIN, codeOf, newWorld } from "../support/world.js";
import { expectSound, fixture, readyIds } from "./support.js";

const BODY = "\nWhy it matters.\n\n---\n\n```yaml\n- id: SAMPLE-1\n  state: todo\n  title: Text\n```\n";
const taskFile = (id, fields = {}, body = BODY) => `---\n# kept\n${stringify(task(id, fields))}---\n${body}`;
const pieces = (...parts) => fc.array(fc.constantFrom(...parts), { maxLength: 12 }).map((chosen) => chosen.join(""));

const LAYOUTS = {
  alone: {
    "codifica.json": config({ state: "tasks/*.md", engine: { allow_release: true } }),
    "tasks/T-2.md": taskFile("T-2"),
  },
  mixed: {
    "codifica.json": config({ state: ["work.md", "tasks/*.md"], engine: { allow_release: true } }),
    "work.md": ledgerText([task("T-2")]),
  },
};

const ledgerIn = (layout) => ({
  ...LAYOUTS[layout],
  "tasks/T-1.md": taskFile("T-1", { depends_on: [] }),
  "tasks/README.md": "# One file per task\n",
});

test("findFrontMatter finds what remark-frontmatter finds", () => {
  const line = fc.constantFrom(
    "---",
    "---",
    "--- ",
    "---\t",
    "----",
    " ---",
    "--- a",
    "--",
    "...",
    "",
    "id: a",
    "> ---",
  );
  const lines = fc.array(fc.tuple(line, fc.constantFrom("\n", "\n", "\r\n", "\r", "")), { maxLength: 7 });
  let found = 0;
  const holds = (opening, rest) => {
    const text = opening + rest.flat().join("");
    const ours = findFrontMatter(text);
    const { matter, bodyStart } = new Markdown(text);
    const withoutBreak = (part) => part.replace(/(\r\n|\r|\n)$/, "");
    expect(ours && withoutBreak(text.slice(ours.start, ours.end))).toBe(matter);
    if (!ours) return;
    found++;
    // remark counts from after a byte-order mark.
    expect(withoutBreak(text.slice(0, ours.bodyStart)).replace("\uFEFF", "").length).toBe(bodyStart);
  };
  fc.assert(fc.property(fc.constantFrom("", "---\n", "---\r\n", "\uFEFF---\n"), lines, holds), {
    seed: 8,
    numRuns: 1500,
  });
  expect(found).toBeGreaterThan(400);
});

test("any description comes back from a task file as it went in", () => {
  const text = pieces(
    "a",
    "é",
    "\n",
    "\n",
    "\r",
    " ",
    "---",
    "```",
    "```yaml\n",
    "<<<<<<< a",
    "<!--",
    "id: B",
    "\uFEFF",
  );
  const read = (written) =>
    parseStateFile("t.md", Buffer.from(written)).entries.map((entry) => taskOf(entry).description);
  const holds = (first, second, lineBreak) => {
    const written = writeTask(task("A", { description: first || null }), "file").replaceAll("\n", lineBreak);
    expect(read(written)).toEqual([first || null]);
    expect(read(patchTask(written, "file", { description: second || null }))).toEqual([second || null]);
  };
  fc.assert(fc.property(text, text, fc.constantFrom("\n", "\r\n"), holds), { seed: 8, numRuns: 600 });
});

test.each(Object.keys(LAYOUTS))("every command works on task files, %s", async (layout) => {
  const repo = newWorld().repo(ledgerIn(layout));
  repo.write({ "../shot.png": "picture" });
  const [human, agent] = [repo.as("human"), repo.as("a")];
  const [id, reason] = ["T-1", "Because"];
  const steps = [
    [agent, "claim", {}, "in_progress"],
    [agent, "release", { reason }, "todo"],
    [agent, "claim", {}, "in_progress"],
    [human, "reclaim", { reason }, "todo"],
    [human, "block", { reason, blockedBy: "T-2" }, "blocked"],
    [human, "unblock", {}, "todo"],
    [human, "reject", { reason }, "rejected"],
    [human, "reopen", { reason }, "todo"],
    [human, "edit", { priority: "high", label: "api" }, "todo"],
    [agent, "claim", {}, "in_progress"],
    [agent, "note", { text: "One\n---\n```\nTwo", attach: "../shot.png", costUsd: 2 }, "in_progress"],
    [human, "message", { text: "How is it?", to: "a" }, "in_progress"],
    [agent, "submit", { summary: "First try" }, "to_be_tested"],
    [human, "review", { status: "needs_work", note: "Again" }, "to_be_tested"],
    [agent, "rework", { reason }, "todo"],
    [agent, "claim", {}, "in_progress"],
    [agent, "submit", { handoff: fixture("runs/handoffs/task-001.md") }, "to_be_tested"],
    [agent, "complete", {}, "done"],
  ];
  for (const [actor, command, input, state] of steps) {
    expect((await actor[command]({ id, ...input })).task.state, command).toBe(state);
    if (command === "message") expect((await agent.inbox()).messages).toMatchObject([{ text: input.text }]);
  }
  const text = repo.read("tasks/T-1.md");
  expect([text.slice(0, 11), text.slice(-BODY.length - 4)]).toEqual(["---\n# kept\n", `---\n${BODY}`]);
  await human.edit({ id: "T-2", dependsOn: id });

  expect((await human.show({ id })).task).toMatchObject({ description: BODY.trim(), file: "tasks/T-1.md", line: 1 });
  expect((await human.list()).tasks.map((row) => row.id)).toEqual(["T-1", "T-2"]);
  expect((await human.list({ text: "why it matters", state: "done" })).total).toBe(1);
  expect(await readyIds(repo)).toEqual(["T-2"]);
  expect((await agent.brief({ id: "T-2" })).dependencies).toMatchObject([{ id, summary: "An empty service." }]);
  expect((await human.status()).counts).toMatchObject({ todo: 1, done: 1 });
  expect((await human.wait({ id, state: "done", timeout: 30 })).tasks).toMatchObject([{ id }]);
  expect(JSON.stringify(await human.graph())).toContain("T-2");
  expect((await human.report()).groups[0]).toMatchObject({ cost_usd: 2, reworks: 1 });
  expect(new Set((await human.log({ id })).events.map(({ commit }) => commit)).size).toBe(steps.length + 1);
  await human.archive();
  expect(repo.read("tasks/T-1.md")).toBe(text);
  expect((await human.check()).findings).toEqual([]);
  await expectSound(repo);
});

test("add, a plan and an import follow the layout in use", async () => {
  const world = newWorld();
  const fileOfNew = async (name, state, files) => {
    const repo = world.repo({ "codifica.json": config({ state }), ...files }, name);
    return (await repo.as("human").add({ title: "New", id: "N-1", description: "Text" })).task.file;
  };
  const both = ["work.md", "tasks/*.md"];
  const fenced = { "work.md": ledgerText([task("F-1"), task("F-2")]) };
  const own = Object.fromEntries(["A", "B", "C"].map((id) => [`tasks/${id}.md`, taskFile(id)]));
  expect(await fileOfNew("a", "tasks/*.md", {})).toBe("tasks/N-1.md");
  expect(await fileOfNew("b", both, { ...fenced, "tasks/A.md": taskFile("A") })).toBe("work.md");
  expect(await fileOfNew("c", both, { ...fenced, ...own })).toBe("tasks/N-1.md");
  expect(await fileOfNew("d", "tasks/*.md", { "tasks/all.md": fenced["work.md"] })).toBe("tasks/all.md");

  const repo = world.repo(ledgerIn("alone"));
  repo.write({
    "../plan.yaml": "- {id: readme, title: A, description: Text}\n- {id: x, title: B}\n- {id: X, title: C}\n",
  });
  const { tasks } = await repo.as("human").add({ from: "../plan.yaml" });
  expect(tasks.map(({ file }) => file)).toEqual(["tasks/readme_2.md", "tasks/x.md", "tasks/X_2.md"]);
  expect(repo.read("tasks/readme_2.md")).toMatch(/^---\nid: readme\n.*\n---\n\nText\n$/s);
  const input = { format: "backlog", path: fixture("backlog") };
  expect((await repo.as("human").import(input)).tasks.filter(({ id, file }) => file === `tasks/${id}.md`)).toHaveLength(
    8,
  );
  expect((await repo.as("human").import(input)).commit).toBeNull();
  await expectSound(repo);
});

test("a task file keeps its encoding, and a broken one stops no other", async () => {
  const utf16 = Buffer.from(`\uFEFF${taskFile("T-3").replaceAll("\n", "\r\n")}`, "utf16le");
  const repo = newWorld().repo({
    ...ledgerIn("alone"),
    "tasks/T-3.md": utf16,
    "tasks/T-4.md": taskFile("T-4").replace("Task T-4", "Fix: login"),
    "tasks/T-5.md": taskFile("T-5", {}, "").replace(/---\n$/, ""),
    "tasks/T-6.md": `\n${taskFile("T-6", {}, "")}`,
  });
  expect((await repo.as("a").claim({ id: "T-3" })).task.description).toBe(BODY.trim());
  expect(repo.git("diff", "--text", "HEAD~")).toContain("s\0t\0a\0t\0e\0:\0 \0i\0n\0_\0p\0r\0o\0g\0r\0e\0s\0s\0\r\0");
  expect(await readyIds(repo)).toEqual(["T-1", "T-2"]);
  expect((await repo.as("human").check()).findings.map(({ code, file, line }) => `${code} ${file}:${line}`)).toEqual([
    "syntax tasks/T-4.md:7",
    "syntax tasks/T-5.md:1",
    "syntax tasks/T-6.md:1",
  ]);
  expect(await codeOf(repo.as("a").claim({ id: "T-4" }))).toBe("syntax");
});

test("the audit judges task files, and a move between files or layouts is no change", async () => {
  const repo = newWorld().repo(ledgerIn("mixed"));
  const audited = async (files) => {
    repo.commit("Edit\n\nCodifica-Actor: agent:a", files);
    return (await repo.as("human").audit({ range: "HEAD~..HEAD" })).findings.map(({ code }) => code);
  };
  expect(await audited({ "tasks/T-1.md": null, "tasks/first.md": repo.read("tasks/T-1.md") })).toEqual([]);
  expect(await audited({ "work.md": ledgerText([]), "tasks/T-2.md": taskFile("T-2", {}, "") })).toEqual([]);
  expect(await audited({ "tasks/first.md": (text) => `${text}More.\n` })).toEqual(["not-owner"]);
  expect(await audited({ "tasks/first.md": (text) => text.replace("It works", "Less") })).toEqual(["protected-field"]);
  expect(await audited({ "tasks/first.md": null })).toEqual(["task-deleted"]);
});

test("task files merge by field", () => {
  const side = (files) => Object.entries(files).map(([path, text]) => parseStateFile(path, Buffer.from(text)));
  const merge = (base, first, second) => {
    const { files, conflicts } = mergeStateFiles({
      base: side(base),
      first: side(first),
      second: side(second),
      like: "first",
    });
    return conflicts.length > 0
      ? conflicts.map(({ field }) => field)
      : Object.fromEntries([...files].map(([path, bytes]) => [path, String(bytes)]));
  };
  const one = (fields, body, path = "a.md") => ({ [path]: taskFile("A", fields, body) });
  const [high, labelled] = [{ priority: "high" }, { labels: ["api"] }];
  expect(merge(one(), one(high), one({}, "\nNew.\n"))).toEqual(one(high, "\nNew.\n"));
  expect(merge(one(), one({}, "\n# New\n"), one(high))).toEqual(one(high, "\n# New\n"));
  expect(merge(one(), one(high), one(labelled))).toEqual(one({ ...labelled, ...high }));
  expect(merge(one(), one({}, BODY, "b.md"), one(high))).toEqual(one(high, BODY, "b.md"));
  expect(merge(one(), one(high), one({ priority: "low" }))).toEqual(["priority"]);
  expect(merge(one(), one({}, "\nMine.\n"), one({}, "\nTheirs.\n"))).toEqual(["description"]);
  expect(merge(one(), {}, one(high))).toEqual(["text"]);
  // One side gave the task a file of its own, and the other edited it in its block.
  const block = (fields) => ({ "work.md": ledgerText([task("A", fields), task("B")]) });
  const moved = (fields) => ({ "work.md": ledgerText([task("B")]), ...one(fields, "") });
  expect(merge(block(), moved(), block(high))).toEqual(["text"]);
  expect(merge(block(), moved(), block())).toEqual(moved());
  // Two new tasks took the same file name.
  expect(merge({}, one(), { "a.md": taskFile("B") })).toEqual(["place"]);
});

test("sync publishes hand edits of task files over what others wrote meanwhile", async () => {
  const world = newWorld();
  const { remote, repo } = world.published(ledgerIn("mixed"));
  await world.clone(remote).as("a").claim({ id: "T-1" });
  repo.write({ "tasks/T-1.md": (text) => `${text}More.\n`, "tasks/new.md": taskFile("T-3") });
  expect(await repo.as("human").sync()).toMatchObject({ up_to_date: true });
  const { task: synced } = await repo.as("human").show({ id: "T-1" });
  expect(synced).toMatchObject({ owner: "agent:a", description: `${BODY.trim()}\nMore.` });
  expect([remote.git("show", "main:tasks/new.md"), repo.git("status", "--porcelain")]).toEqual([
    taskFile("T-3").trim(),
    "",
  ]);
  await expectSound(repo);
});

test("git merges two edits of one task file through the merge driver", async () => {
  const repo = newWorld().repo({ ...ledgerIn("alone"), ".gitattributes": "tasks/*.md merge=codifica\n" });
  repo.git("config", "merge.codifica.driver", `"${process.execPath}" "${BIN}" merge-driver %O %A %B %P`);
  repo.git("branch", "side");
  repo.commit("Rank", { "tasks/T-2.md": taskFile("T-2", { priority: "high" }) });
  repo.git("checkout", "-q", "side");
  repo.commit("Label", { "tasks/T-2.md": taskFile("T-2", { labels: ["api"] }, "\nNew.\n") });
  repo.git("checkout", "-q", "main");
  repo.git("merge", "-q", "--no-edit", "side");
  const { task: merged } = await repo.as("human").show({ id: "T-2" });
  expect(merged).toMatchObject({ priority: "high", labels: ["api"], description: "New." });
  await expectSound(repo);
});
