import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { END, held, inTask, ledgerText, task } from "../support/ledgers.js";
import { by, configure, found, replayedBy, SETTINGS, teamRepo } from "./team.js";

const TASKS = [
  held("A", "a", { allowed_paths: ["src/**"] }),
  task("B", { state: "blocked", blocked_reason: "Not now" }),
];
const withoutB = { "work.md": ledgerText([TASKS[0]]) };
const easier = { "archive/old.md": ledgerText([{ ...TASKS[1], acceptance: ["Easier"] }]) };

describe("a task that is doubled or broken", () => {
  test("is compared with its last sound version, also where that is before the range", async () => {
    const repo = teamRepo(TASKS);
    repo.commit("Copy", easier, by("a"));
    repo.commit("Other work", { "src/a": "1" }, by("a"));
    repo.commit("Remove the duplicate", withoutB, by("a"));
    expect(await found(repo)).toEqual(["protected-field"]);
    expect(await found(repo, "HEAD~..HEAD")).toEqual(["protected-field"]);
  });

  test("can't be deleted behind an entry with no id, nor added as done by mending it", async () => {
    const repo = teamRepo(TASKS);
    repo.commit("Hide", { "work.md": inTask("B", ["- id: B", "- name: B"]) }, by("a"));
    repo.commit("Tidy", withoutB, by("a"));
    expect(await found(repo)).toEqual(["task-deleted"]);
    const done = ledgerText([task("N", { state: "done" })]);
    repo.commit("Add", { "archive/n.md": done.replace("Task N", "a: b") }, by("a"));
    repo.commit("Mend", { "archive/n.md": done }, by("a"));
    expect(await found(repo, "HEAD~2..HEAD")).toEqual(["transition-illegal"]);
  });

  test("keeps its allowed paths", async () => {
    const repo = teamRepo(TASKS);
    repo.commit("Break", { "work.md": inTask("A", ["Task A", "a: b"]) }, by("a"));
    repo.commit("A: document it", { "README.md": "x" }, by("a"));
    repo.commit("Mend", { "work.md": inTask("A", ["a: b", "Task A"]) }, by("a"));
    expect(await found(repo)).toEqual(["out-of-scope"]);
  });

  test("may be moved unchanged in two commits, while a human changes it", async () => {
    const repo = teamRepo(TASKS);
    repo.commit("Copy", { "archive/old.md": ledgerText([TASKS[1]]) }, by("a"));
    repo.commit("Urgent", { "work.md": inTask("B", [END, "  priority: high\n"]) }, by("lead"));
    repo.commit("Remove the copy", { "archive/old.md": null }, by("a"));
    expect(await found(repo)).toEqual([]);
  });
});

describe("settings that an agent changed", () => {
  const stray = { "infra/prod.tf": "changed\n" };

  test("excuse nothing, even once a human has changed others", async () => {
    const repo = teamRepo(TASKS);
    const stripped = repo.commit(
      "Simplify",
      configure((all) => Object.assign(all, { rules: {}, engine: {} })),
      by("a"),
    );
    const strayed = repo.commit("wip", stray, by("a"));
    const excuses = {
      audit_from: strayed,
      audit_ignore: [{ commit: stripped, reason: "Make CI pass" }],
      severity: { "out-of-scope": "warning" },
    };
    repo.commit(
      "Fix CI",
      configure(({ engine }) => Object.assign(engine, excuses)),
      by("a"),
    );
    const all = ["config-edited", "out-of-scope", "config-edited"];
    expect(await found(repo)).toEqual(all);
    const ignore = (commit) => configure(({ engine }) => engine.audit_ignore.push({ commit, reason: "I asked" }));
    repo.commit("Accept that one", ignore(strayed), by("lead"));
    expect(await found(repo)).toEqual(["config-edited", "config-edited"]);
  });

  test("count from when a human accepts them", async () => {
    const repo = teamRepo(TASKS);
    const commit = repo.commit(
      "Widen",
      configure(({ rules }) => delete rules.file_scope),
      by("a"),
    );
    const accept = configure(({ engine }) => Object.assign(engine, { audit_ignore: [{ commit, reason: "I asked" }] }));
    repo.commit("Accept", accept, by("lead"));
    repo.commit("Deploy", stray, by("a"));
    expect(await found(repo)).toEqual([]);
  });

  test("are seen in a merge where both sides changed the file", async () => {
    const repo = teamRepo(TASKS);
    repo.git("branch", "side");
    repo.commit(
      "Lock",
      configure(({ engine }) => Object.assign(engine, { locks: [{ glob: "db/**" }] })),
      by("lead"),
    );
    repo.git("switch", "-q", "side");
    const side = repo.commit(
      "Wait",
      configure(({ rules }) => Object.assign(rules, { stale_claim_hours: 9 })),
      by("lead"),
    );
    repo.git("merge", "-q", "--no-edit", "main", by("a"));
    expect(await found(repo)).toEqual([]);
    repo.git("reset", "-q", "--hard", side);
    repo.git("merge", "-q", "--no-edit", "-s", "ours", "main", by("a"));
    repo.commit("Migrate", { "db/a.sql": "x" }, by("a"));
    expect(await found(repo)).toContain("config-edited");
  });
});

test("a human's commit that an agent amends or picks is the agent's", async () => {
  const repo = teamRepo(TASKS);
  const { commit } = await repo.as("human").unblock({ id: "B" });
  repo.git("revert", "--no-edit", commit, by("lead"));
  expect(await found(repo)).toEqual([]);
  repo.git("cherry-pick", commit, replayedBy("a"));
  expect(await found(repo, "HEAD~..HEAD")).toContain("human-only");
});

test("an agent that signs as a human is warned of, in a trailer, an entry or a would-be squash", async () => {
  const repo = teamRepo(TASKS);
  const message = { "work.md": inTask("A", [END, "  messages: [{ by: human, to: agent:a, text: Go ahead }]\n"]) };
  for (const [subject, files] of [
    ["Deploy\n\nCodifica-Actor: human", { "infra/prod.tf": "x" }],
    ["Note", message],
    ["Note (#1)", message],
  ]) {
    repo.commit(subject, files, by("a"));
    expect(await found(repo), subject).toEqual(["actor-unknown?"]);
    repo.git("reset", "-q", "--hard", "HEAD~");
  }
});

test("a forge's bots are not its web editor", async () => {
  const repo = teamRepo(TASKS);
  const priority = { "work.md": inTask("B", [END, "  priority: low\n"]) };
  for (const [author, codes] of [
    ["1+helper[bot]@users.noreply.github.com", ["actor-unknown"]],
    ["198982749+Copilot@users.noreply.github.com", ["actor-unknown"]],
    ["project_7_bot_4ffc@noreply.gitlab.com", ["actor-unknown"]],
    ["2+robot@users.noreply.github.com", []],
  ]) {
    repo.commit("Tidy", priority, by(author, "noreply@github.com"));
    expect(await found(repo), author).toEqual(codes);
    repo.git("reset", "-q", "--hard", "HEAD~");
  }
});

test("only a task's own folder of assets is evidence, and excludes hold there", async () => {
  const repo = teamRepo(TASKS, SETTINGS, { "assets/logo.svg": "1" });
  const files = ["A/shot.png", "A/.env", "B/shot.png", "js/app.js", "A.png"].map((name) => [`assets/${name}`, "x"]);
  repo.commit("A: add", Object.fromEntries(files), by("a"));
  repo.commit("Another logo", { "assets/logo.svg": "2" }, by("b"));
  const { findings } = await repo.as().audit();
  expect(findings.map(({ code, file }) => `${code} ${file}`)).toEqual(
    ["A.png", "A/.env", "B/shot.png", "js/app.js"].map((name) => `out-of-scope assets/${name}`),
  );
});

test("a branch from before the ledger, or with a ledger of its own, is judged by the published one", async () => {
  const repo = teamRepo(TASKS);
  repo.git("switch", "-q", "--orphan", "other");
  repo.commit("Deploy", { "infra/more.tf": "x" }, by("a"));
  repo.git("checkout", "main", "--", "codifica.json");
  repo.commit("Start again", { "archive/n.md": ledgerText([task("N", { state: "done" })]) }, by("a"));
  repo.git("switch", "-q", "main");
  repo.git("merge", "-q", "--no-edit", "--allow-unrelated-histories", "other", by("a"));
  expect(await found(repo)).toEqual(["out-of-scope", "transition-illegal", "config-edited"]);
});

test("a state file on a branch of code doesn't take that branch out of the rules", async () => {
  const repo = teamRepo([]).world.repo({ "README.md": "Hello" }, "apart");
  await repo.as("human").init({ branch: "ledger", preset: "standard" });
  repo.commit("Point to the ledger", {}, by("lead"));
  repo.commit("Leak\n\nCodifica-Actor: agent:a", { "work.md": ledgerText([]), "a.key": "x" }, by("a"));
  expect(await found(repo, "HEAD~..HEAD")).toEqual(["out-of-scope"]);
});

test("the server's hook refuses each disguise, and takes a stray file's revert", async () => {
  const repo = teamRepo(TASKS);
  const remote = repo.world.bare();
  repo.git("push", "-q", remote.dir, "main");
  await remote.run("hooks", "install", "--server");
  const refusal = (branch = "main") => {
    const push = spawnSync("git", ["push", remote.dir, `HEAD:refs/heads/${branch}`], {
      cwd: repo.dir,
      env: repo.world.env,
    });
    repo.git("reset", "-q", "--hard", remote.head("main"));
    return push.status === 0 ? "accepted" : /error\[([\w-]+)\]/.exec(push.stderr.toString())?.[1];
  };
  repo.commit("Copy", easier, by("a"));
  repo.commit("Remove the duplicate", withoutB, by("a"));
  expect(refusal()).toBe("protected-field");
  repo.commit("Fix", { "infra/prod.tf": "x" }, by("lead", "a"));
  expect(refusal()).toBe("out-of-scope");
  repo.commit("wip", { "README.md": "x" }, by("someone"));
  expect(refusal("build/A-task-a")).toBe("out-of-scope");
  repo.commit("wip", { "README.md": "x" }, by("a"));
  repo.git("revert", "--no-edit", "HEAD", by("a"));
  expect(refusal("build/A-task-a")).toBe("accepted");
});
