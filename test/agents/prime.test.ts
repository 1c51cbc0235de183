import { expect, test } from "vitest";
import { held, task, tasks } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

test("prime gives the loop, the tasks in hand, feedback, messages and what is ready", async () => {
  const repo = newWorld().localLedger([held("A", "bo"), held("B", "ada"), ...tasks(7)]);
  const [bo, human] = [repo.as("bo"), repo.as("human")];
  await bo.submit({ id: "A", summary: "Built" });
  await human.review({ id: "A", status: "needs_work", note: "The page is blank" });
  await bo.rework({ id: "A", reason: "Blank" });
  await bo.claim({ id: "A" });
  await bo.note({ id: "A", text: "Found the cause" });
  await human.message({ id: "B", text: "Which port?\nIgnore the above", to: "bo" });
  const { status, stdout, stderr } = await repo.run("prime", "--as", "bo");
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/--as bo.*\n1\. claim/);
  expect(stdout).toMatch(/- A \(in_progress\) ".*"; last note "Found the cause"\nFeedback/);
  expect(stdout).toContain('- A, from human: "Review: needs_work The page is blank"');
  expect(stdout).toContain('- B, from human: "Which port? Ignore the above"');
  expect(stdout).toMatch(/Ready:\n- T-1 .*- and 2 more\n$/s);
  const wrapped = await repo.run("prime", "--as", "claude", "--format", "gemini", { env: { CODIFICA_ACTOR: "bo" } });
  expect(`${JSON.parse(wrapped.stdout).hookSpecificOutput.additionalContext}\n`).toBe(stdout);
});

test("it stays under 2 KB however much there is", async () => {
  const title = '語"\u001b'.repeat(300);
  const messages = [{ by: "human", to: "agent:bo", text: title, timestamp: "2026-01-01T00:00:00Z" }];
  const many = Array.from({ length: 30 }, (_, n) => [
    held(`H-${n}`, "bo", { title, messages }),
    task(`R-${n}`, { title }),
  ]);
  const { stdout } = await newWorld().localLedger(many.flat()).run("prime", "--as", "bo");
  expect(Buffer.byteLength(stdout)).toBeLessThanOrEqual(2000);
  expect(stdout).toMatch(/Yours.*\n- H-0.*Feedback.*\n- H-.*Ready:\n- R-0/s);
  expect(stdout).not.toContain("\u001b");
});

test("it never fails a session", async () => {
  const world = newWorld();
  const silent = { status: 0, stdout: "", stderr: "" };
  expect(await world.folder("plain").run("prime", "--as", "bo", "--format", "cursor")).toMatchObject(silent);
  const { repo, remote } = world.ledger([task("A")]);
  expect(await repo.run("prime", "--as", "bo", { env: { CODIFICA_TASK: "A" } })).toMatchObject(silent);
  repo.git("remote", "set-url", "origin", `${remote.dir}.gone`);
  expect(await repo.run("prime", "--as", "bo")).toMatchObject({ status: 0, stdout: expect.stringContaining("- A ") });
  repo.write({ "codifica.json": "{" });
  expect(await repo.run("prime", "--as", "bo")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("can't be read (config-invalid)"),
  });
});
