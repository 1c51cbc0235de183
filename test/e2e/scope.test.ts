import { expect, test } from "vitest";
import { held } from "../support/ledgers.js";
import { codeOf, newWorld, refusal } from "../support/world.js";

function scoped() {
  const file_scope = { include: ["src/**"], exclude: ["*.key", "src/vault/**"] };
  const { repo } = newWorld().ledger(
    [held("A-1", "a")],
    { rules: { file_scope } },
    { "README.md": "Hello\n", "assets/A-1/old.png": "x" },
  );
  return { repo, submit: (input) => repo.as("a").submit({ id: "A-1", summary: "Done", ...input }) };
}

test("declared artifacts must be in scope", async () => {
  const { submit } = scoped();
  for (const artifact of ["README.md", "src/deep/.id.key", "src/vault/a", "codifica.json"]) {
    expect(await codeOf(submit({ artifact }))).toBe("out-of-scope");
  }
  expect(await codeOf(submit({ artifact: "src/../../x" }))).toBe("usage");
  expect((await submit({ artifact: ["src/.a.ts:code", "assets/A-1/new.png"] })).task.state).toBe("to_be_tested");
});

test.each([
  ["README.md", "out-of-scope"],
  ["assets/A-1/old.png", "asset-modified"],
  ["codifica-spec.md", "config-edited"],
])("a commit under the task's id that changes %s is refused until it is reverted", async (path, code) => {
  const { repo, submit } = scoped();
  repo.commit("A-1: stray", { [path]: "Changed\n" });
  expect(await refusal(submit())).toMatchObject({ code, file: path });
  repo.git("revert", "--no-edit", "HEAD");
  expect((await submit()).task.state).toBe("to_be_tested");
});

test("on the task's branch every commit counts, even when handing in from elsewhere", async () => {
  const { repo, submit } = scoped();
  repo.git("switch", "-q", "-c", "build/A-1-task-a-1");
  repo.commit("wip", { "README.md": "Changed\n" });
  expect(await codeOf(submit())).toBe("out-of-scope");
  repo.git("switch", "-q", "main");
  expect(await codeOf(submit())).toBe("out-of-scope");
});

test("other people's changes only warn", async () => {
  const { repo, submit } = scoped();
  repo.commit("A-12: another task", { "docs/a.md": "x" });
  repo.write({ "README.md": "Edited\n" });
  await submit();
  expect(repo.warnings.find(({ code }) => code === "out-of-scope").message).toMatch(/README.md.*docs\/a.md/);
});

test("submit records the work, and complete warns until it is merged", async () => {
  const { repo, submit } = scoped();
  repo.git("switch", "-q", "-c", "fix/a-1");
  const commit_sha = repo.commit("Work", { "src/a.ts": "x" });
  expect((await submit({ pr: "https://example.com/7" })).task.state_transitions[0].provenance).toEqual({
    branch: "fix/a-1",
    commit_sha,
    pull_request: "https://example.com/7",
  });
  expect(repo.warnings.splice(0)).toMatchObject([{ code: "work-unpushed" }]);
  await repo.as("a").complete({ id: "A-1", dryRun: true });
  expect(repo.warnings.splice(0)).toMatchObject([{ code: "work-unmerged" }]);
  repo.git("pull", "-q", "--no-rebase", "--no-edit", "origin", "main");
  repo.git("push", "-q", "origin", "HEAD:main");
  await repo.as("a").complete({ id: "A-1" });
  expect(repo.warnings).toEqual([]);
});
