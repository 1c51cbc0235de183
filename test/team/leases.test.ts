import { expect, test } from "vitest";
import { ledgerFor } from "../../src/host.js";
import { tasks } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

const START = Date.parse("2026-01-01T12:00:00Z");
const id = "T-1";

/** `at(minute, actor, session)` is the ledger for a caller whose clock, and whose git's, shows that minute. */
function leased(settings = {}) {
  const world = newWorld();
  const repo = world.localLedger(tasks(2), { engine: { lease_minutes: 30 }, ...settings });
  const at = (minute, actor, session) => {
    const now = START + minute * 60_000;
    const date = new Date(now).toISOString();
    const env = { ...world.env, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
    return ledgerFor({ cwd: repo.dir, actor, session, env, clock: { now: () => now } });
  };
  const leaseOf = async (task) => (await at(0).show({ id: task })).task.lease_until?.slice(11, 16);
  return { repo, at, leaseOf };
}

test("any write and a heartbeat renew a session's leases, and the file doesn't grow", async () => {
  const { repo, at, leaseOf } = leased();
  await at(0, "a").claim();
  await at(5, "a").claim();
  expect([await leaseOf("T-1"), await leaseOf("T-2")]).toEqual(["12:35", "12:35"]);
  await at(10, "a").note({ id, text: "Busy" });
  const size = repo.read("work.md").length;
  expect((await at(20, "a").heartbeat({ due: true })).commit).toBeNull();
  expect((await at(26, "a", "another").heartbeat()).commit).toBeNull();
  expect((await at(26, "a").heartbeat({ due: true })).tasks).toHaveLength(2);
  expect([await leaseOf("T-2"), repo.read("work.md").length]).toEqual(["12:56", size]);
  expect((await at(27).status()).holders).toMatchObject([{ last_seen: "2026-01-01T12:26:00Z" }]);
  expect(await codeOf(at(27, "b").heartbeat({ id }))).toBe("not-owner");

  await at(30, "a").submit({ id, summary: "Done" });
  await at(30, "a").note({ id: "T-2", text: "Stuck", requestBlock: true });
  expect([await leaseOf(id), (await at(999, "b").ready()).total]).toEqual([undefined, 0]);
  expect((await at(999).audit()).findings.filter(({ code }) => code !== "stale-claim")).toEqual([]);
});

test("an expired lease is taken over, shuts its holder out, and waits for a human the third time", async () => {
  const { at } = leased({ rules: { max_concurrent_tasks_per_agent: 1, stale_claim_hours: 1e6 } });
  await at(0, "a", "first").claim({ id });
  expect(await codeOf(at(34, "b").claim({ id })), "within the allowance for clocks").toBe("already-claimed");
  expect((await at(35, "a", "second").claim()).brief).toMatchObject({ task: { id }, taken_from: "agent:a" });
  const old = at(36, "a", "first");
  const writes = [
    () => old.note({ id, text: "Back" }),
    () => old.edit({ id, label: "x" }),
    () => old.heartbeat({ id }),
    () => old.submit({ id, summary: "Done" }),
  ];
  for (const write of writes) expect(await codeOf(write())).toBe("not-owner");
  await at(37, "a", "second").note({ id, text: "Mine" });

  await at(80, "b").claim({ id });
  expect(await codeOf(at(81, "a", "second").note({ id, text: "Back" }))).toBe("not-owner");
  expect(await codeOf(at(200, "c").claim({ id }))).toBe("already-claimed");
  expect((await at(200).status()).waiting.expired).toMatchObject([{ id }]);
  await at(201, "human").reclaim({ id, reason: "Try again" });
  await at(202, "c").claim({ id });
  await at(300, "d").claim({ id });
  expect((await at(300).audit({ strict: true })).findings).toEqual([]);
});

test("a session that lost a task is refused also once another of its name has finished it", async () => {
  const { at } = leased();
  await at(0, "a", "old").claim({ id });
  await at(40, "a", "new").claim({ id });
  await at(41, "a", "new").submit({ id, summary: "Made it" });
  await at(41, "a", "new").complete({ id });
  expect(await codeOf(at(42, "a", "old").note({ id, text: "Late" }))).toBe("not-owner");
  expect((await at(43, "a", "new").note({ id, text: "One more thing" })).commit).not.toBeNull();
  expect((await at(44).audit()).passed).toBe(true);
});
