/** A review covers the content that was submitted, and "done" can mean "merged". */
import { expect, test } from "vitest";
import { held } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";

const BRANCH = "build/A-1-task-a-1";
const lines = (edits = {}) => Array.from({ length: 12 }, (_, n) => `${edits[n] ?? `line ${n}`}\n`).join("");
const id = "A-1";

/** Two commits on the task's branch, pushed and submitted. */
async function submitted(engine, fields = {}) {
  const world = newWorld();
  const { repo, remote } = world.ledger([held(id, "a", fields)], { engine }, { "a.txt": lines() });
  repo.git("switch", "-q", "-c", BRANCH);
  repo.commit("One", { "a.txt": lines({ 2: "mine" }) });
  const commit = repo.commit("Two", { "b.txt": "new\n" });
  repo.git("push", "-q", "origin", BRANCH);
  const { task } = await repo.as("a").submit({ id, summary: "Done" });
  const onMain = (act) => {
    repo.git("switch", "-q", "main");
    repo.git("pull", "-q", "--ff-only");
    act();
    repo.git("push", "-q", "origin", "main");
    repo.git("switch", "-q", BRANCH);
  };
  onMain(() => repo.commit("Theirs", { "a.txt": lines({ 9: "theirs" }) }));
  const pass = () => repo.as("human").review({ id, status: "pass", commit });
  return { world, repo, remote, commit, task, onMain, pass, complete: () => repo.as("a").complete({ id }) };
}

test("submit records the changed files, and the checks that passed on the commit", async () => {
  const { task, commit, repo } = await submitted({ checks: { unit: "test -f b.txt" } }, { verify: ["unit"] });
  expect(task.artifacts.map(({ path }) => path)).toEqual(["a.txt", "b.txt"]);
  expect(task.state_transitions[0].provenance).toEqual({ commit_sha: commit, branch: BRANCH, checks: ["unit"] });
  expect(repo.warnings).toEqual([]);

  await repo.as("a").rework({ id, reason: "Again" });
  await repo.as("a").claim({ id });
  repo.write({ "b.txt": "not committed\n" });
  const again = await repo.as("a").submit({ id, summary: "Again" });
  expect(again.task.state_transitions.at(-1).provenance.checks).toBeUndefined();
  expect(await codeOf(repo.as("human").review({ id, status: "pass", commit: "abcdef12" }))).toBe("review-outdated");
});

test("a pass survives a rebase, a squash and a merge of the default branch, and no other change", async () => {
  const { repo, commit, pass, onMain } = await submitted({ require_review: true });
  await pass();
  const tried = async (change) => {
    repo.git("reset", "-q", "--hard", commit);
    change();
    return repo
      .as("a")
      .complete({ id, dryRun: true })
      .then(
        () => "kept",
        ({ code }) => code,
      );
  };
  const rebase = () => repo.git("rebase", "-q", "main");
  const squash = () => {
    repo.git("reset", "-q", "--soft", "HEAD~2");
    repo.commit("Both");
  };
  for (const same of [rebase, squash, () => repo.git("merge", "-q", "--no-edit", "main")])
    expect(await tried(same)).toBe("kept");
  const others = [
    { "c.txt": "more\n" },
    { "a.txt": lines({ 2: "mine ", 9: "theirs" }) },
    { "a.txt": lines({ 4: "mine", 9: "theirs" }) },
    { "a.txt": lines({ 2: "mine" }) },
  ];
  for (const files of others)
    expect(await tried(() => [rebase(), repo.commit("Later", files)])).toBe("review-outdated");

  repo.git("push", "-q", "-f", "origin", BRANCH);
  expect(await tried(() => {}), "changed on the remote only").toBe("review-outdated");
  repo.commit("Later", { "c.txt": "more\n" });
  repo.git("push", "-q", "-f", "origin", BRANCH);
  onMain(() => repo.git("merge", "-q", "--no-ff", "--no-edit", BRANCH));
  expect(await codeOf(repo.as("a").complete({ id })), "merged with more than was passed").toBe("review-outdated");
});

test("with no branch of its own, a later commit under the task's id outdates the pass", async () => {
  const { repo } = newWorld().ledger([held(id, "a")], { engine: { require_review: true } });
  repo.commit("A-1: work", { "a.txt": "one\n" });
  await repo.as("a").submit({ id, summary: "Done" });
  await repo.as("human").review({ id, status: "pass" });
  repo.git("pull", "-q", "--rebase");
  await repo.as("a").complete({ id, dryRun: true });
  repo.commit("A-1: more", { "a.txt": "two\n" });
  expect(await codeOf(repo.as("a").complete({ id }))).toBe("review-outdated");
});

const MERGES = {
  merge: (repo) => repo.git("merge", "-q", "--no-ff", "-m", "Anything", BRANCH),
  rebase: (repo) => repo.git("cherry-pick", `${BRANCH}~1`, BRANCH),
  squash: (repo) => [repo.git("merge", "-q", "--squash", BRANCH), repo.commit("Anything (#1)")],
};

test.each(Object.keys(MERGES))(
  "after a %s and later edits, a fresh clone knows that the work has landed",
  async (kind) => {
    const engine = { require_merge: true, complete_on_merge: true, require_review: true };
    const { world, repo, remote, onMain, pass, complete } = await submitted(engine);
    await pass();
    onMain(() => repo.commit("A-1: only the title", { "c.txt": "other\n" }));
    expect(await codeOf(complete())).toBe("work-unmerged");
    expect(await codeOf(repo.as("ci").complete({ id }))).toBe("not-owner");
    onMain(() => [MERGES[kind](repo), repo.commit("Rewrite", { "a.txt": "all new\n", "b.txt": null })]);
    await repo.as("a").complete({ id, dryRun: true });
    repo.git("push", "-q", "origin", `:${BRANCH}`);
    const { task } = await world.clone(`file://${remote.dir}`).as("ci").complete({ id });
    expect(task).toMatchObject({ state: "done", owner: "agent:a" });
    expect(task.state_transitions.at(-1)).toMatchObject({ by: "agent:ci", landed_sha: expect.any(String) });
  },
);

test("needs_work goes to the owner, stops complete, and stays in sight after the next review", async () => {
  const repo = newWorld().localLedger([held(id, "a")]);
  const [agent, human] = [repo.as("a"), repo.as("human")];
  await agent.submit({ id, summary: "Done" });
  repo.write({ "one.png": "1", "two.png": "2" });
  await human.review({ id, status: "needs_work", comment: "a.ts:7: Count per key", attach: "one.png" });
  await human.review({ id, attach: "two.png" });
  expect(await refusal(agent.complete({ id }))).toMatchObject({
    code: "review-required",
    hint: expect.stringMatching(/rework/),
  });
  expect((await agent.inbox()).messages).toMatchObject([
    { kind: "review", text: expect.stringMatching(/a.ts:7: Count/) },
  ]);
  expect(await agent.status()).toMatchObject({ needs_work: [{ id }], waiting: { to_review: [] } });
  expect((await repo.run("brief", id, "--as", "a")).stdout).toMatch(/a.ts:7: Count per key[\s\S]*codifica rework A-1/);

  await agent.rework({ id, reason: "On it" });
  await agent.claim({ id });
  await agent.submit({ id, summary: "Mended" });
  await human.review({ id, status: "pass" });
  const { stdout } = await repo.run("show", id);
  for (const kept of ["needs_work", "one.png", "two.png", "pass"]) expect(stdout).toContain(kept);
  expect((await agent.complete({ id })).task.state).toBe("done");
  expect((await agent.audit({ strict: true })).findings).toEqual([]);
});

test("a second agent's pass meets require_agent_review, and never require_review", async () => {
  const agents = { a: { can: ["submit", "complete", "review"] }, critic: { can: ["review"] } };
  const engine = { agents, require_agent_review: true, require_review: true };
  const repo = newWorld().localLedger([held(id, "a")], { engine });
  const review = (actor, status) => repo.as(actor).review({ id, status });
  expect(await codeOf(review("critic", "pass")), "not submitted").toBe("role-denied");
  await repo.as("a").submit({ id, summary: "Done" });
  expect(await codeOf(review("a", "pass")), "its own").toBe("role-denied");
  expect(await codeOf(review("stranger", "pass"))).toBe("human-only");
  expect((await review("critic", "pass")).task.human_review).toBeNull();
  expect((await refusal(repo.as("a").complete({ id }))).message).toMatch(/No human/);
  await review("critic", "needs_work");
  await review("human", "pass");
  expect((await refusal(repo.as("a").complete({ id }))).message).toMatch(/No second agent/);
  await review("critic", "pass");
  await repo.as("a").complete({ id });
  expect((await repo.as().audit({ strict: true })).findings).toEqual([]);
});

test("a reply can answer one of two questions, and resume can lift one of two halts", async () => {
  const repo = newWorld().localLedger([held(id, "a")]);
  const human = repo.as("human");
  for (const text of ["First?", "Second?"]) await repo.as("a").message({ id, text, to: "human" });
  const [, second] = (await human.inbox()).messages;
  await human.message({ id, text: "Yes", to: "a", answers: second.number });
  expect((await human.inbox()).messages).toMatchObject([{ text: "First?" }]);
  await human.halt({ agent: "a", reason: "Loops" });
  await human.halt({ reason: "Freeze" });
  expect((await human.resume({ only: "checkpoint" })).halted).toHaveLength(2);
  expect((await human.resume({ only: "halt" })).halted).toEqual([{ agent: "agent:a", reason: "Loops" }]);
});
