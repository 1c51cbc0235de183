/**
 * The fleet's checker has to be able to fail. Each scene runs as shipped, and again with one safeguard taken away: by a
 * git in front of the real one, or by replacing one export of the product.
 */
import { afterEach, expect, test, vi } from "vitest";
import { runCommand } from "../../../src/commands/run-command.js";
import * as leases from "../../../src/model/leases.js";
import * as time from "../../../src/model/time.js";
import { favourClaimOfNew, queueSetUp } from "../../ledger/queue.js";
import { task } from "../../support/ledgers.js";
import { wrappedGit } from "../../support/programs.js";
import { newWorld } from "../../support/world.js";
import { checkFleet } from "./checker.js";

afterEach(() => vi.restoreAllMocks());

const TAKE_AWAY = {
  nothing() {},
  "the allowance for skew": () => vi.spyOn(time, "CLOCK_SKEW", "get").mockReturnValue(0),
  "the check of sessions": () => vi.spyOn(leases, "isShutOut").mockReturnValue(false),
  takeover: () => vi.spyOn(leases, "mayBeTakenOver").mockReturnValue(false),
};

const MINUTE = 60_000;
const dropTrailer = (name) => `case " $* " in *" commit-tree "*) grep -v ^${name}: | "$GIT" "$@"; exit;; esac`;
const FORCE = `for arg; do shift; case $arg in --force-with-lease=*) arg=--force;; esac; set -- "$@" "$arg"; done`;

/** Makes calls, and keeps their answers for the checker. A mark starts with its session. */
function recorder() {
  const writes = new Map();
  const write = async (repo, mark, command, input, { env, ...options } = {}) => {
    const caller = { cwd: repo.dir, actor: "a", session: mark.split(" ")[0], env: { ...repo.world.env, ...env } };
    const answer = await runCommand(command, input, { ...caller, ...options }).then(
      ({ commit, task }) => ({ data: { commit, task: task.id } }),
      (error) => ({ error }),
    );
    writes.set(mark, [...(writes.get(mark) ?? []), answer]);
    return answer;
  };
  const kinds = (remote, skews) =>
    [...new Set(checkFleet(remote, writes, skews).faults.map(({ kind }) => kind))].sort();
  return { write, kinds };
}

test.each([
  ["nothing", []],
  ["the allowance for skew", ["two-holders"]],
  ["the check of sessions", ["two-holders"]],
  ["takeover", ["unfinished"]],
])("a lease passes from a slow clock to a fast one, without %s", async (safeguard, expected) => {
  TAKE_AWAY[safeguard]();
  const world = newWorld();
  const repo = world.localLedger([task("T-1", { type: "investigate" })], { engine: { lease_minutes: 10 } });
  const [{ write, kinds }, start] = [recorder(), Date.now()];
  const skews = { slow: -2 * MINUTE, fast: 2 * MINUTE };
  const on = (machine, minutes) => ({
    env: { GIT_COMMITTER_NAME: machine },
    clock: { now: () => start + minutes * MINUTE + skews[machine] },
  });
  await write(repo, "old", "claim", {}, on("slow", 0));
  const early = await write(repo, "new", "claim", {}, on("fast", 9));
  const taken = early.data ? early : await write(repo, "new", "claim", {}, on("fast", 20));
  if (taken.data) {
    await write(repo, "old late", "note", { id: "T-1", text: "old late" }, on("slow", 21));
    await write(repo, "new done", "complete", { id: "T-1", summary: "new done" }, on("fast", 22));
  }
  expect(kinds(repo, skews)).toEqual(expected);
});

test.each([
  ["as shipped", "", []],
  ["without the op-id in the commit", dropTrailer("Codifica-Op-Id"), ["repeated-write", "two-answers"]],
])("a note is repeated from another clone, %s", async (_, change, expected) => {
  const world = newWorld();
  const { remote, repo } = world.ledger([task("T-1", { type: "investigate" })]);
  const [{ write, kinds }, options] = [recorder(), { env: wrappedGit(world, change) }];
  await write(repo, "s", "claim", {});
  for (const clone of [repo, world.clone(remote)])
    await write(clone, "s note", "note", { id: "T-1", text: "s note", opId: "k" }, options);
  await write(repo, "s done", "complete", { id: "T-1", summary: "s done" });
  expect(kinds(remote)).toEqual(expected);
});

test.each([
  ["as shipped", "", ["unfinished"]],
  ["without a follower's means to find its commit", dropTrailer("Codifica-Op"), ["repeated-write", "unfinished"]],
])("a pusher is killed and its batch lands, %s", async (_, change, expected) => {
  const { world, remote, server, repo, pushes, together } = await queueSetUp();
  const [{ write, kinds }, pushers] = [recorder(), []];
  favourClaimOfNew(remote);
  server.fault("stall", { on: "push", times: 2 });
  const [, claim] = await together(
    () => pushers.push(repo.start(["claim", "NEW", "--as", "ann"], { env: { CODIFICA_SESSION: "killed" } })),
    () => write(repo, "s", "claim", {}, { env: wrappedGit(world, change) }),
  );
  await pushes(1);
  pushers[0].child.kill("SIGKILL");
  await pushes(2);
  server.heal();
  await claim;
  expect(kinds(remote)).toEqual(expected);
});

test.each([
  ["as shipped", "", ["unfinished"]],
  ["without the compare-and-swap", FORCE, ["lost-write", "unfinished"]],
])("a batch is planned on a stale tip, %s", async (_, change, expected) => {
  const world = newWorld();
  const { remote, repo } = world.ledger([task("T-1"), task("T-2"), task("T-3")]);
  const [{ write, kinds }, options] = [recorder(), { env: wrappedGit(world, change) }];
  await write(world.clone(remote), "first", "claim", {});
  await Promise.all(["second", "third"].map((session) => write(repo, session, "claim", {}, options)));
  expect(kinds(remote)).toEqual(expected);
});
