import { readFileSync } from "node:fs";
import { expect, vi } from "vitest";
import { Context } from "../../src/ledger/context.js";
import { newRequestId } from "../../src/ledger/request.js";
import { writingOn } from "../../src/ledger/writing.js";
import { applyPlan, tasksOf } from "../../src/operations/apply-plan.js";
import { claim } from "../../src/operations/writes/claim.js";
import { httpRemote } from "../support/http-remote.js";
import { held, tasks } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { newWorld } from "../support/world.js";

export const WAIT = { timeout: 50_000, interval: 20 };

/** Waits until so many followers are connected to a repository's queue. Linux lists each under the socket's path. */
export function queued(repo, followers) {
  const count = () =>
    readFileSync("/proc/net/unix", "utf8")
      .split("\n")
      .filter((line) => line.includes(`${repo.dir}/.git/codifica/queue-`)).length;
  return vi.waitFor(() => expect(count()).toBeGreaterThan(followers), WAIT);
}

/** A clone of a remote that can hold requests back, and has a task, NEW, that the clone hasn't seen. */
export async function queueSetUp() {
  const world = newWorld();
  const { remote, repo: other } = world.ledger([...tasks(6), held("OWN", "o")], { engine: { branch: "main" } });
  const server = await httpRemote(remote);
  const repo = world.clone(server.url);
  const pushes = (count) => vi.waitFor(() => expect(server.count("push")).toBe(count), WAIT);
  /** Starts the calls while the first of them waits for its fetch, so that all share its push. */
  const together = async (first, ...others) => {
    const before = server.count("list");
    server.fault("stall", { on: "list", times: 1 });
    // A claim of a task that was just added elsewhere can't be planned without a fetch.
    const calls = [first()];
    await vi.waitFor(() => expect(server.count("list")).toBe(before + 1), WAIT);
    for (const [index, start] of others.entries()) {
      calls.push(start());
      await queued(repo, index + 1);
    }
    server.release("pass");
    return calls;
  };
  await other.as("human").add({ id: "NEW", title: "New", type: "investigate" });
  const authors = () => remote.git("log", "--reverse", "--format=%an %s", "main").split("\n").slice(2);
  return { world, remote, other, server, repo, pushes, together, authors };
}

/** Of two pushes on one tip, the remote takes the one with the claim of NEW, whichever comes first. */
export function favourClaimOfNew(remote) {
  const has = (commit) => `git log --format=%s ${commit} | grep -q NEW:.claim`;
  script(remote, "hooks/pre-receive", `read old new ref; until ${has("$new")} || ${has("main")}; do sleep 0.05; done`);
}

export function claimRequest(repo, actor, id) {
  const context = new Context({ cwd: repo.dir, env: repo.world.env, actor });
  return {
    id: newRequestId(),
    context,
    plan({ snapshot }, _, now) {
      const plan = claim.plan(writingOn(context, snapshot, now), { id });
      return { subject: plan.subject, tasks: tasksOf(plan), files: applyPlan(snapshot, plan) };
    },
  };
}
