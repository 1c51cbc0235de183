import { expect, test } from "vitest";
import { parseTasks } from "../../src/index.js";
import { config, ledgerText, task } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const SAMPLE = "```yaml\n- id: FAKE-1\n  type: build\n  state: todo\n  owner: unassigned\n  title: Not a task\n```";

/** The shape of the public starters: blank lines between keys, empty lists and nulls. */
const ROOMY = `- id: 028 # padded
  type: build
  state: todo   # for now
  owner: unassigned
  title: 'Keep   "this"'
  x-team: {name: core, size: 007}

  # Why we care
  acceptance:
  - One # first

  labels: [a,   b]
  execution_notes: [] # none yet

  human_review: null

  state_transitions: []
  estimate: 1.10
`;

test("a claim changes its own lines and no others", async () => {
  const text = ledgerText([task("A"), ROOMY, task("B")]);
  const repo = newWorld().repo({ "codifica.json": config(), "work.md": text });
  const { claimed_at: time } = (await repo.as("a").claim({ id: "028" })).task;
  const entry = `\n    - from: todo\n      to: in_progress\n      by: agent:a\n      timestamp: ${time}`;
  expect(repo.read("work.md")).toBe(
    text
      .replace("state: todo   # for now\n  owner: unassigned", "state: in_progress   # for now\n  owner: agent:a")
      .replace("[a,   b]\n", `[a,   b]\n  claimed_at: ${time}\n`)
      .replace("state_transitions: []", `state_transitions:${entry}`),
  );
});

test("unknown keys and comments survive every operation", async () => {
  const repo = newWorld().localLedger([ROOMY]);
  const [agent, human, input] = [repo.as("a"), repo.as("human"), { id: "028" }];
  const reason = { ...input, reason: "Why" };
  await human.edit({ ...input, acceptance: ["Other"], label: "c", description: "a\nb" });
  await agent.claim(input);
  await agent.note({ ...input, text: "Note" });
  await human.block(reason);
  await human.unblock({ ...input, state: "in_progress" });
  await human.reclaim(reason);
  await agent.claim(input);
  await agent.submit({ ...input, summary: "One" });
  await human.review({ ...input, status: "needs_work", note: "No" });
  await agent.rework(reason);
  await human.reject(reason);
  await human.reopen(reason);
  await agent.claim(input);
  await agent.submit({ ...input, summary: "Two" });
  await human.review({ ...input, status: "pass" });
  const { task: done } = await agent.complete(input);
  expect(done.extra).toEqual({ "x-team": { name: "core", size: "007" }, estimate: "1.10" });
  for (const kept of [
    "# padded",
    "# for now",
    "# Why we care",
    "# first",
    "# none yet",
    `'Keep   "this"'`,
    "{name: core, size: 007}",
  ]) {
    expect(repo.read("work.md")).toContain(kept);
  }
});

test("a note with a fence, a --- line and conflict markers stays text", async () => {
  const repo = newWorld().localLedger([task("A"), task("B")]);
  await repo.as("a").claim();
  for (const text of [`See:\n${SAMPLE}\n`, "---\n...\n", "<<<<<<< HEAD\n=======\n>>>>>>> x", "```"]) {
    expect((await repo.as("a").note({ id: "A", text })).task.execution_notes.at(-1).note).toBe(text);
  }
  expect((await repo.as().list()).tasks.map(({ id }) => id)).toEqual(["A", "B"]);
  expect(await repo.as().check({ strict: true })).toEqual({ passed: true, findings: [] });
});

test("only top-level fences that hold tasks count", () => {
  const prose = [
    `<!--\n${SAMPLE}\n-->`,
    SAMPLE.replace(/^/gm, "> "),
    `\`\`\`\`markdown\n${SAMPLE}\n\`\`\`\``,
    `- An example:\n\n${SAMPLE.replace(/^/gm, "  ")}`,
    "```yaml\nsteps:\n  - id: build\n    run: make\n```",
    "```diff\n<<<<<<< HEAD\n```",
  ];
  expect(parseTasks(`${prose.join("\n\n")}\n\n${ledgerText([task("A")])}`).map(({ id }) => id)).toEqual(["A"]);
});

test("conflict markers and an unclosed fence make the ledger unreadable", () => {
  const text = ledgerText([task("A")]);
  expect(() => parseTasks(text.replace("  state: todo\n", "<<<<<<< HEAD\n$&=======\n>>>>>>> x\n"))).toThrow(
    expect.objectContaining({ code: "conflict-markers", line: 8, exitStatus: 4 }),
  );
  expect(() => parseTasks(text.replace("```\n", ""))).toThrow(
    expect.objectContaining({ code: "syntax", line: 5, exitStatus: 4 }),
  );
});
