import { readlinkSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { config, ledgerText, task } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

test.each(["no remote", "an empty remote"])("init, add and claim in an empty repository with %s", async (kind) => {
  const world = newWorld();
  const repo = kind === "no remote" ? world.repo() : world.clone(world.bare());
  expect(await repo.run("init")).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringContaining("codifica add"),
  });
  expect((await repo.json("add", "First", "--acceptance", "It works", "--as", "human")).data.task.id).toBe("TASK-001");
  expect(await repo.json("claim", "--as", "a")).toMatchObject({
    status: 0,
    warnings: [],
    data: { task: { owner: "agent:a" } },
  });
  expect(repo.git("status", "--porcelain")).toBe("");
  expect(repo.git("ls-files").split("\n")).toEqual(["AGENTS.md", "codifica-spec.md", "codifica.json", "work.md"]);
  expect(await repo.json("check", "--strict")).toMatchObject({ status: 0, warnings: [] });
  const head = repo.head();
  expect(await repo.as().init()).toMatchObject({ commit: null, created: [] });
  expect(repo.head()).toBe(head);
});

test("init keeps what is there, and takes none of the caller's work along", async () => {
  const { repo, remote } = newWorld().published({ "AGENTS.md": "# Ours\r\n", "a.txt": "a" });
  const text = ledgerText([task("OLD-1")]);
  repo.write({ "work.md": text, "codifica.json": config({ version: "0.1" }), "a.txt": "staged" });
  repo.git("add", "a.txt");
  await repo.as().init();
  expect(repo.read("work.md")).toBe(text);
  expect(repo.read("AGENTS.md")).toMatch(/^# Ours\r\n\r\n<!-- codifica:start -->\r\n/);
  expect(repo.git("status", "--porcelain")).toBe("M  a.txt");
  expect(remote.git("show", "main:a.txt")).toBe("a");
  expect((await repo.as("a").claim()).task.id).toBe("OLD-1");
});

test("an AGENTS.md with unsaved work gets its section, and is not published", async () => {
  const repo = newWorld().repo();
  repo.write({ "AGENTS.md": "Private draft" });
  expect((await repo.as().init()).uncommitted).toEqual(["AGENTS.md"]);
  expect(repo.read("AGENTS.md")).toMatch(/^Private draft\n\n<!-- codifica:start/);
  expect(repo.git("status", "--porcelain")).toBe("?? AGENTS.md");
});

test("init doesn't publish local history to an empty remote", async () => {
  const world = newWorld();
  const remote = world.bare();
  const repo = world.clone(remote);
  repo.commit("Private", { "a.txt": "a" });
  expect(await codeOf(repo.as().init())).toBe("unpublished-edits");
  expect(remote.git("for-each-ref")).toBe("");
  expect(repo.has("codifica.json")).toBe(false);
});

test("a checkout that is older than the ledger still finds it", async () => {
  const repo = newWorld().repo({ "src/a.txt": "a" });
  repo.git("switch", "-q", "-c", "feature");
  await repo.as().init();
  await repo.as("human").add({ title: "First", acceptance: "x" });
  expect((await repo.at("src").as("a").claim()).task.id).toBe("TASK-001");
  expect(repo.has("codifica.json")).toBe(false);
});

test("where AGENTS.md is a link, the link stays and the project's file behind it gets the section", async () => {
  const world = newWorld();
  const repo = world.repo({ "CLAUDE.md": "Rules\n" });
  symlinkSync("CLAUDE.md", repo.path("AGENTS.md"));
  repo.commit("Link");
  expect((await repo.as().init()).created).toContain("CLAUDE.md");
  expect(repo.read("AGENTS.md")).toMatch(/^Rules\n\n<!-- codifica:start/);
  expect([readlinkSync(repo.path("AGENTS.md")), repo.git("status", "--porcelain"), repo.warnings]).toEqual([
    "CLAUDE.md",
    "",
    [],
  ]);

  const other = world.repo(undefined, "other");
  other.write({ "../shared.md": "Shared" });
  symlinkSync("../shared.md", other.path("AGENTS.md"));
  await other.as().init();
  expect([other.read("AGENTS.md"), other.warnings]).toMatchObject(["Shared", [{ code: "agent-uninformed" }]]);
});

test("init --land sets up pull requests, on a branch of the ledger's own", async () => {
  const repo = newWorld().repo({ "a.txt": "a" });
  expect(await codeOf(repo.as().init({ land: "pull-request" }))).toBe("usage");
  const input = { branch: "ledger", land: "pull-request", forge: "gitea" };
  await repo.as().init(input);
  expect(JSON.parse(repo.git("show", "ledger:codifica.json")).engine).toEqual({
    branch: "ledger",
    land: "pull-request",
    require_merge: true,
    complete_on_merge: true,
    forge: { kind: "gitea" },
  });
  expect((await repo.as().init(input)).commit).toBe(null);
  expect(await codeOf(repo.as().init({ ...input, forge: "gitlab" }))).toBe("usage");
});
