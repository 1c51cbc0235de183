import { expect, test, vi } from "vitest";
import { readConfig } from "../../src/format/read-config.js";
import { Snapshot } from "../../src/format/snapshot.js";
import { parseStateFile } from "../../src/format/state-file.js";
import { barOnActor, readyEntries } from "../../src/operations/choosing.js";
import { config, held, ledgerText, task, tasks } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { ago, expectWithheld, readyFor } from "./offers.js";

const claimedAgo = (id, minutes) => {
  const timestamp = ago(minutes);
  const claim = { from: "todo", to: "in_progress", by: "agent:a", timestamp };
  return held(id, "a", { claimed_at: timestamp, state_transitions: [claim] });
};

test("claims_per_hour counts each agent's claims of the last hour, released ones too", async () => {
  const repo = newWorld().localLedger([claimedAgo("OLD", 61), claimedAgo("NEW", 30), ...tasks(2)], {
    engine: { allow_release: true, agents: { "*": { claims_per_hour: 2 }, idle: { claims_per_hour: 0 } } },
  });
  await repo.as("a").claim();
  await repo.as("a").release({ id: "T-1", reason: "No" });
  await expectWithheld(repo, "a", "T-1", "rate-limit");
  await expectWithheld(repo, "idle", "T-1", "rate-limit");
  const { claimed_at } = (await repo.as().show({ id: "NEW" })).task;
  const free = new Date(Date.parse(claimed_at) + 3_600_000).toISOString().slice(0, 19);
  expect((await refusal(repo.as("a").claim())).message).toContain(free);
  await repo.as("b").claim();
  expect((await repo.as().audit()).findings).toEqual([]);
});

test("a spent budget stops claims, and lets work in hand finish", async () => {
  const repo = newWorld().localLedger([held("A", "a"), held("B", "b"), task("C")], {
    engine: { budget_usd: 2, agents: { a: { budget_usd: 0.8 } } },
  });
  await repo.as("a").note({ id: "A", text: "Work", costUsd: 0.7 });
  expect(await readyFor(repo, "a")).toEqual(["C"]);
  await repo.as("a").note({ id: "A", text: "Work", costUsd: 0.1 });
  await expectWithheld(repo, "a", "C", "budget-exceeded");
  expect(await readyFor(repo, "b")).toEqual(["C"]);
  await repo.as("b").submit({ id: "B", summary: "Done", costUsd: 1.2 });
  await expectWithheld(repo, "c", "C", "budget-exceeded");
  await repo.as("a").submit({ id: "A", summary: "Done", costUsd: 3 });
  await repo.as("human").claim();
});

test("a checkpoint stops claims until a human acts, however quickly one follows the other", async () => {
  const looks = tasks(7).map((each) => ({ ...each, type: "investigate" }));
  const repo = newWorld().localLedger(looks, { engine: { checkpoint_every: 2 } });
  const [a, human] = [repo.as("a"), repo.as("human")];
  for (const act of [() => human.resume(), () => human.review({ id: "T-3", status: "pass" }), () => {}]) {
    for (const _ of [1, 2]) await a.complete({ id: (await a.claim()).task.id, summary: "Done" });
    expect(await codeOf(a.claim())).toBe("review-required");
    await act();
  }
  await expectWithheld(repo, "b", "T-7", "review-required");
  repo.warnings.length = 0;
  await human.status();
  expect(repo.warnings).toMatchObject([{ code: "review-required", hint: expect.stringContaining("resume") }]);
  expect((await human.audit()).findings).toEqual([]);
});

test("require_review sends every agent's task through to_be_tested, and a pass covers one submission", async () => {
  const repo = newWorld().localLedger([held("A", "a", { type: "investigate" }), task("H", { type: "test" })], {
    engine: { require_review: true },
  });
  const [a, human] = [repo.as("a"), repo.as("human")];
  const work = { id: "A", summary: "Found it" };
  expect((await repo.run("brief", "A", "--as", "a")).stdout).toContain("codifica submit A");
  await human.review({ id: "A", status: "pass" });
  expect(await refusal(a.complete(work))).toMatchObject({
    code: "review-required",
    hint: expect.stringContaining("submit"),
  });
  await a.submit(work);
  expect(await codeOf(a.complete(work))).toBe("review-required");
  await human.review({ id: "A", status: "needs_work" });
  expect((await refusal(a.complete(work))).hint).toContain("rework");
  await human.review({ id: "A", status: "pass" });
  await a.rework({ id: "A", reason: "One more thing" });
  await a.claim({ id: "A" });
  await a.submit(work);
  expect(await codeOf(a.complete(work))).toBe("review-required");
  await human.review({ id: "A", status: "pass" });
  expect((await a.complete(work)).task.state).toBe("done");

  await human.claim({ id: "H" });
  await human.complete({ id: "H" });
  expect((await human.audit()).findings).toEqual([]);
});

/** Processes in clones of their own, so that nothing but the remote puts them in order. */
async function race(ledger, settings, racers) {
  const world = newWorld();
  const { remote, repo } = world.ledger(ledger, settings);
  const clones = racers.map(() => world.clone(remote));
  const answers = await Promise.all(racers.map((args, index) => clones[index].json(...args)));
  repo.git("pull", "-q");
  expect((await repo.as().audit()).findings).toEqual([]);
  const log = repo.git("log", "--reverse", "--format=%s").split("\n");
  return { codes: answers.map(({ ok, error }) => (ok ? "ok" : error.code)).sort(), log };
}

const claimers = (names) => [...names].map((name) => ["claim", "--as", name]);

test("claims_per_hour holds under a race", async () => {
  const { codes } = await race(tasks(5), { engine: { agents: { a: { claims_per_hour: 2 } } } }, claimers("aaaaa"));
  expect(codes).toEqual(["ok", "ok", "rate-limit", "rate-limit", "rate-limit"]);
});

test("one of the racers for overlapping paths wins", async () => {
  const overlapping = ["src/**", "src/a/**", "**/*.ts", "src/a/b.ts"].map((glob, n) =>
    task(`T-${n}`, { allowed_paths: [glob] }),
  );
  const { codes } = await race(
    overlapping,
    {},
    claimers("abcd").map((args, n) => [...args, `T-${n}`]),
  );
  expect(codes).toEqual(["ok", "path-locked", "path-locked", "path-locked"]);
});

test.each([
  ["halted", {}, ["halt", "--reason", "Stop", "--as", "human"], "codifica: halt agents"],
  ["budget-exceeded", { budget_usd: 1 }, ["note", "Z", "Costly", "--cost-usd", "1", "--as", "z"], "Z: note"],
  ["review-required", { checkpoint_every: 1 }, ["complete", "Z", "--summary", "Done", "--as", "z"], "Z: complete"],
])("no claim lands after the write that makes it %s", async (code, engine, closing, subject) => {
  const { codes, log } = await race([held("Z", "z", { type: "test" }), ...tasks(3)], { engine }, [
    closing,
    ...claimers("abc"),
  ]);
  expect(log.at(-1)).toBe(subject);
  const landed = log.length - 1;
  expect(codes).toEqual([...Array(landed).fill("ok"), ...Array(4 - landed).fill(code)].sort());
});

test("with no such settings, the policy reads no task and works nothing out", () => {
  const file = parseStateFile("work.md", Buffer.from(ledgerText([held("A", "a"), ...tasks(2)])));
  const snapshot = new Snapshot(readConfig(Buffer.from(config())), [file]);
  const view = { snapshot, actor: "agent:a", now: Date.now() };
  expect(barOnActor({ ...view, snapshot: { config: snapshot.config } })).toBeUndefined();
  const derive = vi.spyOn(snapshot, "derive");
  expect(readyEntries(view)).toHaveLength(2);
  // Only the tree of tasks, which needs no setting.
  expect(derive.mock.calls.map(([build]) => build.name)).toEqual(["buildTree"]);
});
