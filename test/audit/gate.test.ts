import { expect, test } from "vitest";
import { END, inTask, task } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";
import { by, found, replayedBy, teamRepo, withEngine } from "./team.js";

const BRANCH = "build/A-task-a";
const TASKS = [task("A", { allowed_paths: ["src/**"] }), task("B")];

async function gated(repo, input, env) {
  const { passed, task, findings } = await repo.as(undefined, env).gate(input);
  expect(passed).toBe(findings.every(({ severity }) => severity !== "error"));
  return [task, ...findings.map(({ code }) => code)];
}

async function working(engine = {}, tasks = TASKS) {
  const repo = teamRepo(tasks, withEngine(engine));
  await repo.as("a").claim({ id: "A" });
  repo.git("switch", "-q", "-c", BRANCH);
  repo.commit("Work", { "src/a": "1\n" }, by("a"));
  return repo;
}

test("a branch may merge only while its task is held, in scope and unlocked", async () => {
  const repo = await working();
  expect(await gated(repo)).toEqual(["A"]);
  repo.commit("Fix up", { "README.md": "x" }, by("lead"));
  expect(await gated(repo)).toEqual(["A"]);
  await repo.as("human").lock({ glob: "src/a", reason: "Release" });
  expect(await gated(repo)).toEqual(["A", "path-locked"]);
  await repo.as("human").unlock({ glob: "src/a" });
  repo.commit("wip", { "docs/a.md": "x" }, by("someone"));
  expect(await gated(repo)).toEqual(["A", "out-of-scope"]);
  await repo.as("human").edit({ id: "A", allowedPaths: ["src/**", "docs/**"] });
  expect(await gated(repo)).toEqual(["A"]);
  await repo.as("human").reject({ id: "A", reason: "Not wanted" });
  expect(await gated(repo)).toEqual(["A", "work-unclaimed"]);
});

test("a required review has to cover the branch's change, in any shape", async () => {
  const repo = await working({ require_review: true, checks: { unit: "true" } }, [{ ...TASKS[0], verify: ["unit"] }]);
  expect(await gated(repo)).toEqual(["A", "review-required"]);
  const commit = repo.head();
  await repo.as("a").submit({ id: "A", summary: "Made" });
  expect(await gated(repo)).toEqual(["A", "review-required"]);
  await repo.as("human").review({ id: "A", status: "needs_work", note: "Too wide" });
  expect(await gated(repo)).toEqual(["A", "review-required"]);
  await repo.as("human").review({ id: "A", status: "pass" });
  repo.git("rebase", "-q", "main", replayedBy("a"));
  expect(await repo.as().gate()).toMatchObject({
    passed: true,
    task: "A",
    findings: [],
    evidence: {
      branch: BRANCH,
      commit: repo.head(),
      files: ["src/a"],
      claim: { by: "agent:a" },
      submission: { by: "agent:a", commit, current: true },
      checks: [{ name: "unit", passed: true, commit }],
      reviews: [{ status: "needs_work" }, { by: "human", status: "pass", commit, current: true }],
    },
  });
  repo.commit("One more thing", { "src/a": "2\n" }, by("a"));
  expect(await gated(repo)).toEqual(["A", "review-outdated"]);

  const { status, stdout } = await repo.run("gate", "--format", "github");
  expect(status).toBe(1);
  expect(stdout).toMatch(/^Check +unit passed on \w{8}\n/m);
  expect(stdout).toMatch(/^::error file=work.md,line=\d+,title=codifica review-outdated::/m);
  expect(JSON.parse((await repo.run("gate", "--format", "sarif")).stdout).runs[0].results).toHaveLength(1);
});

test("the branch's own copy of the ledger vouches for nothing", async () => {
  const repo = await working({ require_review: true });
  const pass = inTask("A", ["state: in_progress", "state: to_be_tested"], [END, "  human_review: { status: pass }\n"]);
  repo.commit("Passed", { "work.md": pass }, by("a"));
  expect(await gated(repo)).toEqual(expect.arrayContaining(["review-required", "review-edited"]));
});

test("the task is found from the option, the branch, the pull request or the commits", async () => {
  const repo = await working();
  const [base, head] = [repo.head("main"), repo.head()];
  repo.git("switch", "-q", "--detach");
  expect(await gated(repo)).toEqual(["A"]);
  repo.git("branch", "-q", "-m", BRANCH, "feature");
  expect(await gated(repo)).toEqual([null, "work-unclaimed"]);
  expect(await gated(repo, { range: "main..feature", task: "A" })).toEqual(["A"]);
  expect(await gated(repo, { task: "B" })).toEqual(["B", "work-unclaimed"]);
  expect(await codeOf(gated(repo, { task: "Z" }))).toBe("task-unknown");
  expect(await codeOf(gated(repo, { range: "main..nowhere" }))).toBe("usage");

  const onActions = (name, ref, title) => {
    repo.write({
      "../event.json": JSON.stringify({ pull_request: { base: { sha: base }, head: { sha: head, ref }, title } }),
    });
    return { [name]: "true", GITHUB_EVENT_PATH: repo.path("../event.json") };
  };
  const onGitLab = (branch, title) => ({
    GITLAB_CI: "true",
    CI_COMMIT_SHA: head,
    CI_MERGE_REQUEST_DIFF_BASE_SHA: base,
    CI_MERGE_REQUEST_SOURCE_BRANCH_NAME: branch,
    CI_MERGE_REQUEST_TITLE: title,
  });
  expect(await gated(repo, {}, onActions("GITHUB_ACTIONS", BRANCH, "B: other"))).toEqual(["A"]);
  expect(await gated(repo, {}, onActions("GITEA_ACTIONS", "feature", "A: work"))).toEqual(["A"]);
  expect(await gated(repo, {}, onGitLab("fix/b", "Work"))).toEqual(["B", "work-unclaimed"]);
  expect(await gated(repo, {}, onGitLab("feature", "Draft: feat(A): work"))).toEqual(["A"]);
  repo.commit("A: more", { "src/b": "1" }, by("a"));
  expect(await gated(repo)).toEqual(["A"]);
  repo.commit("B: and this", { "src/c": "1" }, by("a"));
  expect(await gated(repo)).toEqual(["A", "work-unclaimed"]);

  repo.git("switch", "-q", "-c", "tidy", "main");
  repo.commit("B: a person's change", { "infra/prod.tf": "x" }, by("lead"));
  expect(await gated(repo)).toEqual([null]);
});

test("it reads the ledger's own branch afresh, from a clone that is behind", async () => {
  const world = newWorld();
  const { repo, remote } = world.published({ "README.md": "Hello" });
  await repo.as("human").init({ branch: "ledger" });
  repo.commit("Point to the ledger");
  repo.git("push", "-q");
  await repo.as("human").add({ id: "A", title: "Task A", acceptance: "Works" });
  await repo.as("a").claim();
  repo.git("switch", "-q", "-c", BRANCH);
  repo.commit("Work", { "src/a": "1" });
  repo.git("push", "-q", "origin", BRANCH);
  const ci = world.clone(remote);
  expect(await gated(ci, { range: `origin/${BRANCH}` })).toEqual(["A"]);
  await repo.as("human").block({ id: "A", reason: "Wait" });
  expect(await gated(ci, { range: `origin/${BRANCH}` })).toEqual(["A", "work-unclaimed"]);
});

/** Completes A with plain git, on main. */
function completeByHand(repo, actor, more = "") {
  const entry = `    - { from: to_be_tested, to: done, by: "agent:${actor}"${more} }\n`;
  const edit = inTask("A", ["state: to_be_tested", "state: done"], [END, entry]);
  repo.commit("A: done", { "work.md": edit }, by(actor));
}

test("the audit holds a completion to its claim that the work was merged", async () => {
  const repo = await working({ complete_on_merge: true, require_merge: true });
  await repo.as("a").submit({ id: "A", summary: "Made" });
  repo.git("switch", "-q", "main");
  const submitted = repo.head();
  completeByHand(repo, "b", `, landed_sha: "${submitted}"`);
  expect(await found(repo, "HEAD~..HEAD")).toEqual(["work-unmerged"]);
  repo.git("merge", "-q", "--no-edit", BRANCH, by("lead"));
  expect(await found(repo), "a merge after the completion").toEqual(["work-unmerged"]);

  repo.git("reset", "-q", "--hard", submitted);
  repo.git("merge", "-q", "--squash", BRANCH);
  repo.commit("Any title (#1)", {}, by("a", "lead"));
  repo.git("branch", "-q", "-D", BRANCH);
  await repo.as("b").complete({ id: "A" });
  expect(await found(repo.world.clone(`file://${repo.dir}`))).toEqual([]);
});

test("the audit holds a completion to the content that was reviewed", async () => {
  const repo = await working({ require_review: true });
  await repo.as("a").submit({ id: "A", summary: "Made" });
  const passed = (await repo.as("human").review({ id: "A", status: "pass" })).commit;
  const later = repo.commit("One more thing", { "src/b": "1" }, by("a"));
  repo.git("switch", "-q", "main");
  completeByHand(repo, "a");
  expect(await found(repo)).toEqual(["review-outdated"]);

  repo.git("reset", "-q", "--hard", passed);
  repo.git("merge", "-q", "--no-edit", BRANCH, by("lead"));
  repo.git("branch", "-q", "-D", BRANCH);
  completeByHand(repo, "a");
  expect(await found(repo, "HEAD~..HEAD"), "merged and deleted").toEqual(["review-outdated"]);

  repo.git("reset", "-q", "--hard", passed);
  repo.git("merge", "-q", "--squash", later);
  repo.commit("A: work (#1)", {}, by("a", "lead"));
  completeByHand(repo, "a");
  expect(await found(repo), "squashed and deleted").toEqual(["review-outdated?"]);

  repo.git("reset", "-q", "--hard", passed);
  repo.git("branch", BRANCH, `${later}~`);
  completeByHand(repo, "a");
  expect(await found(repo)).toEqual([]);
});
