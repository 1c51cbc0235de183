import { expect, test } from "vitest";
import { codesOf, committedBy } from "../support/findings.js";
import { config, END, held, inTask, task, tasks } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const SETTINGS = { rules: { file_scope: { exclude: ["infra/**"] } }, engine: { humans: ["lead@example.com"] } };
const BY_AGENT = "Merge\n\nCodifica-Actor: agent:b";
const retitle = (id, title) => ({ "work.md": inTask(id, [/title: .*/, `title: ${title}`]) });

/** A claim and a human's decisions on main, and unrelated work on the branch `side`, which is checked out. */
async function diverged() {
  const repo = newWorld().localLedger(tasks(4), SETTINGS, {
    "infra/a": "a",
    "src/a": "kept",
    "src/old": "1\n2\n3\n4\n5\n6\n",
  });
  repo.git("branch", "side");
  await repo.as("a").claim();
  await repo.as("human").block({ id: "T-2", reason: "Wait" });
  repo.commit("Infrastructure", { "infra/a": "b", "src/old": null, "infra/new": "1\n2\n3\n4\n5\n6\n" });
  repo.git("switch", "-q", "side");
  repo.commit("Side", { "src/b": "b", "src/old": "1\n2\n3\n4\n5\nsix\n", ...retitle("T-4", "Better") });
  return repo;
}

test("an honest merge passes, whoever makes it and in either direction", async () => {
  const repo = await diverged();
  const side = repo.head();
  repo.git("merge", "-q", "-m", BY_AGENT, "main");
  expect((await repo.as().audit()).findings).toEqual([]);
  repo.git("switch", "-q", "main");
  repo.git("merge", "-q", "-m", BY_AGENT, side);
  // The two merges now have two best common ancestors.
  await repo.as("a").submit({ id: "T-1", summary: "Made" });
  await repo.as("human").unblock({ id: "T-2" });
  repo.git("merge", "-q", "-m", BY_AGENT, "side");
  expect((await repo.as().audit()).findings).toEqual([]);
});

test.each([
  ["a move", "Merge", { "work.md": inTask("T-3", ["state: todo", "state: rejected"]) }, "actor-unknown"],
  ["an illegal move", "Merge", { "work.md": inTask("T-3", ["state: todo", "state: done"]) }, "transition-illegal"],
  ["a file", BY_AGENT, { "infra/b": "x" }, "out-of-scope"],
  ["a setting", BY_AGENT, { "codifica.json": config() }, "config-edited"],
  ["an old version of a file", BY_AGENT, { "infra/a": "a" }, "out-of-scope"],
])("a merge that brings in %s which neither parent has is reported", async (_, message, files, code) => {
  const repo = await diverged();
  repo.git("merge", "-q", "--no-commit", "main");
  const merge = repo.commit(message, files);
  expect(await codesOf(repo)).toEqual([code]);
  expect(await committedBy(repo, code)).toEqual([merge]);
});

test("a merge that drops a parent's claim is reported", async () => {
  const repo = await diverged();
  repo.git("merge", "-q", "-s", "ours", "--no-edit", "main");
  const dropped = { code: "history-rewritten", commit: repo.head(), severity: "error" };
  expect((await repo.as().audit()).findings).toMatchObject([
    { ...dropped, task: "T-1" },
    { ...dropped, task: "T-2" },
  ]);
});

test("of two claims, the merge must keep the published one", async () => {
  const repo = await diverged();
  const claimed_at = `  claimed_at: ${new Date().toISOString()}\n`;
  const mine = repo.commit("T-1: claim", {
    "work.md": inTask("T-1", ["todo", "in_progress"], ["unassigned", "agent:b"], [END, claimed_at]),
  });
  const resolve = (edit) => {
    repo.git("reset", "-q", "--hard", mine);
    repo.git("merge", "-q", "-X", "theirs", "--no-commit", "main");
    repo.commit("Merge", { "work.md": edit });
  };
  resolve(() => `${retitle("T-4", "Better")["work.md"](repo.git("show", "main:work.md"))}\n`);
  expect(await codesOf(repo)).toEqual([]);
  resolve(inTask("T-1", ["owner: agent:a", "owner: agent:b"]));
  expect(await codesOf(repo)).toContain("edit-conflict");
});

test("notes that both sides added may be merged in either order", async () => {
  const note = (text) => ({ by: "agent:a", note: text });
  const world = newWorld();
  const version = (...texts) => ({
    "work.md": (text) =>
      text.replace(
        / {2}execution_notes.*\n|(?=```\n\n## Done)/,
        `  execution_notes: ${JSON.stringify(texts.map(note))}\n`,
      ),
  });
  const repo = world.localLedger([held("A", "a")]);
  const base = repo.head();
  const other = repo.commit("One", version("one"));
  repo.git("reset", "-q", "--hard", base);
  const mine = repo.commit("Two", version("two"));
  for (const [texts, codes] of [
    [["one", "two"], []],
    [["two", "one"], []],
    [["two"], ["history-rewritten"]],
  ]) {
    repo.git("reset", "-q", "--hard", mine);
    repo.git("merge", "-q", "-s", "ours", "--no-commit", other);
    repo.commit("Merge", version(...texts));
    expect(await codesOf(repo)).toEqual(codes);
  }
});

test("in a squash, a task that a human handed on is its new owner's to move", async () => {
  const repo = newWorld().localLedger([task("A")], SETTINGS);
  const base = repo.head();
  await repo.as("a").claim();
  await repo.as("human").edit({ id: "A", owner: "b" });
  const { commit } = await repo.as("b").submit({ id: "A", summary: "Made" });
  repo.git("reset", "-q", "--hard", base);
  repo.git("merge", "-q", "--squash", commit);
  repo.git("commit", "-q", "--no-edit");
  expect(await codesOf(repo)).toEqual([]);
});

test("a squash of several people's work is checked as a chain", async () => {
  const repo = newWorld().localLedger([task("A"), task("B", { depends_on: ["A"] }), task("C")], SETTINGS);
  const base = repo.head();
  await repo.as("a").claim();
  repo.commit("A: work", { "src/a": "a" });
  await repo.as("a").submit({ id: "A", summary: "Made", artifact: "src/a" });
  await repo.as("human").review({ id: "A", status: "pass" });
  await repo.as("a").complete({ id: "A" });
  await repo.as("b").claim({ id: "B" });
  await repo.as("human").block({ id: "C", reason: "Wait" });
  await repo.as("b").add({ id: "D", title: "More", acceptance: "Works" });
  const work = repo.head();
  const squash = (edit) => {
    repo.git("reset", "-q", "--hard", base);
    repo.git("merge", "-q", "--squash", work);
    repo.commit(repo.read(".git/SQUASH_MSG"), { "work.md": edit });
  };
  squash((text) => text);
  expect(await repo.as().audit()).toEqual({ passed: true, findings: [], commits: 2 });
  expect((await repo.as().log({ id: "A" })).events.filter(({ kind }) => kind === "move").map(({ to }) => to)).toEqual([
    "in_progress",
    "to_be_tested",
    "done",
  ]);
  squash(inTask("A", ["to: done\n      by: agent:a", "to: done\n      by: agent:b"]));
  expect(await codesOf(repo)).toEqual(["not-owner"]);
});
