/** A setting that has no effect is never ignored in silence. */
import { expect, test } from "vitest";
import { readConfig } from "../../src/format/read-config.js";
import { config, tasks } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const warningsOf = (more) => readConfig(Buffer.from(config().replace(/\n}/, () => `,\n${more}\n}`))).warnings;

test.each([
  ['"rules": {"require_review": true}', "engine.require_review"],
  ['"rules": {"requireReview": true}', "engine.require_review"],
  ['"rules": {"engine": {"humans": []}}', "engine, at the top level"],
  ['"file_scope": {"exclude": [".env"]}', "rules.file_scope"],
  ['"rules": {"exclude": [".env"]}', "rules.file_scope.exclude"],
  ['"checks": {"test": "make"}', "engine.checks"],
  ['"engine.budget_usd": 5', "engine.budget_usd"],
  ['"settings": {"limits": {"budget_usd": 5}}', "engine.budget_usd"],
  ['"engine": {"allowed_agents": ["a"]}', "rules.allowed_agents"],
  ['"engine": {"can": []}', "engine.agents.NAME.can"],
  ['"engine": {"agents": {"bot": {"allowed_paths": ["src"]}}}', "engine.agents.NAME.file_scope"],
  ['"engine": {"agents": {"bot": {"require_review": true}}}', "engine.require_review"],
  ['"engine": {"require_reveiw": true}', "Did you mean require_review?"],
  ['"engine": {"halted": [{"agnet": "bot"}]}', "Did you mean agent?"],
  ['"engine": {"no_fridays": true}', "newer codifica"],
  ['"engine": {"require_review": true}, "engine": {}', "Join them"],
  ['"engine": {"budget_usd": 5, "budget_\\u0075sd": 50}', "Join them"],
  ['"engine": {"agents": {"bot": {"can": []}, "agent:bot": {}}}', "Join them"],
])("%s gets a warning with its line", (more, cure) => {
  expect(warningsOf(more)).toMatchObject([{ file: "codifica.json", line: 6, hint: expect.stringContaining(cure) }]);
});

test("other programs' keys, comments, and one key in two sections get none", () => {
  const roles = '"engine": {"//": "a", "//": "b", "agents": {"a": {"can": []}, "b": {"can": []}}}';
  expect(warningsOf(`"$schema": "x", "name": "{\\"a\\":", "linter": {"branch": "x", "exclude": []}, ${roles}`)).toEqual(
    [],
  );
});

test("settings on the default branch, while the ledger has its own, are warned of by reads and writes", async () => {
  const own = (engine) => ({ "codifica.json": config({ engine: { branch: "ledger", ...engine } }) });
  const { repo } = newWorld().ledger(tasks(2), { engine: { branch: "ledger", budget_usd: 9 } });
  repo.git("switch", "-q", "-c", "ledger");
  repo.commit("Raise the budget", own({ budget_usd: 20 }));
  repo.git("push", "-q", "origin", "ledger");
  repo.git("switch", "-q", "main");
  await repo.as().status();
  expect(repo.warnings, "a copy that is only old").toEqual([]);
  repo.commit("Require reviews", own({ budget_usd: 9, require_review: true }));
  repo.git("push", "-q");
  repo.git("switch", "-q", "ledger");
  await repo.as().ready();
  await repo.as("bo").claim();
  const warning = { message: expect.stringContaining("on main sets engine.require_review, which has no effect") };
  expect(repo.warnings).toMatchObject([warning, warning]);
  expect(await repo.as().check({ strict: true })).toMatchObject({ passed: false, findings: [warning] });
});
