import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { newWorld, ROOT } from "../support/world.js";

test("the demo runs to its end", async () => {
  const options = { cwd: ROOT, env: newWorld().env };
  const { stdout: output } = await promisify(execFile)(process.execPath, ["examples/demo/demo.mjs"], options);
  expect(output).toContain("error[human-only]");
  expect(output.match(/ completed LINK-/g)).toHaveLength(7);
  expect(output).toMatch(/Published 1 edit.*Passed: no findings.*by agent:cy.*Failed: 1 error/s);
});
