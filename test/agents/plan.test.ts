import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { task } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { newWorld } from "../support/world.js";

const GOOD = {
  cost_usd: 0.25,
  tasks: [
    {
      title: "Greet",
      proposed: false,
      allowed_paths: ["src/**"],
      subtasks: [
        { key: "text", title: "The text", acceptance: ["It says hello"], allowed_paths: ["src/text/**"] },
        { title: "The page", acceptance: ["It shows"], depends_on: ["text", "OLD-1"], proposed: false },
      ],
    },
  ],
};
const BAD = {
  cost_usd: 0.25,
  tasks: [
    {
      title: "Greet",
      allowed_paths: ["src/**"],
      subtasks: [{ title: "Wide", acceptance: ["x"], allowed_paths: ["**"] }, { title: "Vague" }],
    },
  ],
};

/** A planner that gives these answers in turn, keeps its prompts, and makes a mess of its folder. */
function project(answers, settings = {}) {
  const world = newWorld();
  const { repo, remote } = world.ledger([task("OLD-1")], settings, { "src/a.txt": "the-source" });
  const side = world.folder("side");
  side.write(Object.fromEntries(answers.map((answer, index) => [`answer-${index}`, JSON.stringify(answer)])));
  const body = `n=$(ls ${side.dir} | grep -c prompt); cat - src/a.txt > ${side.dir}/prompt-$n
case $CODIFICA_RESULT in */.git/*) exit 1;; esac
echo changed > src/a.txt; cp ${side.dir}/answer-$n "$CODIFICA_RESULT"`;
  return { world, repo, remote, side, planner: script(side, "planner", body) };
}

test("a plan that breaks rules goes back with every finding, and lands proposed in one commit", async () => {
  const { world, repo, remote, side, planner } = project([BAD, GOOD], { engine: { checks: { unit: "true" } } });
  repo.write({ "../goal.md": "Greet the user\n# politely" });
  const before = remote.head();
  const plan = () => repo.json("plan", "../goal.md", "--as", "human", "--op-id", "greet", "--", planner);
  const { status, data } = await plan();
  expect((await plan()).data).toMatchObject({ rounds: 0, commit: data.commit, tasks: data.tasks });
  expect(data.tasks[0].execution_notes).toMatchObject([{ cost_usd: 0.5 }]);
  expect([status, data.rounds, data.cost_usd]).toEqual([0, 2, 0.5]);
  expect(side.read("prompt-0")).toMatch(/> Greet the user\n> # politely.*There are: unit.*> OLD-1 .*the-source$/s);
  expect(side.read("prompt-1")).toMatch(/\("Wide"\) may change \*\*/);
  expect(side.read("prompt-1")).toMatch(/acceptance-missing: .*\("Vague"\)/);
  const [epic, text] = data.tasks.map(({ id }) => id);
  expect(data.tasks).toMatchObject([
    { type: "review" },
    { parent: epic },
    { parent: epic, depends_on: [text, "OLD-1"] },
  ]);
  for (const each of data.tasks) expect(each).toMatchObject({ proposed: true, written_by: "agent:planner" });
  expect(remote.git("diff", "--name-only", before, "main")).toBe("work.md");
  expect(remote.head("main~1")).toBe(before);
  expect([repo.git("status", "--porcelain"), repo.git("worktree", "list").split("\n").length]).toEqual(["", 1]);
  expect(readdirSync(world.dir).filter((name) => name.includes("worktrees"))).toEqual([]);
  const ready = async () => (await repo.as("bo").ready()).tasks.map(({ id }) => id);
  expect(await ready()).toEqual(["OLD-1"]);
  await repo.as("human").approve({ id: epic });
  expect(await ready()).toEqual(["OLD-1", text]);
  expect((await repo.as().audit()).findings).toEqual([]);
});

test("a command may print its plan, and the tree is shown for approval", async () => {
  const { repo } = project([]);
  const yaml = "- title: Greet\n  subtasks:\n    - title: The text\n      acceptance: [It says hello]\n";
  const { status, stdout } = await repo.run("plan", "Greet the user", "--prefix", "G", "--", "printf", "%s", yaml);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/G-\d+ Greet\n {2}G-\d+ The text\n {4}- It says hello\n.*approve G-/s),
  ]);
});

test("a plan that stays wrong, a question and a failure add nothing", async () => {
  const { repo, remote, planner } = project([BAD, BAD, { status: "blocked", note: "Which user?" }]);
  const head = remote.head();
  const refused = await repo.json("plan", "Greet", "--retries", "1", "--", planner);
  expect(refused).toMatchObject({ status: 1, error: { message: expect.stringMatching(/Wide.*Vague|Vague.*Wide/) } });
  expect(JSON.parse(repo.read(/kept in \S*?(\.git\S+),/.exec(refused.error.hint)[1]))).toEqual(BAD.tasks);
  expect(await repo.json("plan", "Greet", "--", planner)).toMatchObject({
    status: 1,
    error: { message: expect.stringContaining("Which user?") },
  });
  expect((await repo.json("plan", "Greet", "--", "false")).error.message).toBe("The agent exited with status 1.");
  expect([remote.head(), repo.git("worktree", "list").split("\n").length]).toEqual([head, 1]);
});

test("what would refuse any plan is found before the agent is asked", async () => {
  const { repo, side, planner } = project([GOOD], { rules: { allowed_agents: ["agent:bo"] } });
  for (const [code, ...args] of [
    ["agent-not-allowed", "Greet"],
    ["task-unknown", "Greet", "--as", "bo", "--parent", "NONE"],
    ["usage", "missing.md", "--as", "bo"],
  ])
    expect((await repo.json("plan", ...args, "--", planner)).error.code).toBe(code);
  expect(side.has("prompt-0")).toBe(false);
});
