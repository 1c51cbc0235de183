import { expect, test } from "vitest";
import { COMMANDS } from "../../src/commands/registry.js";
import { held, inTask, task, tasks } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

const commits = (remote) => Number(remote.git("rev-list", "--count", "main")) - 1;

test("every verb that writes takes an op-id", () => {
  const writers = Object.entries(COMMANDS).filter(([, command]) => command.writes || command.fields.dryRun);
  expect(writers.length).toBeGreaterThan(15);
  expect(writers.filter(([, command]) => !command.fields.opId).map(([name]) => name)).toEqual([]);
});

test("a repeat from another clone gets the first answer, whatever has happened since", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks(3));
  const other = world.clone(remote);
  const opId = "a key\nCodifica-Actor: human";
  const first = await repo.as("a").claim({ opId });
  await repo.as("human").reclaim({ id: "T-1", reason: "No time" });
  expect(await other.as("a").claim({ opId })).toEqual(first);
  expect(await repo.as("a", { CODIFICA_CACHE: "off" }).claim({ opId, wait: true })).toEqual(first);
  expect(await repo.as("a").claim({ opId, dryRun: true })).toMatchObject({ commit: null, diff: "" });
  expect(other.warnings).toMatchObject([{ code: "op-repeated", commit: first.commit }]);
  expect(remote.git("log", "--format=%B")).not.toContain("a key");

  for (const call of [
    () => other.as("b").claim({ opId }),
    () => other.as("a").claim({ opId, id: "T-2" }),
    () => other.as("a").add({ opId, title: "New" }),
  ])
    expect(await codeOf(call())).toBe("op-id-reused");
  expect(await codeOf(repo.as("a").claim({ opId: " " }))).toBe("usage");
  expect(commits(remote)).toBe(2);
  expect((await repo.as().audit()).findings).toEqual([]);
});

test("calls with one key at the same moment, in one clone and in two, make one commit", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger([held("OWN", "a")]);
  const places = [repo, repo, repo, world.clone(remote)];
  const answers = await Promise.all(places.map((place) => place.as("a").note({ id: "OWN", text: "Once", opId: "k" })));
  expect(answers.map(({ commit }) => commit)).toEqual(places.map(() => remote.head()));
  expect(commits(remote)).toBe(1);
});

test("a plan counts by its content, and a refusal doesn't use up a key", async () => {
  const repo = newWorld().localLedger([]);
  const plan = "- title: Rotate the keys\n  type: investigate\n- title: Read the logs\n  type: investigate\n";
  repo.write({ "../a.yaml": plan, "../b.yaml": plan, "../c.yaml": plan.replace("keys", "tyres") });
  const add = (from, opId) => repo.as("human").add({ from, opId });
  expect(await codeOf(repo.as("a").claim({ opId: "week-1" }))).toBe("nothing-ready");
  const first = await add("../a.yaml", "week-1");
  expect(await add("../b.yaml", "week-1")).toEqual(first);
  expect(await codeOf(add("../c.yaml", "week-1"))).toBe("op-id-reused");
  const piped = await repo.json("add", "--from", "-", "--op-id", "week-2", "--as", "human", { input: plan });
  expect(piped.data.tasks.map(({ id }) => id)).toEqual(["TASK-003", "TASK-004"]);
});

test("sync and halt are repeated safely too", async () => {
  const { remote, repo } = newWorld().ledger(tasks(1));
  const human = repo.as("human");
  repo.write({ "work.md": inTask("T-1", ["title: Task", "title: Renamed"]) });
  const { commit, edits } = await human.sync({ opId: "s" });
  expect(await human.sync({ opId: "s" })).toMatchObject({ commit, edits });
  const halted = await human.halt({ reason: "Stop", opId: "h" });
  await human.resume();
  expect(await human.halt({ reason: "Stop", opId: "h" })).toEqual(halted);
  expect([commits(remote), (await human.status()).halted]).toEqual([3, []]);
});

test("a shallow clone fetches the history that it needs to find the key", async () => {
  const world = newWorld();
  const { remote, repo } = world.ledger([held("OWN", "a")]);
  const note = { id: "OWN", text: "Once", opId: "k" };
  const { commit } = await repo.as("a").note(note);
  await repo.as("a").note({ id: "OWN", text: "Later" });
  const shallow = world.clone(`file://${remote.dir}`, "--depth=1");
  expect([(await shallow.as("a").note(note)).commit, commits(remote)]).toEqual([commit, 2]);
});

test("a repeated import has the first one's guesses, and a repeated reconcile completes nothing new", async () => {
  const repo = newWorld().localLedger(
    ["A-1", "A-2"].map((id) => task(id)),
    { engine: { complete_on_merge: true } },
  );
  repo.write({ "../tasks.csv": "id,title,status,priority\nX-1,Paint,open,whenever\n" });
  const table = { format: "table", path: "../tasks.csv", opId: "i" };
  const first = await repo.as("human").import(table);
  expect(first.guesses).not.toEqual([]);
  expect(await repo.as("human").import(table)).toEqual(first);

  const submitMerged = async (id) => {
    await repo.as("a").claim({ id });
    repo.commit(`${id}: Work`, { [`${id}.txt`]: "Done" });
    await repo.as("a").submit({ id, summary: "Done" });
  };
  const changes = async (opId) => (await repo.as("ci").reconcile({ opId })).changes;
  await submitMerged("A-1");
  expect(await changes("r")).toMatchObject([{ action: "completed", task: "A-1" }]);
  await submitMerged("A-2");
  expect(await changes("r")).toMatchObject([{ action: "completed", task: "A-1" }]);
  expect(await changes("s")).toMatchObject([{ action: "completed", task: "A-2" }]);
});
