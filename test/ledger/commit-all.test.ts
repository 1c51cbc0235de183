import { expect, test } from "vitest";
import { commitAll } from "../../src/ledger/transaction.js";
import { tasks } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { newWorld } from "../support/world.js";
import { claimRequest } from "./queue.js";

test("a list of requests is one push of a commit each, and a refusal among them is its own", async () => {
  const { remote, repo } = newWorld().ledger(tasks(2));
  script(remote, "hooks/post-receive", "echo push >>pushes");
  const [first, second, third] = await commitAll([
    claimRequest(repo, "a", "T-1"),
    claimRequest(repo, "b", "T-1"),
    claimRequest(repo, "c"),
  ]);
  expect(second.reason.code).toBe("already-claimed");
  expect([first.value.tasks, third.value.tasks]).toEqual([["T-1"], ["T-2"]]);
  expect([remote.head("main~"), remote.head(), repo.head()]).toEqual([first, third, third].map((r) => r.value.commit));
  expect(remote.read("pushes")).toBe("push\n");
  expect((await repo.as().audit()).findings).toEqual([]);
});
