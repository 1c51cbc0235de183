/** What only a real Gitea can show of its API: who may write, threads, conflicts, a closed pull request, a bad token. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { deeds } from "../../forge/team.js";
import { config, held, ledgerText } from "../../support/ledgers.js";
import { World } from "../../support/world.js";
import { Gitea, until } from "./gitea.js";

let world: World;
let gitea: Gitea;

beforeAll(async () => {
  world = new World();
  gitea = await Gitea.start(world, ["lead", "bot", "reader"]);
});

afterAll(async () => {
  await gitea?.stop();
  world?.remove();
});

/** The ledger is on main here, which is not protected. */
function ledgerIn(R, ids) {
  const repo = gitea.clone("bot", R);
  const engine = { land: "pull-request", forge: { kind: "gitea" } };
  const tasks = ids.map((id) => held(id, "builder"));
  repo.commit("Start", { "codifica.json": config({ engine }), "work.md": ledgerText(tasks), "shared.txt": "one\n" });
  repo.git("push", "-q");
  const builder = repo.as("builder", { CODIFICA_TOKEN: gitea.tokens.bot });
  async function submit(id, files = { [`${id}.txt`]: "a\nb\n" }, ledger = builder) {
    repo.git("switch", "-q", "-c", `build/${id}-x`, "origin/main");
    repo.commit(`${id}: work`, files);
    const { task } = await ledger.submit({ id, summary: "Done" });
    return task.state_transitions.at(-1).provenance.pull_request?.split("/").at(-1);
  }
  const commentsOn = async (id) =>
    (await builder.show({ id })).task.reviews.flatMap(({ comments = [] }) => comments.map(({ text }) => text));
  return { repo, builder, submit, commentsOn };
}

function comment(user, R, number, event, body, line = 1) {
  const review = { event, body: "See the line", comments: [{ path: "T-1.txt", new_position: line, body }] };
  return gitea.api(user, "POST", `${R}/pulls/${number}/reviews`, review);
}

test("a writer's comments, a conflict and a closed pull request are each relayed once", async () => {
  const R = await gitea.repository("app");
  const { repo, builder, submit, commentsOn } = ledgerIn(R, ["T-1", "T-2", "T-3", "T-4"]);
  const first = await submit("T-1");
  const second = await submit("T-2", { "shared.txt": "mine\n" });
  const withoutGit = repo.as("builder", { CODIFICA_TOKEN: gitea.tokens.bot, CODIFICA_GIT: "isomorphic" });
  const third = await submit("T-3", undefined, withoutGit);
  const expired = repo.as("builder", { CODIFICA_TOKEN: "0".repeat(40) });
  expect(await submit("T-4", undefined, expired)).toBeUndefined();
  expect(repo.warnings.at(-1)).toMatchObject({
    code: "forge-refused",
    message: expect.stringContaining("CODIFICA_TOKEN"),
  });

  await comment("reader", R, first, "COMMENT", "From a reader");
  await comment("lead", R, first, "COMMENT", "From the lead", 2);
  await gitea.api("lead", "PATCH", `${R}/pulls/${third}`, { state: "closed" });
  const { sha } = await gitea.api("lead", "GET", `${R}/contents/shared.txt`);
  await gitea.api("lead", "PUT", `${R}/contents/shared.txt`, { sha, content: btoa("theirs\n") });
  await until(async () => !(await gitea.api("lead", "GET", `${R}/pulls/${second}`)).mergeable);
  expect(deeds(await builder.reconcile())).toEqual(["returned T-1", "returned T-2", "escalated T-3", "opened T-4"]);
  expect(deeds(await builder.reconcile())).toEqual([]);
  expect(await commentsOn("T-1")).toEqual(["From the lead"]);

  // More of each than a page holds.
  const head = repo.head("build/T-1-x");
  for (const context of "abcdefg") {
    await gitea.api("lead", "POST", `${R}/statuses/${head}`, { context, state: "failure" });
    await comment("lead", R, first, "COMMENT", context);
  }
  await builder.reconcile();
  expect((await commentsOn("T-1")).join("")).toBe("From the leadabcdefg");
  const { reviews } = (await builder.show({ id: "T-1" })).task;
  expect(reviews.filter(({ commit }) => commit === head)).toHaveLength(7);

  await gitea.api("lead", "PATCH", `${R}/pulls/${third}`, { state: "open" });
  await gitea.merge(R, third, "squash", { delete_branch_after_merge: true });
  expect(deeds(await withoutGit.reconcile())).toEqual(["completed T-3"]);
  expect(await gitea.list("lead", `${R}/pulls?state=all`)).toHaveLength(4);
});

test("in an organisation, a member of a read-only team is never taken for a writer", async () => {
  await gitea.api("lead", "POST", "/orgs", { username: "acme" });
  await gitea.api("lead", "POST", "/orgs/acme/repos", { name: "app", private: true, auto_init: true });
  const R = "/repos/acme/app";
  async function addTeam(user, permission) {
    const units_map = { "repo.code": permission, "repo.pulls": permission, "repo.issues": permission };
    const team = { name: permission, permission, units_map, includes_all_repositories: true };
    const { id } = await gitea.api("lead", "POST", "/orgs/acme/teams", team);
    await gitea.api("lead", "PUT", `/teams/${id}/members/${user}`);
  }
  await addTeam("bot", "write");
  const { repo, builder, submit, commentsOn } = ledgerIn(R, ["T-1"]);
  const number = await submit("T-1");
  await comment("lead", R, number, "COMMENT", "While every team writes");
  await builder.reconcile();

  await addTeam("reader", "read");
  await comment("reader", R, number, "REQUEST_CHANGES", "From a reader");
  await comment("lead", R, number, "REQUEST_CHANGES", "From the lead");
  await builder.reconcile();
  expect(repo.warnings.at(-1).message).toContain("won't say whether reader has write access");
  await comment("lead", R, number, "COMMENT", "For an administrator's token");
  await repo.as("ci", { CODIFICA_TOKEN: gitea.tokens.lead }).reconcile();
  expect(await commentsOn("T-1")).toEqual(["While every team writes", "From the lead", "For an administrator's token"]);
});
