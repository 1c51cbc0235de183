import { expect, test } from "vitest";
import { task } from "../../support/ledgers.js";
import { newWorld } from "../../support/world.js";
import { BRIEF, Lab } from "./lab.js";

const leaf = (key, title, more = {}) => ({
  key,
  title,
  acceptance: [`${key} exists`],
  allowed_paths: [`${key}/**`],
  ...more,
});

/** The form will be split, and the client waits for another repository. */
const planWith = (dependency) => ({
  tasks: [
    {
      title: "Let people sign in",
      type: "review",
      subtasks: [
        leaf("store", "Keep the sessions"),
        leaf("form", "Build the form"),
        leaf("client", "Call the token API", { depends_on: [dependency, "api#AUTH-7"] }),
      ],
    },
  ],
});
const fenced = (value) => ({ say: `Here is the plan.\n\`\`\`json\n${JSON.stringify(value, null, 2)}\n\`\`\`` });

/** The scene for the task with this title, with which its brief begins. */
const scene = (title, ...steps) => ({
  when: `Title and description[^>]*>[^>]*> ${title}.*${BRIEF}`,
  steps: [...steps, { say: `Did ${title}` }],
});
const writes = (path) => ({ write: [`{{folder}}/${path}`, path] });
const result = (value) => ({ write: ["{{result}}", JSON.stringify(value)] });

const SPLIT = {
  subtasks: ["Lay out the fields", "Show the errors"].map((title) => ({ title, acceptance: ["It shows"] })),
};

const SCRIPT = [
  { when: "Your last plan was refused.*There is no task sessions", steps: [fenced(planWith("store"))] },
  { when: "# Make a plan", steps: [{ read: "README.md" }, fenced(planWith("sessions"))] },
  scene("Keep the sessions", writes("store/sessions.txt")),
  scene("Lay out the fields", writes("form/fields.txt")),
  scene("Show the errors", writes("form/errors.txt")),
  scene("Build the form.*Did Show the errors", result({ status: "done" })),
  scene("Build the form", result(SPLIT)),
  scene("Call the token API", writes("client/tokens.txt")),
];

test("one sentence becomes an epic that awaits sign-off, through plan, approve and run", async () => {
  const world = newWorld();
  const api = newWorld().ledger([task("AUTH-7")]);
  const { repo, remote } = world.ledger(
    [],
    { engine: { ledgers: { api: api.remote.dir } } },
    { "README.md": "A shop" },
  );
  const lab = new Lab(world);
  const run = () =>
    lab.codifica(repo, SCRIPT, "run", "--as", "builder", "--agent", "claude", "--merge", "--workers", "2");
  const titles = (list) => list.map(({ title }) => title).sort();

  const planned = await lab.codifica(repo, SCRIPT, "plan", "Let people sign in", "--agent", "claude", "--sandbox");
  expect(planned.data, planned.stdout).toMatchObject({ rounds: 2, tasks: { length: 4 }, tokens: 3300 });
  expect(planned.requests[1].results[0]).toContain("A shop");
  const epic = planned.data.tasks[0].id;
  expect(await run()).toMatchObject({ requests: [], data: { done: [] } });

  await repo.as("human").approve({ id: epic });
  const first = await run();
  expect(titles(first.data.done), first.stderr).toEqual([
    "Build the form",
    "Keep the sessions",
    "Lay out the fields",
    "Show the errors",
  ]);
  expect(first.data.waiting).toContainEqual(
    expect.objectContaining({ title: "Call the token API", reason: expect.stringContaining("api#AUTH-7") }),
  );

  const other = api.repo.as("ada");
  await other.claim({ id: "AUTH-7" });
  await other.submit({ id: "AUTH-7", summary: "Tokens are issued" });
  await other.complete({ id: "AUTH-7" });
  expect(titles((await run()).data.done)).toEqual(["Call the token API"]);

  const human = repo.as("human");
  expect((await human.status({ fetch: true })).waiting.review_tasks).toMatchObject([{ id: epic }]);
  expect((await human.list({ tree: true })).tasks[0]).toMatchObject({ state: "todo", progress: { done: 5, total: 5 } });
  expect(remote.git("ls-tree", "-r", "--name-only", "main", "client", "form", "store").split("\n")).toEqual([
    "client/tokens.txt",
    "form/errors.txt",
    "form/fields.txt",
    "store/sessions.txt",
  ]);
  expect((await human.audit()).findings).toEqual([]);
});
