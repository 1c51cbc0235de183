import { describe, expect, test } from "vitest";
import { END, held, inTask, task } from "../support/ledgers.js";
import { by, configure, found, replayedBy, teamRepo } from "./team.js";

const TASKS = [held("A", "a", { allowed_paths: ["src/**"] }), task("B")];
const BRANCH = "build/A-task-a";
const set = (settings) => configure(({ engine }) => Object.assign(engine, settings));

/** Commits on main as the human, and goes back to the branch. */
function decide(repo, files) {
  repo.git("switch", "-q", "main");
  repo.commit("Decide", files, by("lead"));
  repo.git("switch", "-q", "-");
}

function onBranch() {
  const repo = teamRepo(TASKS);
  repo.git("switch", "-q", "-c", BRANCH);
  return repo;
}

describe("code is judged by the ledger at its time", () => {
  test("so a later decision counts on an older branch, for and against it", async () => {
    const repo = onBranch();
    decide(repo, { "work.md": inTask("A", ["- src/**", "- src/**\n    - README.md"]) });
    repo.commit("Document it", { "README.md": "x" }, by("a"));
    repo.commit("Before the lock", { "src/a": "1" }, by("a"));
    decide(repo, set({ locks: [{ glob: "src/a" }] }));
    expect(await found(repo, "main..HEAD")).toEqual([]);
    repo.commit("Under the lock", { "src/a": "2" }, by("a"));
    expect(await found(repo, "main..HEAD")).toEqual(["path-locked"]);
    decide(repo, set({ locks: [], halted: [{ reason: "Stop" }] }));
    repo.commit("Under the halt", { "src/b": "1" }, by("a"));
    expect(await found(repo, "HEAD~..HEAD")).toEqual(["halted"]);
  });

  test("and an amend is as late as it is made", async () => {
    const repo = onBranch();
    repo.commit("Work", { "src/b": "1" }, by("a"));
    decide(repo, set({ locks: [{ glob: "src/a" }] }));
    repo.write({ "src/a": "1" });
    repo.git("add", "-A");
    repo.git("commit", "-q", "--amend", "--no-edit", replayedBy("a"));
    expect(await found(repo, "main..HEAD")).toEqual(["path-locked"]);
  });

  test("also when a human rebases or squashes it after a halt", async () => {
    const repo = onBranch();
    const work = repo.commit("Work", { "src/a": "1" }, by("a"));
    decide(repo, set({ halted: [{ reason: "Stop" }] }));
    repo.git("switch", "-q", "main");
    repo.git("branch", "-q", "-D", BRANCH);
    repo.git("cherry-pick", work, replayedBy("lead"));
    expect(await found(repo, "HEAD~..HEAD")).toEqual([]);
    repo.git("commit", "-q", "--amend", "--reset-author", "-m", "A: work (#1)", by("a", "lead"));
    expect(await found(repo, "HEAD~..HEAD")).toEqual([]);
  });

  test("and a file that is allowed when it is merged passes", async () => {
    const repo = onBranch();
    repo.commit("Document it", { "README.md": "x" }, by("a"));
    decide(repo, { "work.md": inTask("A", ["- src/**", "- src/**\n    - README.md"]) });
    expect(await found(repo, "main..HEAD")).toEqual(["out-of-scope"]);
    repo.git("switch", "-q", "main");
    repo.git("merge", "-q", "--no-edit", BRANCH, by("lead"));
    expect(await found(repo)).toEqual([]);
  });
});

test("every commit on a task's branch is that task's, unless a known human made it", async () => {
  const repo = onBranch();
  repo.commit("Document it", { "README.md": "x" }, by("lead"));
  repo.commit("Work", { "src/a": "x" }, by("a"));
  await repo.as("a").submit({ id: "A", summary: "Made" });
  expect(await found(repo)).toEqual([]);
  const stray = repo.commit("B: after the submission", { "docs/a.md": "x" }, by("someone"));
  const expected = [{ code: "out-of-scope", commit: stray, task: "A", actor: "agent:a" }];
  expect((await repo.as().audit()).findings).toMatchObject(expected);
  repo.git("switch", "-q", "main");
  repo.git("merge", "-q", "-m", `Merge pull request #1 from team/${BRANCH}`, BRANCH, by("lead"));
  repo.git("branch", "-q", "-D", BRANCH);
  expect((await repo.as().audit()).findings).toMatchObject(expected);
});

test("a squash gets its branch's verdict, and only warns where the branch is gone", async () => {
  const repo = onBranch();
  const squashed = async (committer = "lead") => {
    repo.git("switch", "-q", "-C", "main", start);
    repo.git("merge", "-q", "--squash", BRANCH);
    repo.commit("A: work (#1)", {}, by("a", committer));
    return found(repo, "HEAD~..HEAD");
  };
  const start = repo.head();
  repo.commit("Work", { "src/a": "x" }, by("a"));
  repo.commit("Fix up", { "README.md": "x", "work.md": inTask("A", [END, "  priority: high\n"]) }, by("lead"));
  expect(await squashed()).toEqual([]);
  repo.git("switch", "-q", BRANCH);
  repo.git("reset", "-q", "--hard", "HEAD~");
  repo.commit("Stray", { "README.md": "x" }, by("a"));
  expect(await squashed("noreply@github.com")).toEqual(["out-of-scope"]);
  repo.git("branch", "-q", "-D", BRANCH);
  expect(await found(repo, "HEAD~..HEAD")).toEqual(["out-of-scope?"]);
  repo.git("commit", "-q", "--amend", "--no-edit", replayedBy("a"));
  expect(await found(repo, "HEAD~..HEAD")).toEqual(["out-of-scope"]);
});

test("a squash of just what was submitted passes in a clone that never had the branch", async () => {
  const repo = onBranch();
  repo.commit("Work", { "src/a": "x" }, by("a"));
  repo.commit("Fix up", { "README.md": "x" }, by("lead"));
  await repo.as("a").submit({ id: "A", summary: "Made" });
  expect(repo.warnings.map(({ code }) => code)).not.toContain("out-of-scope");
  repo.git("switch", "-q", "main");
  repo.git("merge", "-q", "--squash", BRANCH);
  repo.commit("A: work (#1)", {}, by("a", "lead"));
  repo.git("branch", "-q", "-D", BRANCH);
  expect(await found(repo.world.clone(`file://${repo.dir}`))).toEqual([]);
});

describe("a revert", () => {
  test("of a human's own block passes, alone in its range too, and an agent's of that block doesn't", async () => {
    const repo = teamRepo(TASKS);
    await repo.as("a").submit({ id: "A", summary: "Made" });
    const { commit } = await repo.as("human").block({ id: "A", reason: "Wait" });
    const last = (await repo.as("b").claim({ id: "B" })).commit;
    repo.git("revert", "--no-edit", commit, by("lead"));
    expect([await found(repo), await found(repo, "HEAD~..HEAD")]).toEqual([[], []]);
    repo.git("reset", "-q", "--hard", last);
    repo.git("revert", "--no-edit", commit, by("a"));
    expect(await found(repo)).toContain("history-rewritten");
    repo.git("reset", "-q", "--hard", last);
    repo.git("revert", "--no-edit", last, by("b"));
    expect(await found(repo)).toContain("history-rewritten");
  });

  test("of an agent's own stray file passes, in the pre-commit hook too", async () => {
    const repo = onBranch();
    repo.commit("Stray", { "README.md": "x", "infra/new.tf": "x" }, by("a"));
    repo.commit("More", { "README.md": "y" }, by("a"));
    repo.write({ "README.md": "Hello\n", "infra/new.tf": null });
    repo.git("add", "-A");
    expect((await repo.as("a").check({ staged: true })).findings).toEqual([]);
    repo.commit("Take it out", {}, by("a"));
    expect([await found(repo), await found(repo, "HEAD~..HEAD")]).toEqual([[], []]);
    repo.git("revert", "--no-edit", "HEAD", by("a"));
    const again = ["out-of-scope", "out-of-scope"];
    expect([await found(repo), await found(repo, "HEAD~..HEAD")]).toEqual([again, again]);
  });

  test("excuses neither undoing a human's change, nor a violation that was used or is still published", async () => {
    const repo = teamRepo([...TASKS, task("C", { depends_on: ["B"] })]);
    const start = repo.commit("Scale", { "infra/prod.tf": "2" }, by("lead"));
    repo.git("revert", "--no-edit", "HEAD", by("a"));
    expect(await found(repo, "HEAD~..HEAD")).toEqual(["out-of-scope"]);

    repo.git("reset", "-q", "--hard", start);
    const forged = repo.commit("Done", { "work.md": inTask("B", ["todo", "done"]) }, by("a"));
    await repo.as("a").claim({ id: "C" });
    repo.git("revert", "--no-edit", forged, by("a"));
    expect(await found(repo)).toContain("transition-illegal");

    repo.git("reset", "-q", "--hard", start);
    repo.commit("Stray", { "infra/prod.tf": "3" }, by("a"));
    repo.git("branch", "side");
    repo.commit("Later", { "src/a": "x" }, by("a"));
    repo.git("switch", "-q", "side");
    repo.git("revert", "--no-edit", "HEAD", by("a"));
    expect(await found(repo)).toEqual(["out-of-scope"]);
  });
});
