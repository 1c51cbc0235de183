import { join } from "node:path";
import { expect } from "vitest";
import { newWorld, ROOT } from "../support/world.js";

export const fixture = (name) => join(ROOT, "test/fixtures/imports", name);

export const byId = (tasks) => Object.fromEntries(tasks.map((task) => [task.id, task]));

export const readyIds = async (repo, actor = "anyone") => (await repo.as(actor).ready()).tasks.map(({ id }) => id);

export async function expectSound(repo) {
  const human = repo.as("human");
  const errors = async (verdict) => (await verdict).findings.filter(({ severity }) => severity === "error");
  expect(await errors(human.check())).toEqual([]);
  expect(await errors(human.audit())).toEqual([]);
}

/** Imports a fixture into an empty ledger, and checks what holds for every format. */
export async function importFixture(format, name, input = {}) {
  const repo = newWorld().localLedger([]);
  const start = repo.head();
  const run = () => repo.as("human").import({ format, path: fixture(name), ...input });
  const result = await run();
  expect(repo.head("HEAD~")).toBe(start);
  await expectSound(repo);
  const again = await run();
  expect(again).toMatchObject({ tasks: [], commit: null });
  expect(again.skipped.toSorted()).toEqual(result.tasks.map(({ id }) => id).toSorted());
  expect([repo.head(), repo.git("status", "--porcelain")]).toEqual([result.commit, ""]);
  const guessed = (id) => result.guesses.filter(({ task }) => task === id).map(({ message }) => message);
  return { repo, tasks: byId(result.tasks), guessed };
}

/** A ledger, and a way to import text into it from a file beside it. */
export function importer(tasks = [], settings = {}) {
  const repo = newWorld().localLedger(tasks, settings);
  const from = (format, name, text, input = {}) => {
    repo.write({ [`../${name}`]: text });
    return repo.as("human").import({ format, path: `../${name}`, ...input });
  };
  return { repo, from };
}
