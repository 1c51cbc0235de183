import { expect, test } from "vitest";
import { sandboxed } from "../../src/process/sandbox.js";
import { Supervisor } from "../../src/process/supervisor.js";
import { script } from "../support/programs.js";
import { newWorld, refusal } from "../support/world.js";

// test/live/agents/sandbox.test.ts runs the real bubblewrap.
test("without a bubblewrap that works, there is no executor", async () => {
  const world = newWorld();
  const repo = world.repo({ "a.txt": "a" });
  const bin = world.folder("bin");
  const open = (PATH) => refusal(sandboxed(new Supervisor(), { cwd: repo.dir, env: { ...world.env, PATH } }));
  expect(await open(bin.dir)).toMatchObject({ code: "usage", message: expect.stringMatching(/bwrap is not|Linux/) });
  script(bin, "bwrap", "echo 'bwrap: No permissions to create new namespace' >&2; exit 1");
  expect(await open(`${bin.dir}:${world.env.PATH}`)).toMatchObject({
    code: "usage",
    message: expect.stringMatching(/No permissions|Linux/),
  });
});
