import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, cpSync, lstatSync, rmSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { config, END, held, inTask, ledgerText, task, tasks } from "../support/ledgers.js";
import { barePath } from "../support/programs.js";
import { codeOf, newWorld, ROOT } from "../support/world.js";

const BO = { CODIFICA_ACTOR: "bo" };
const blocked = inTask("A", [/state: \w+/, "state: blocked\n  blocked_reason: Stuck"]);
/** What an agent's commit says of itself, which the hooks that see commits go by. */
const FORGED = "A: block\n\nCodifica-Actor: agent:bo";

/** Runs git, which may fail. */
function attempt(repo, args, env = {}) {
  const { status, stdout, stderr } = spawnSync("git", args, {
    cwd: repo.dir,
    env: { ...repo.world.env, ...env },
    encoding: "utf8",
  });
  return { passed: status === 0, output: stdout + stderr };
}

const refused = (text) => ({ passed: false, output: expect.stringContaining(text) });

async function install(repo, ...flags) {
  const { status, data, error } = await repo.json("hooks", "install", ...flags);
  expect([status, error]).toEqual([0, undefined]);
  return data;
}

function script(repo, path, text, mode = 0o755) {
  repo.write({ [path]: text });
  chmodSync(repo.path(path), mode);
}

test("the hooks stop an agent's forbidden commit and push, in a subfolder's ledger and a linked worktree", async () => {
  const { repo, remote } = newWorld().published({
    "api/codifica.json": config(),
    "api/work.md": ledgerText([held("A", "bo")]),
  });
  expect((await install(repo.at("api"))).ledgers).toEqual(["api"]);
  repo.git("worktree", "add", "-q", "../tree", "-b", "feature");
  const tree = repo.world.folder("tree");
  tree.write({ "api/work.md": blocked });
  expect(attempt(tree, ["commit", "-am", "Block"], BO)).toEqual(refused("error[human-only]"));
  tree.git("commit", "--no-verify", "-am", FORGED);
  expect(attempt(tree, ["push", "origin", "feature"])).toEqual(refused("error[human-only]"));
  expect(remote.git("branch", "--list", "feature")).toBe("");

  repo.write({ "api/work.md": blocked, "code.txt": "x\n" });
  repo.git("add", "code.txt");
  expect(attempt(repo, ["commit", "-qm", "Only what is staged counts"], BO)).toEqual({ passed: true, output: "" });
  expect(attempt(repo, ["commit", "-am", "A person blocks it"]).passed).toBe(true);
  expect(attempt(repo, ["push"]).passed).toBe(true);
});

describe("check --staged", () => {
  const codes = async (repo, actor) =>
    (await repo.as(actor).check({ staged: true })).findings
      .filter(({ severity }) => severity === "error")
      .map(({ code }) => code);

  test("judges the index by the configuration of HEAD, and leaves old faults alone", async () => {
    const ledger = [held("A", "bo"), task("B", { depends_on: ["GONE"] })];
    const repo = newWorld().localLedger(ledger, { rules: { file_scope: { exclude: ["*.key"] } } });
    for (const [files, actor, expected] of [
      [{ "a.key": "x" }, undefined, []],
      [{ "a.key": "x", "codifica.json": config() }, "bo", ["config-edited", "out-of-scope"]],
      [{ "work.md": inTask("A", ["Task A", "Fix: login"]) }, undefined, ["syntax"]],
      [{ "work.md": inTask("A", ["in_progress", "to_be_tested"]) }, "bo", []],
      [{ "work.md": inTask("A", ["in_progress", "blocked"]) }, undefined, []],
      [{ "work.md": inTask("A", ["in_progress", "blocked"]) }, "bo", ["human-only", "reason-missing"]],
      [{ "codifica.json": null }, "bo", ["config-edited"]],
    ]) {
      repo.write(files);
      repo.git("add", "-A");
      repo.git("restore", "--source=HEAD", "codifica.json", "work.md");
      repo.write({ "codifica.json": repo.git("show", "HEAD:codifica.json") });
      expect(await codes(repo, actor)).toEqual(expect.arrayContaining(expected));
      if (expected.length === 0) expect(await codes(repo, actor)).toEqual([]);
      repo.git("reset", "-q", "--hard");
      repo.git("clean", "-qf");
    }
  });

  test("passes a first commit, and a merge of other people's work", async () => {
    const repo = newWorld().repo();
    repo.write({ "codifica.json": config(), "work.md": ledgerText([task("A")]) });
    repo.git("add", "-A");
    expect(await codes(repo, "bo")).toEqual([]);
    repo.commit("Start");
    repo.git("branch", "feature");
    await repo.as("human").block({ id: "A", reason: "Later" });
    repo.git("switch", "-q", "feature");
    repo.git("merge", "--no-ff", "--no-commit", "main");
    expect(await codes(repo, "bo")).toEqual([]);
  });

  test("takes the rules from the ledger's own branch", async () => {
    const repo = newWorld().repo({ "a.txt": "a\n" });
    await repo.as("human").init({ branch: "ledger", preset: "standard" });
    repo.commit("Point to the ledger");
    repo.write({ "a.key": "x" });
    repo.git("add", "-A");
    expect(await codes(repo, "bo")).toEqual(["out-of-scope"]);
  });
});

test("a ledger that was unreadable already stops no other commit, and a lost program stops none", async () => {
  const repo = newWorld().localLedger([task("A")]);
  const copy = repo.world.folder("it's a copy");
  cpSync(`${ROOT}/dist`, copy.dir, { recursive: true });
  execFileSync(process.execPath, [copy.path("codifica.cjs"), "hooks", "install"], {
    cwd: repo.dir,
    env: repo.world.env,
  });
  repo.write({ "codifica.json": "{" });
  expect(attempt(repo, ["commit", "-am", "Break it"])).toEqual(refused("config-invalid"));
  repo.git("commit", "--no-verify", "-am", "Break it");
  expect(attempt(repo, ["commit", "--allow-empty", "-m", "Other work"]).passed).toBe(true);
  rmSync(copy.dir, { recursive: true });
  expect(attempt(repo, ["commit", "--allow-empty", "-m", "More"], { PATH: barePath(repo.world) })).toEqual({
    passed: true,
    output: expect.stringContaining("hooks install"),
  });
});

describe("hooks that are there already", () => {
  test("a shell script keeps its arguments, input and verdict, and a program or link is kept too", async () => {
    const { repo } = newWorld().ledger([task("A")]);
    const prePush = '#!/bin/bash\nset -eu\necho "$(basename "$0") $1 $(cat)" > ../seen\nexit 1\n';
    script(repo, ".git/hooks/pre-push", prePush);
    script(repo, "../lint", '#!/usr/bin/env node\nconsole.error("linted")\n');
    symlinkSync("../../../lint", repo.path(".git/hooks/pre-commit"));
    const before = repo.read(".git/config");
    await install(repo);
    const once = repo.read(".git/hooks/pre-push");
    expect((await install(repo)).hooks).toMatchObject([{ shared: true }, { shared: true }]);
    expect(repo.read(".git/hooks/pre-push")).toBe(once);
    expect(attempt(repo, ["commit", "-q", "--allow-empty", "-m", "Work"])).toEqual({
      passed: true,
      output: "linted\n",
    });
    expect(attempt(repo, ["push"]).passed).toBe(false);
    expect(repo.read("../seen")).toBe(
      `pre-push origin refs/heads/main ${repo.head()} refs/heads/main ${repo.head("HEAD~")}\n`,
    );

    expect((await repo.run("hooks", "uninstall")).stdout).toContain("as they were");
    expect([repo.read(".git/hooks/pre-push"), repo.read(".git/config"), repo.has(".git/info/attributes")]).toEqual([
      prePush,
      before,
      false,
    ]);
    expect(lstatSync(repo.path(".git/hooks/pre-commit")).isSymbolicLink()).toBe(true);
  });

  test("core.hooksPath is followed, a hook that is off stays off, and no file there names this machine", async () => {
    const repo = newWorld().localLedger([held("A", "bo")]);
    script(repo, ".githooks/pre-commit", "#!/bin/sh\nexit 1\n", 0o644);
    repo.git("config", "core.hooksPath", ".githooks");
    await install(repo);
    expect(repo.read(".githooks/pre-commit") + repo.read(".githooks/pre-push")).not.toContain(ROOT);
    repo.write({ "work.md": blocked });
    expect(attempt(repo, ["commit", "-am", "Block"], BO)).toEqual(refused("human-only"));
    expect(attempt(repo, ["commit", "-am", "Block"]).passed).toBe(true);
  });

  test("with husky, our lines go in the files that it doesn't generate", async () => {
    const repo = newWorld().localLedger([held("A", "bo")]);
    const generated = '#!/usr/bin/env sh\nsh -e "$(dirname "$(dirname "$0")")/$(basename "$0")" "$@"\n';
    script(repo, ".husky/_/pre-commit", generated);
    script(repo, ".husky/pre-commit", "echo tested\n", 0o644);
    repo.git("config", "core.hooksPath", ".husky/_");
    await install(repo);
    repo.write({ "work.md": blocked });
    expect(attempt(repo, ["commit", "-am", "Block"], BO)).toEqual(refused("human-only"));
    expect(attempt(repo, ["commit", "-am", "Block"])).toEqual({
      passed: true,
      output: expect.stringContaining("tested"),
    });
    await repo.run("hooks", "uninstall");
    expect([repo.read(".husky/_/pre-commit"), repo.read(".husky/pre-commit"), repo.has(".husky/pre-push")]).toEqual([
      generated,
      "echo tested\n",
      false,
    ]);
  });

  test("with lefthook, it says how to keep the checks, and doctor notices when they are gone", async () => {
    const repo = newWorld().localLedger([task("A")]);
    const generated = '#!/bin/sh\ncall_lefthook run "pre-commit" "$@"\n';
    script(repo, ".git/hooks/pre-commit", generated);
    expect((await repo.run("hooks", "install")).stdout).toContain("lefthook drops our lines");
    const hooks = async () => (await repo.as().doctor()).checks.find(({ name }) => name === "hooks");
    expect(await hooks()).toMatchObject({ status: "ok" });
    repo.write({ ".git/hooks/pre-commit": generated });
    expect(await hooks()).toMatchObject({ status: "warning", message: expect.stringContaining("pre-commit") });
    repo.write({ "lefthook.yml": "pre-commit:\n  commands:\n    ledger:\n      run: codifica hooks run pre-commit\n" });
    expect(await hooks()).toMatchObject({ status: "ok" });
    repo.write({ "codifica.json": config({ state: ["work.md", "more/*.md"] }) });
    expect((await hooks()).message).toContain("merge driver");
  });
});

describe("the server's hook", () => {
  test("refuses a violating push, a rewrite and a deletion, and takes honest work", async () => {
    const { repo, remote } = newWorld().published({
      "api/codifica.json": config(),
      "api/work.md": ledgerText([held("A", "bo"), task("B")]),
    });
    repo.git("switch", "-q", "-c", "early");
    repo.commit(FORGED, { "api/work.md": blocked });
    repo.git("push", "-q", "origin", "early");
    expect((await repo.json("hooks", "install", "--server")).error.code).toBe("usage");
    await install(remote, "--server");
    const tip = remote.head("main");
    expect(attempt(repo, ["push", "origin", "early:main"])).toEqual(refused("error[human-only]"));
    expect(remote.head("main")).toBe(tip);

    repo.git("switch", "-q", "main");
    await repo.at("api").as("ada").claim({ id: "B" });
    expect(attempt(repo, ["push", "-f", "origin", `${tip}:refs/heads/main`])).toEqual(refused("would rewrite main"));
    expect(attempt(repo, ["push", "origin", ":main"])).toEqual(refused("would delete main"));
    repo.commit("Code", { "code.txt": "x\n" });
    repo.git("tag", "v1");
    expect(attempt(repo, ["push", "-f", "origin", "main", "main:early", "v1"]).passed).toBe(true);
    expect((await remote.as().doctor()).checks.at(-1)).toMatchObject({ name: "hooks", status: "ok" });
    remote.write({ "codifica-hook": (text) => text.replace(/^script=.*/m, "script='/gone'") });
    expect(attempt(repo, ["push", "origin", "main:more"], { PATH: barePath(repo.world) })).toEqual(
      refused("no longer at /gone"),
    );
    expect((await remote.as().doctor()).checks.at(-1)).toMatchObject({ status: "warning" });
  });

  test("in an empty repository, guards a ledger that comes later on its own branch", async () => {
    const world = newWorld();
    const remote = world.bare();
    await install(remote, "--server");
    const repo = world.clone(remote);
    repo.commit("Start", { "a.txt": "a\n" });
    repo.git("push", "-q", "-u", "origin", "main");
    await repo.as("human").init({ branch: "ledger", preset: "standard" });
    repo.commit("Point to the ledger");
    repo.git("push", "-q");
    expect(attempt(repo, ["push", "origin", ":ledger"])).toEqual(refused("would delete ledger"));
    repo.commit("Leak\n\nCodifica-Actor: agent:bo", { "a.key": "x" });
    expect(attempt(repo, ["push", "origin", "main:feature"])).toEqual(refused("error[out-of-scope]"));
  });
});

describe("the merge driver", () => {
  const added = (id) => (text) =>
    text.replace(/^```$/m, `\n- {id: ${id}, type: test, state: todo, owner: unassigned, title: New}\n\`\`\``);

  test.each(["--no-rebase", "--rebase"])(
    "pull %s merges tasks and notes that both sides added, and audits clean",
    async (how) => {
      const files = {
        "codifica.json": config({ state: "{work,my plans}.md" }),
        "my plans.md": ledgerText([held("A", "bo")]),
      };
      const { repo, remote } = newWorld().published(files);
      await install(repo);
      const other = repo.world.clone(remote).as("bo");
      await other.add({ title: "Theirs", id: "B", type: "test" });
      await other.note({ id: "A", text: "Theirs" });
      const noted = inTask("A", [END, "  execution_notes:\n    - by: agent:bo\n      note: Mine\n"]);
      repo.commit("A: note", { "my plans.md": (text) => added("C")(noted(text)) }, BO);
      expect(attempt(repo, ["pull", how, "--no-edit"], BO)).toMatchObject({ passed: true });
      expect((await repo.as().list()).tasks.map(({ id }) => id).sort()).toEqual(["A", "B", "C"]);
      expect((await repo.as().show({ id: "A" })).task.execution_notes).toHaveLength(2);
      expect((await repo.as().audit()).findings).toEqual([]);
    },
  );

  test("two claims conflict, and without the program git's own merge takes over", async () => {
    const { repo, remote } = newWorld().ledger(tasks(2));
    await install(repo);
    await repo.world.clone(remote).as("ada").claim({ id: "T-1" });
    repo.write({ "work.md": ledgerText([held("T-1", "bo"), task("T-2")]) });
    repo.git("commit", "--no-verify", "-am", "T-1: claim");
    expect(attempt(repo, ["pull", "--no-rebase"])).toEqual(refused("ours: agent:bo"));
    expect(repo.read("work.md")).toMatch(/^<{7} ours\n- id: T-1\n[\s\S]*agent:ada[\s\S]*>{7} theirs\n\n- id: T-2/m);
    expect(await codeOf(repo.as().check())).toBe("conflict-markers");
    repo.git("merge", "--abort");
    rmSync(repo.path(".git/codifica-hook"));
    expect(attempt(repo, ["pull", "--no-rebase"]).passed).toBe(false);
    expect(repo.read("work.md")).toMatch(/<{7}[\s\S]*agent:bo[\s\S]*agent:ada/);
  });

  test("a side that can't be read is merged by line, and left for a person", async () => {
    const repo = newWorld().repo();
    const base = ledgerText(tasks(2));
    repo.write({ base, ours: base.replace("# Work", "# Plans"), theirs: base.replace(/^```\n/m, "") });
    const { status, stderr } = await repo.run("merge-driver", "base", "ours", "theirs", "work.md");
    expect([status, stderr]).toEqual([1, expect.stringContaining("merged by line")]);
    expect(repo.read("ours")).toBe(repo.read("theirs").replace("# Work", "# Plans"));
  });
});
