/** The short run of the fault harness. `npm run torture` is the long one. */
import { expect, test } from "vitest";
import { drain } from "../../faults/drain.js";
import { drainWithFleet } from "../../faults/fleet/fleet.js";
import { sweep } from "../../faults/sweep.js";
import { newWorld } from "../../support/world.js";

test.each([
  { kind: "kill", backEnd: "system", remote: "path", edited: true, among: "git push" },
  { kind: "kill", backEnd: "isomorphic", remote: "none", among: "renameSync work.md" },
  { kind: "full", backEnd: "system", remote: "none", among: "git read-tree" },
])("$kind at each step of a claim, with $backEnd and remote $remote", async ({ among, ...options }) => {
  const { faults, steps } = await sweep(newWorld(), options);
  expect(faults).toEqual([]);
  expect(steps).toContain(among);
});

test("four clones drain a graph while processes die and connections drop", async () => {
  const { faults, counts } = await drain(newWorld(), { clones: 4, tasks: 10, killOneIn: 6, seed: 1 });
  expect(faults).toEqual([]);
  expect(counts.done).toBe(10);
  expect(counts.killed).toBeGreaterThan(0);
});

test("a small fleet drains a graph while pushers die, a machine vanishes and clocks disagree", async () => {
  const options = { agents: 8, clones: 2, tasks: 20, vanishing: 1, killOneIn: 5, seed: 1 };
  const { faults, counts } = await drainWithFleet(newWorld(), options);
  expect(faults).toEqual([]);
  expect(counts).toMatchObject({ done: 20, vanished: 1 });
  expect(counts.pushersKilled).toBeGreaterThan(0);
});
