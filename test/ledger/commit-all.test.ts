import { expect, test } from "vitest";
import { Context } from "../../src/ledger/context.js";
import { newRequestId } from "../../src/ledger/request.js";
import { commitAll } from "../../src/ledger/transaction.js";
import { writingOn } from "../../src/ledger/writing.js";
import { applyPlan, tasksOf } from "../../src/operations/apply-plan.js";
import { claim } from "../../src/operations/writes/claim.js";
import { tasks } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { newWorld } from "../support/world.js";

function claimRequest(repo, actor, id) {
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
