import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { END, inTask, tasks } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const id = fc.constantFrom("T-1", "T-2", "T-3");
const step = fc.oneof(
  fc.record({ id, agent: fc.constantFrom("claim", "claim", "note", "submit") }),
  fc.record({ id, state: fc.constantFrom("blocked", "blocked", "todo", "rejected") }),
  fc.record({ id, title: fc.constant(true) }),
  fc.record({ id, comment: fc.constant(true) }),
  fc.record({ id, git: fc.constantFrom("add", "commit") }),
);
const tasksIn = (text) =>
  Object.fromEntries(parse(/```yaml\n([\s\S]*?)```/.exec(text)[1]).map((task) => [task.id, task]));

test("rounds of hand edits and agents' writes lose nothing, and audit clean", async () => {
  const { repo, remote } = newWorld().ledger(tasks(3));
  const agent = repo.world.clone(remote).as("bo");
  const rounds = fc.sample(fc.array(step, { minLength: 3, maxLength: 5 }), {
    seed: 3,
    numRuns: Number(process.env.SYNC_ROUNDS ?? 6),
  });
  const marks = [];
  const outcomes = new Set();
  for (const [round, steps] of rounds.entries()) {
    const before = tasksIn(repo.read("work.md"));
    const written = [];
    for (const [n, { id, ...what }] of steps.entries()) {
      const mark = `mark-${round}-${n}.`;
      if (what.agent) {
        const input = { claim: {}, note: { text: mark }, submit: { summary: mark } }[what.agent];
        const done = await agent[what.agent]({ id, ...input }).catch((error) => void expect(error.exitStatus).toBe(1));
        if (done && what.agent !== "claim") marks.push(mark);
      } else if (what.git === "add") repo.git("add", "-A");
      else if (what.git && repo.git("status", "--porcelain")) repo.commit("Edit");
      else if (what.title) repo.write({ "work.md": inTask(id, [/title: .*/, `title: ${mark}`]) });
      else if (what.state)
        repo.write({ "work.md": inTask(id, [/ {2}state: \w+.*/, `  state: ${what.state} # ${mark}`]) });
      else if (what.comment) {
        repo.write({ "work.md": inTask(id, [END, `  # ${mark}\n  key${round}x${n}: x\n`]) });
        written.push(mark);
      }
    }
    const [text, tip] = [repo.read("work.md"), remote.head()];
    const sync = (keep) =>
      repo
        .as("human")
        .sync({ reason: "Because", keep })
        .catch((error) => error);
    let result = await sync();
    outcomes.add(result.code ?? "published");
    if (result.code) expect([repo.read("work.md"), remote.head()]).toEqual([text, tip]);
    if (result.code === "edit-conflict") result = await sync("mine");
    if (result.code) {
      expect(result.code).toMatch(/^(transition-illegal|not-owner)$/);
      repo.git("fetch", "-q");
      repo.git("reset", "-q", "--hard", "origin/main");
      continue;
    }
    marks.push(...written);
    const published = remote.git("show", "main:work.md");
    for (const mark of marks) expect(published).toContain(mark);
    for (const [id, mine] of Object.entries(tasksIn(text))) {
      for (const field of ["state", "title"])
        if (mine[field] !== before[id][field]) expect(tasksIn(published)[id][field]).toBe(mine[field]);
    }
    expect([repo.git("status", "--porcelain"), repo.head()]).toEqual(["", remote.head()]);
  }
  expect(outcomes).toContain("published");
  expect((await repo.as().audit({ fetch: true })).findings).toEqual([]);
});
