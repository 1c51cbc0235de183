import { expect, test } from "vitest";
import { codesOf } from "../support/findings.js";
import { config, inTask, ledgerText, tasks } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

/** A history of a start, a forged rejection and two honest commits. */
function history(world = newWorld()) {
  const { repo, remote } = world.ledger(tasks(2));
  const start = repo.head();
  const bad = repo.commit("No\n\nCodifica-Actor: agent:a", { "work.md": inTask("T-1", ["todo", "rejected"]) });
  repo.commit("One", { a: "1" });
  const end = repo.commit("Two", { a: "2" });
  repo.git("push", "-q");
  return { repo, remote, start, bad, end };
}

test("a shallow clone, a bad range or a bad glob fails, and says why", async () => {
  const world = newWorld();
  const { repo, remote, start } = history(world);
  const shallow = world.clone(`file://${remote.dir}`, "--depth", "2");
  for (const range of [[], [`${start}..HEAD`], ["HEAD~3..HEAD"]]) {
    expect(await shallow.json("audit", ...range)).toMatchObject({ status: 4, error: { code: "history-shallow" } });
  }
  expect(await shallow.as().audit({ range: "HEAD~..HEAD" })).toEqual({ passed: true, findings: [], commits: 1 });
  for (const range of ["nowhere..HEAD", "a..b..c", "", "--all"])
    expect(await codeOf(repo.as().audit({ range }))).toBe("usage");

  repo.commit("Typo", { "codifica.json": config({ rules: { file_scope: { exclude: ["[a-"] } } }) });
  repo.write({ "codifica.json": config() });
  for (const range of [[], ["HEAD~..HEAD"]]) {
    expect(await repo.json("audit", ...range)).toMatchObject({
      status: 4,
      error: { code: "config-invalid", message: expect.stringContaining("[a-") },
    });
  }
  repo.commit("Mend");
  expect(await codesOf(repo, "HEAD~..HEAD")).toEqual([]);
  repo.commit("Conflict", { "work.md": (text) => `${text}<<<<<<< ours\n` });
  expect(await codeOf(repo.as().audit())).toBe("conflict-markers");
});

test("a ledger that no commit has can't pass", async () => {
  const repo = newWorld().repo({ a: "1" });
  repo.write({ "codifica.json": config(), "work.md": ledgerText([]) });
  expect(await codeOf(repo.as().audit())).toBe("config-missing");
  expect(await codeOf(repo.as().audit({ range: "HEAD..HEAD" }))).toBe("config-missing");
});

test("with no range, CI's own is taken", async () => {
  const { repo, start, bad, end } = history();
  const zero = "0".repeat(40);
  const gitHub = (payload) => {
    repo.write({ "../event.json": JSON.stringify({ repository: { default_branch: "main" }, ...payload }) });
    return { GITHUB_ACTIONS: "true", GITHUB_EVENT_PATH: repo.path("../event.json") };
  };
  const gitLab = (variables) => ({ GITLAB_CI: "true", CI_COMMIT_SHA: end, CI_DEFAULT_BRANCH: "main", ...variables });
  const judged = async (env) => {
    const { commits, passed } = await repo.as(undefined, env).audit();
    return [commits, passed];
  };
  expect(await judged(gitHub({ pull_request: { base: { sha: start }, head: { sha: bad } } }))).toEqual([1, false]);
  expect(await judged(gitHub({ merge_group: { base_sha: bad, head_sha: end } }))).toEqual([2, true]);
  expect(await judged(gitHub({ before: bad, after: end, ref: "refs/heads/main" }))).toEqual([2, true]);
  expect(await judged(gitHub({ before: zero, after: end, ref: "refs/heads/main" }))).toEqual([4, false]);
  expect(await judged(gitHub({ schedule: "0 * * * *" }))).toEqual([4, false]);
  expect(
    await judged(gitLab({ CI_MERGE_REQUEST_DIFF_BASE_SHA: start, CI_PIPELINE_SOURCE: "merge_request_event" })),
  ).toEqual([3, false]);
  expect(
    await judged(gitLab({ CI_COMMIT_BEFORE_SHA: bad, CI_PIPELINE_SOURCE: "push", CI_COMMIT_BRANCH: "main" })),
  ).toEqual([2, true]);
  const fresh = repo.commit("Three");
  expect(await judged(gitHub({ before: zero, after: fresh, ref: "refs/heads/feature" }))).toEqual([1, true]);
  expect(await codesOf(repo, undefined, gitHub({ before: end, after: start, ref: "refs/heads/main" }))).toEqual([
    "history-rewritten",
  ]);
});

test("the whole history includes what the remote has and the checkout lacks", async () => {
  const world = newWorld();
  const { repo, start } = history(world);
  repo.git("reset", "-q", "--hard", start);
  expect(await codesOf(repo)).toEqual(["human-only"]);
  expect(await codesOf(repo, "HEAD")).toEqual([]);
});

test("a long audit reports its progress", async () => {
  const { repo } = history();
  const { openLedger } = await import("../../src/index.js");
  const seen = [];
  await (
    await openLedger({
      cwd: repo.dir,
      env: repo.world.env,
      onProgress: ({ done, total }) => seen.push(`${done}/${total}`),
    })
  ).audit();
  expect(seen).toEqual(["0/4", "1/4", "2/4", "3/4", "4/4"]);
});
