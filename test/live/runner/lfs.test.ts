import { expect, test } from "vitest";
import { run, sh } from "../../runner/support.js";
import { task } from "../../support/ledgers.js";
import { newWorld } from "../../support/world.js";
import { condaBin } from "../programs.js";

test("Git LFS files reach the agent and its checks, and the agent's own reach the remote", async () => {
  const world = newWorld();
  world.env.PATH += `:${condaBin("git-lfs")}`;
  world.folder(".").git("lfs", "install", "--skip-repo");
  const attributes = "*.bin filter=lfs diff=lfs merge=lfs -text\n";
  const { remote } = world.ledger(
    [task("T-1", { verify: ["unit"] })],
    { engine: { checks: { unit: "grep -q large old.bin && grep -q more new.bin" } } },
    { ".gitattributes": attributes, "old.bin": "large\n" },
  );
  const url = `file://${remote.dir}`;
  const { data, warnings } = await run(
    world.clone(url),
    ["--merge", "--retries", "0"],
    sh("{ cat old.bin; echo more; } > new.bin"),
  );
  expect([data.done, warnings]).toMatchObject([[{ id: "T-1" }], []]);
  expect(remote.git("show", "main:new.bin")).toContain("oid sha256:");
  expect(world.clone(url).read("new.bin")).toBe("large\nmore\n");
});
