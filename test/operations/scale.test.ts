import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ledgerText } from "../support/ledgers.js";
import { BIN, newWorld, type Repo, refusal, World } from "../support/world.js";

const COUNT = 10_000;
const items = (item) => Array.from({ length: COUNT }, (_, index) => item(index + 1));

/** Tasks in every state, with long titles and many owners, so that every list in `status` is full. */
function busy(n) {
  const state = ["todo", "in_progress", "to_be_tested", "done", "blocked"][n % 5];
  const owner = state === "todo" ? "unassigned" : `agent:worker-with-a-long-name-${n % 200}`;
  const more = {
    todo: "  labels: [backend, frontend, infrastructure]\n",
    in_progress: "  claimed_at: 2020-01-01T00:00:00Z\n  execution_notes:\n    - request: block\n",
    blocked: "  blocked_reason: Waits\n  messages:\n    - to: human\n",
  }[state];
  return `- id: FEATURE-${n}\n  type: investigate\n  state: ${state}\n  owner: ${owner}\n  title: ${"A long title. ".repeat(12)}\n${more ?? ""}`;
}

let large: Repo;
beforeAll(() => {
  large = new World().localLedger(items(busy));
});
afterAll(() => large.world.remove());

test("the default output of ready and status stays under 2 KB", async () => {
  for (const [command, total] of [
    ["ready", "Showing 10 of 2000"],
    ["status", "10000 tasks"],
  ]) {
    const { status, stdout, stderr } = await large.run(command);
    expect([status, stdout]).toEqual([0, expect.stringContaining(total)]);
    expect(Buffer.byteLength(stdout + stderr)).toBeLessThan(2000);
  }
});

test("10,000 tasks arrive whole through a slow pipe", async () => {
  const child = spawn(process.execPath, [BIN, "list", "--json", "--limit", "0"], {
    cwd: large.dir,
    env: large.world.env,
  });
  const closed = once(child, "close");
  const chunks = [];
  for await (const chunk of child.stdout) {
    chunks.push(chunk);
    await sleep(10);
  }
  const { tasks } = JSON.parse(Buffer.concat(chunks)).data;
  expect([tasks.length, tasks.at(-1).id, await closed]).toEqual([COUNT, "FEATURE-10000", [0, null]]);
});

test("into head, a list ends quietly", async () => {
  const line = '("$0" "$1" list --limit 0 $2; echo "status $?" >&2) | head $3';
  for (const [flag, cut, start] of [
    ["--json", "-c10", '{"ok":true'],
    ["--format=csv", "-1", "id,type"],
  ]) {
    const options = { cwd: large.dir, env: large.world.env };
    const { stdout, stderr } = await promisify(execFile)("sh", ["-c", line, process.execPath, BIN, flag, cut], options);
    expect([stdout.slice(0, start.length), stderr]).toEqual([start, "status 0\n"]);
  }
});

/** Each task waits on the next one down the file, so that following the first goes all the way. */
const link = (n, next = n < COUNT ? `C-${n + 1}` : "") =>
  `- id: C-${n}\n  type: test\n  state: todo\n  owner: unassigned\n  title: Step ${n}\n  depends_on: [${next}]\n`;

test("a chain of 10,000 dependencies goes through every command", async () => {
  const repo = newWorld().localLedger(
    items(link),
    { engine: { allow_release: true } },
    { "more.csv": "id,title\nM-1,More\n" },
  );
  const [ledger, agent] = [repo.as("human"), repo.as("a")];
  const [first, last] = [{ id: `C-${COUNT}` }, { id: "C-1" }];
  const why = { ...first, reason: "Why" };
  expect((await ledger.ready()).tasks).toMatchObject([first]);
  expect((await ledger.list({ sort: "id", text: "step" })).total).toBe(COUNT);
  expect((await ledger.show(last)).waiting_on).toEqual(["C-2"]);
  expect((await ledger.brief(last)).dependencies).toMatchObject([{ id: "C-2" }]);
  expect((await ledger.status()).ready).toBe(1);
  expect((await ledger.graph({ id: "C-5000" })).critical_path).toHaveLength(COUNT);
  expect((await refusal(ledger.edit({ ...first, dependsOn: "C-1" }))).code).toBe("dependency-cycle");
  await ledger.add({ title: "After all", type: "test", dependsOn: "C-1" });
  await ledger.import({ format: "table", path: "more.csv" });
  await ledger.reject(why);
  await ledger.reopen(why);
  await agent.claim(first);
  await agent.release(why);
  await agent.claim(first);
  await agent.note({ ...first, text: "Note" });
  await ledger.block(why);
  await ledger.unblock({ ...first, state: "in_progress" });
  await ledger.reclaim(why);
  await ledger.claim(first);
  await ledger.submit({ ...first, summary: "Once" });
  await ledger.review({ ...first, status: "needs_work", note: "No" });
  await ledger.rework(why);
  await ledger.claim(first);
  await ledger.complete({ ...first, summary: "Twice" });
  await ledger.message({ ...first, to: "a", text: "Done" });
  await ledger.halt({ reason: "Why" });
  await ledger.resume();
  await ledger.lock({ glob: "src/**", reason: "Why" });
  await ledger.unlock({ glob: "src/**" });
  repo.write({ "work.md": (text) => text.replace("title: Step 2\n", "title: By hand\n") });
  expect((await ledger.sync()).commit).toBe(repo.head());
  expect((await agent.inbox()).messages).toHaveLength(1);
  expect((await ledger.archive()).tasks).toMatchObject([first]);
  expect((await ledger.wait(first)).tasks).toMatchObject([{ state: "done" }]);
  expect((await ledger.report()).total).toMatchObject({ tasks: COUNT + 2, done: 1, reworks: 1 });
  expect((await ledger.check()).passed).toBe(true);
  expect((await ledger.doctor()).checks).toContainEqual(expect.objectContaining({ name: "tasks", status: "ok" }));
  expect((await ledger.audit()).passed).toBe(true);
  expect((await ledger.log(last)).events).toMatchObject([{ kind: "add" }]);
  expect((await repo.run("graph", "--format", "dot")).stdout.match(/->/g)).toHaveLength(COUNT);

  repo.write({ "work.md": ledgerText(items((n) => link(n, `C-${(n % COUNT) + 1}`))) });
  expect((await ledger.check()).findings[0].code).toBe("dependency-cycle");
  expect((await ledger.graph()).critical_path).toEqual([]);
});
