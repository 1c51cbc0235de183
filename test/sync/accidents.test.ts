/** `sync` publishes what was meant, and nothing that happened to a file by accident. */
import { expect, test } from "vitest";
import { config, END, inTask, ledgerText, task, tasks } from "../support/ledgers.js";
import { newWorld, refusal } from "../support/world.js";

const without = (id) => (text) => text.replace(new RegExp(`- id: ${id}\\n(  .*\\n)*`), "");
const raise = (id) => inTask(id, [END, "  priority: high\n"]);
const taskFile = (id) => `---\nid: ${id}\ntype: test\nstate: todo\nowner: unassigned\ntitle: X\n---\n`;
const idsIn = async (repo) => (await repo.as().list()).tasks.map(({ id }) => id);

test("tasks that vanish by accident are refused with the cause, and --force insists", async () => {
  const repo = newWorld().localLedger(tasks(6), { state: ["work.md", "tasks/*.md"] }, { "tasks/F.md": taskFile("F") });
  const tip = repo.head();
  for (const [files, cause] of [
    [{ "work.md": "" }, "work.md is empty"],
    [{ "tasks/F.md": "\n" }, "tasks/F.md is empty"],
    [{ "work.md": (text) => text.replace("```yaml", "```") }, "isn't marked yaml"],
    [{ "work.md": (text) => text.replace("```yaml", "```text") }, "still has the text of T-1"],
    [{ "work.md": (text) => text.replace(/^(- id: T-6[^`]*)```/m, "```\n\n$1") }, "outside any yaml block"],
    [
      {
        "work.md": (text) =>
          text.replace(/^- id: T-6[^`]*/m, (own) => `  notes: |\n${own.replace(/^(?=.)/gm, "    ")}`),
      },
      "T-6",
    ],
    [{ "tasks/F.md": (text) => text.replaceAll("---", "+++") }, "still has the text of F"],
    [{ "work.md": "Pasted into the wrong window\n" }, "6 of the ledger's 7 tasks"],
  ]) {
    repo.write(files);
    const { code, message, hint } = await refusal(repo.as("human").sync({ yes: true }));
    expect([code, `${message} ${hint}`]).toEqual(["task-deleted", expect.stringContaining(cause)]);
    expect([hint, repo.head()]).toEqual([expect.stringContaining("--force"), tip]);
    repo.git("restore", ".");
  }
  repo.write({ "work.md": "" });
  await repo.as("human").sync({ force: true });
  expect(await idsIn(repo)).toEqual(["F"]);
});

test("a file saved from an old buffer is refused, and --keep ledger publishes only its own edits", async () => {
  const { repo } = newWorld().ledger(tasks(3));
  const [human, bo] = [repo.as("human"), repo.as("bo")];
  await bo.claim({ id: "T-1" });
  for (const write of [
    () => bo.add({ title: "Found", type: "test" }),
    () => bo.note({ id: "T-1", text: "Half way" }).then(() => bo.edit({ id: "T-1", title: "Renamed" })),
    () => human.block({ id: "T-3", reason: "Later" }),
  ]) {
    const buffer = repo.read("work.md");
    await write();
    const edit = (text) => text.replace("title: Task T-2", "title: Task T-2!");
    const expected = edit(repo.read("work.md"));
    repo.write({ "work.md": edit(buffer) });
    expect(await refusal(human.sync())).toMatchObject({
      code: "edit-conflict",
      message: expect.stringContaining("an editor that opened the file earlier"),
    });
    expect((await human.sync({ keep: "ledger" })).edits).toMatchObject([{ task: "T-2", fields: ["title"] }]);
    expect(repo.read("work.md")).toBe(expected);
  }
});

test("an old copy of the settings doesn't lift a halt in silence", async () => {
  const repo = newWorld().localLedger(tasks(1));
  await repo.as("human").halt({ reason: "Outage" });
  repo.write({ "codifica.json": config({ rules: { stale_claim_hours: 2 } }) });
  await repo.as("human").sync();
  expect(repo.warnings).toMatchObject([{ message: expect.stringContaining("engine.halted") }]);
});

test("deleting a task on purpose works, and no clone hands its id out again", async () => {
  const { repo, remote } = newWorld().ledger(tasks(2));
  const add = async (clone, actor = "human") => (await clone.as(actor).add({ title: "New", type: "test" })).task.id;
  repo.commit("Drop one with plain git", { "work.md": without("T-2") });
  repo.git("push", "-q");
  expect(await add(repo)).toBe("T-3");
  repo.write({ "work.md": without("T-3") });
  await repo.as("human").sync();
  expect(await add(repo, "bo")).toBe("T-4");
  await repo.as("bo").claim({ id: "T-1" });
  repo.write({ "work.md": without("T-4"), "plan.md": "- [ ] Planned\n  - It works\n" });
  expect((await repo.as("human").sync()).edits).toMatchObject([{ task: "T-4", kind: "delete" }]);
  expect((await repo.as("human").add({ from: repo.path("plan.md"), dryRun: true })).tasks).toMatchObject([
    { id: "T-5" },
  ]);
  expect(await add(repo.world.clone(remote))).toBe("T-5");
});

test("an ignored file stays local, and an edit that is only staged stays staged", async () => {
  const { repo, remote } = newWorld().ledger(tasks(3), { state: "*.md" }, { ".gitignore": "private*\n" });
  const agent = repo.world.clone(remote).as("bo");
  for (const [id, alsoEdited] of [
    ["T-1", false],
    ["T-2", true],
  ]) {
    await agent.claim({ id });
    const clean = repo.read("work.md");
    repo.write({ "work.md": raise("T-3"), "private.md": ledgerText([task("P")]) });
    repo.git("add", "work.md");
    repo.write({ "work.md": alsoEdited ? raise("T-1")(clean) : clean });
    expect(await repo.as("human").sync()).toMatchObject({ up_to_date: true, edits: { length: Number(alsoEdited) } });
    expect(repo.git("diff", "--cached", "-U0").match(/^[+-] .*/gm)).toEqual(["+  priority: high"]);
    repo.git("restore", "--staged", ".");
  }
  expect(remote.git("ls-tree", "--name-only", "main")).not.toContain("private");
  expect(repo.warnings.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining("ignores private.md")),
  );
});

test("a sparse checkout has every task, and syncs without deleting any", async () => {
  const world = newWorld();
  const files = { "tasks/F.md": taskFile("F"), "old/done.md": ledgerText([task("O")]) };
  const { remote } = world.ledger(tasks(1), { state: ["work.md", "old/done.md", "tasks/*.md"] }, files);
  const repo = world.clone(remote, "--sparse");
  expect([repo.has("tasks"), await idsIn(repo), repo.warnings]).toEqual([false, ["O", "F", "T-1"], []]);
  repo.write({ "work.md": raise("T-1") });
  expect((await repo.as("human").sync()).edits).toMatchObject([{ task: "T-1" }]);
});
