/** The contract of the last release, commit afb2fde. A later build may add to it, and may drop nothing. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { newWorld, ROOT } from "../support/world.js";
import { Build } from "./released-surface.mjs";

function recorded(name) {
  const lines = readFileSync(join(ROOT, "test/fixtures/released", name), "utf8").trim();
  return lines.split("\n").map((line) => JSON.parse(line));
}

function releasedLedger() {
  const world = newWorld();
  const repo = world.folder("ledger");
  const build = new Build(join(ROOT, "dist"), repo.dir, world.env);
  build.restore();
  return { repo, build };
}

test("a ledger that the release wrote reads the same, and its history passes the audit", async () => {
  const { repo, build } = releasedLedger();
  expect(await build.tasks()).toMatchObject(recorded("tasks.jsonl"));
  expect(await repo.as("human").audit({ strict: true })).toMatchObject({ passed: true, findings: [] });
  expect(repo.git("status", "--porcelain")).toBe("");
});

test("every command, flag, export, MCP tool, board route and JSON key of the release is still there", async () => {
  const surface = await releasedLedger().build.surface();
  const released = recorded("surface.jsonl");
  expect(new Set(released.map(([part]) => part))).toEqual(new Set(Object.keys(surface)));
  const dropped = released.flatMap(([part, name, items]) => {
    const now = surface[part][name];
    if (!now) return `${part}: ${name}`;
    return items.filter((item) => !now.includes(item)).map((item) => `${part}: ${name}: ${item}`);
  });
  expect(dropped).toEqual([]);

  // A new key that callers must give would break them as surely as a dropped one.
  const inputs = released.filter(([part, name]) => part === "exports" && /(Input|Options)$/.test(name));
  const newlyRequired = inputs.flatMap(([, name, then]) => {
    const now = surface.exports[name];
    return now.filter((key) => !key.endsWith("?") && !then.includes(key) && !now.includes(`${key}?`));
  });
  expect(newlyRequired).toEqual([]);
});
