/** Where a repository keeps its files and settings, and the errors when git can't use it. */
import { renameSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { uptime } from "node:os";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { withLock } from "../../src/git/lock.js";
import { pushRoute } from "../../src/git/remote-urls.js";
import { pushUntilAvailable } from "../../src/git/retry.js";
import { GitSettings, parseSettings } from "../../src/git/settings.js";
import { processSpace } from "../../src/process/platform.js";
import { backEndOf } from "../backends/back-ends.js";
import { tasks } from "../support/ledgers.js";
import { script, wrappedGit } from "../support/programs.js";
import { codeOf, newWorld, refusal } from "../support/world.js";

test("settings are read as git reads them", () => {
  const folder = newWorld().folder(".");
  const text = String.raw`# [remote "commented"]
[Core] Bare
  worktree = "../a ; b" # c
[remote.Old]url=x
[remote "With \"quotes\" ]"]
  url = one\
two\t"  "
  pushurl =
  proxy = "a\\" \
    b  # c
[alias]
  x = "!echo [remote \"no\"] url = y"
`.replaceAll("\n", "\r\n");
  folder.write({ settings: text });
  const byGit = folder.git("config", "--file=settings", "--list", "-z").split("\0").slice(0, -1);
  const ours = parseSettings(text).map(({ key, value }) => `${key}\n${value}`);
  expect(ours).toEqual(byGit.map((entry) => (entry.includes("\n") ? entry : `${entry}\ntrue`)));
});

test.each([
  ["git@example.com:team/app.git", "unproven"],
  ["ssh://git@example.com:2222/Team/app", "unproven"],
  ["git@example.com:v3/team/app", "unproven"],
  ["work-alias:me/app", "unproven"],
  ["no_push", "unproven"],
  ["git@example.com:me/app.git", "elsewhere"],
  ["https://me:secret@example.com/me/app", "elsewhere"],
])("the push URL %s is %s", (url, leads) => {
  const text = `[remote "origin"]\nurl = https://example.com/team/app.git\npushurl = ${url}\n`;
  expect(pushRoute(new GitSettings(parseSettings(text)), "origin", "/").leads).toBe(leads);
});

test("a push that may have landed is never called refused after a later try", async () => {
  const answers = [
    { outcome: "lost", reason: "busy", detail: "HTTP 502" },
    { outcome: "rejected", reason: "stale", detail: "stale info" },
  ];
  expect(await pushUntilAvailable(60_000, async () => answers.shift())).toMatchObject({ outcome: "lost" });
});

test("a receive-pack that files pushes elsewhere wins no task", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(1));
  const start = remote.head();
  remote.git("update-ref", "refs/namespaces/mine/refs/heads/main", start);
  repo.git("config", "remote.origin.receivepack", "git --namespace=mine receive-pack");
  expect((await refusal(repo.as("a").claim())).message).toContain("doesn't show it");
  expect([remote.head(), (await repo.as().ready()).total]).toEqual([start, 1]);
  // Our own git gets no namespace, so it reads and writes where everybody does.
  expect((await world.clone(remote).as("b", { GIT_NAMESPACE: "mine" }).claim()).commit).toBe(remote.head());
});

test("a remote that is set outside the repository's own file is still the ledger's place", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(2));
  repo.git("remote", "remove", "origin");
  repo.git("config", "extensions.worktreeConfig", "true");
  repo.git("config", "--worktree", "remote.origin.url", remote.dir);
  expect((await repo.as("a").claim()).commit).toBe(remote.head());
  repo.write({ ".git/config.worktree": null, "../included": `[remote "origin"]\nurl = ${remote.dir}\n` });
  repo.git("config", "--global", `includeIf.gitdir:${repo.dir}/.path`, repo.path("../included"));
  expect((await repo.as("a").claim()).commit).toBe(remote.head());
  const unrelated = world.localLedger(tasks(1));
  expect((await unrelated.as("a").claim()).commit).toBe(unrelated.head());
});

test("with no remote and no main, a switch of branches doesn't start a second ledger", async () => {
  const repo = newWorld().localLedger(tasks(1));
  repo.git("branch", "-m", "trunk");
  repo.git("branch", "feature");
  await repo.as("a").claim();
  repo.git("switch", "-q", "feature");
  expect(await codeOf(repo.as("b").claim({ id: "T-1" }))).toBe("already-claimed");
});

test("the files of a separate git folder are found from another worktree, or the branch stays", async () => {
  const world = newWorld();
  const repo = world.localLedger(tasks(3));
  repo.git("init", "-q", "--separate-git-dir", world.folder("gits").path("app.git"));
  const far = world.folder("far/away");
  repo.git("worktree", "add", "-q", "-b", "feature", far.dir);
  expect((await refusal(far.as("a").claim())).message).toContain("can't be found");
  await repo.as().ready();
  expect((await far.as("a").claim()).commit).toBe(repo.head());
  expect([repo.git("status", "--porcelain"), world.folder("gits").has("work.md")]).toEqual(["", false]);
});

test("a bare clone has only its worktrees, also when sparse-checkout has moved core.bare", async () => {
  const world = newWorld();
  const { remote } = world.ledger(tasks(2));
  const bare = world.clone(remote, "--bare");
  bare.git("worktree", "add", "-q", "-b", "feature", "../feature");
  const feature = world.folder("feature");
  feature.git("sparse-checkout", "set", "src");
  expect((await feature.as("a").claim()).commit).toBe(remote.head());
  expect([feature.warnings, world.folder(".").has("work.md")]).toEqual([[], false]);
  bare.git("worktree", "add", "-q", "../main", "main");
  // A worktree that was moved by hand still knows where it is.
  renameSync(bare.path("../main"), bare.path("../moved"));
  const moved = world.folder("moved");
  expect((await moved.as("a").claim()).commit).toBe(moved.head());
  expect(moved.git("status", "--porcelain")).toBe("");
  const checkouts = await backEndOf(moved, "system").checkouts();
  expect(checkouts.map(({ top, branch }) => [top, branch])).toEqual([
    [feature.dir, "feature"],
    [moved.dir, "main"],
  ]);
});

test("a branch stays during a cherry-pick, and under a checkout whose HEAD is a link it doesn't move alone", async () => {
  const repo = newWorld().localLedger(tasks(1), {}, { a: "1" });
  const picked = repo.commit("Two", { a: "2" });
  repo.commit("Three", { a: "3" });
  expect(() => repo.git("cherry-pick", picked)).toThrow();
  expect((await refusal(repo.as("a").claim())).message).toContain("a cherry-pick");
  repo.git("cherry-pick", "--abort");
  repo.git("-c", "core.preferSymlinkRefs=true", "symbolic-ref", "HEAD", "refs/heads/main");
  expect([(await repo.as("a").claim()).commit, repo.git("status", "--porcelain")]).toEqual([repo.head(), ""]);
});

test.each(["sha1", "sha256"])("loose objects are written and read as git does it: %s", async (format) => {
  const repo = newWorld().folder("local");
  repo.git("init", "-q", `--object-format=${format}`);
  const parent = repo.commit("Start", { "a/b/c": "1", "a.b": "1", "a0/é": "1", gone: "1" });
  const changed = { "a/b.c": "2", "a/b/é": "2", "a-": "2", gone: null };
  const files = new Map(Object.entries(changed).map(([path, text]) => [path, text && Buffer.from(text)]));
  const git = backEndOf(repo, "system");
  const commit = await git.commit({ parent, files, message: "Next\n" });
  expect(repo.head(`${commit}^{tree}`)).toBe(repo.head(`${repo.commit("Next", changed)}^{tree}`));
  const read = async () => {
    const listed = await git.listFiles(commit, ["a/b", "a0", "a.b", "none/x"]);
    return [listed, await git.readBlobs(listed.map(({ oid }) => oid))];
  };
  const loose = await read();
  repo.git("tag", "kept", commit);
  repo.git("repack", "-adq");
  expect([loose[0].length, ...loose]).toEqual([4, ...(await read())]);
});

test("a shared repository's objects are left to git", async () => {
  const repo = newWorld().localLedger(tasks(1));
  repo.git("config", "core.sharedRepository", "0640");
  await repo.as("a").claim();
  const oid = repo.head("HEAD:work.md");
  expect(statSync(repo.path(`.git/objects/${oid.slice(0, 2)}/${oid.slice(2)}`)).mode & 0o777).toBe(0o440);
});

test.each(["blob:none", "tree:0"])("a clone with the filter %s audits over a few connections", async (filter) => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(1));
  for (let i = 0; i < 8; i++) repo.commit("Prose", { "work.md": (text) => `${text}\nLine ${i}\n` });
  repo.git("push", "-q");
  remote.git("config", "uploadpack.allowFilter", "true");
  const partial = world.clone(`file://${remote.dir}`, `--filter=${filter}`);
  partial.git(
    "config",
    "remote.origin.uploadpack",
    script(partial, "../count", 'echo >>"$HOME/calls"; exec git upload-pack "$@"'),
  );
  expect((await partial.as().audit({ offline: true })).passed).toBe(true);
  expect(partial.read("../calls").length).toBeLessThanOrEqual(3);
});

test("a task's branch makes way for a branch with its folder's name", async () => {
  const repo = newWorld().localLedger(tasks(1));
  repo.git("branch", "build");
  const { worktree } = await repo.as("a").claim({ worktree: true });
  expect(repo.git("-C", worktree, "branch", "--show-current")).toMatch(/^build-tasks\/T-1/);
});

test("errors name their cause: another owner, an old git, a jj workspace, a worktree without hooks", async () => {
  const world = newWorld();
  const { repo } = world.ledger(tasks(1));
  const foreign = repo.as("a", { GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" });
  for (const { hint } of await Promise.all([foreign.claim(), foreign.audit({ range: "HEAD~1..HEAD" })].map(refusal)))
    expect(hint).toContain("safe.directory");
  const old = wrappedGit(
    world,
    'case " $* " in *" version "*) echo git version 2.28.0; exit;; *" fetch "*) exit 129;; esac',
  );
  expect((await repo.as("a", old).doctor()).checks).toMatchObject([{ message: expect.stringContaining("2.29") }]);

  const files = { "codifica.json": repo.read("codifica.json"), "work.md": repo.read("work.md") };
  const workspace = repo.at("workspace");
  workspace.write({ ...files, ".jj/repo": repo.path(".jj/repo") });
  expect((await refusal(workspace.as("a").claim())).hint).toContain(`-C ${repo.dir}`);
  await workspace.as().ready();
  expect(workspace.warnings.at(-1).message).toContain("jj workspace");

  repo.git("config", "core.hooksPath", ".hooks");
  await repo.run("hooks", "install");
  repo.git("worktree", "add", "-q", "-b", "side", "../side");
  const { checks } = await repo.as().doctor({ offline: true });
  expect(checks.at(-1)).toMatchObject({ status: "warning", message: expect.stringContaining("side: core.hooksPath") });
});

test("with safe.bareRepository, a server's hook runs, and a bare repository among a clone's files stays refused", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(1));
  const embedded = world.bare(`${basename(repo.dir)}/embedded.git`);
  repo.git("config", "--global", "safe.bareRepository", "explicit");
  expect((await remote.run("hooks", "install", "--server")).status).toBe(0);
  expect((await repo.as("a").claim()).task.id).toBe("T-1");
  expect((await refusal(backEndOf(embedded, "system").resolve("HEAD"))).message).toContain("safe.bareRepository");
});

test("a submodule's checkout, and one whose .git is a link, follow a claim from another worktree", async () => {
  const world = newWorld();
  const linked = world.localLedger(tasks(1));
  const outer = world.repo({ a: "1" }, "outer");
  outer.git("-c", "protocol.file.allow=always", "submodule", "add", "-q", linked.dir, "inner");
  outer.at("inner").git("remote", "remove", "origin");
  renameSync(linked.path(".git"), linked.path("../kept.git"));
  symlinkSync(linked.path("../kept.git"), linked.path(".git"));
  for (const [i, repo] of [linked, outer.at("inner")].entries()) {
    repo.git("worktree", "add", "-q", "-b", "side", `${world.dir}/side-${i}`);
    const { commit } = await world.folder(`side-${i}`).as("a").claim();
    expect([repo.head(), repo.git("status", "--porcelain")]).toEqual([commit, ""]);
  }
});

test("a holder of the lock that lives is never robbed, however long it is silent", async () => {
  const folder = newWorld().folder(".");
  // Where there is no start time to read, as on Windows, a holder's name has none.
  const holder = `lock/${processSpace()}_${process.pid}__abc`;
  folder.write({ [holder]: "" });
  const silence = Math.min(120, uptime() - 1);
  utimesSync(folder.path(holder), new Date(), new Date(Date.now() - silence * 1000));
  const take = () => withLock(folder.path("lock"), { perHolder: 20, total: 20 }, async () => "taken");
  expect(await codeOf(take())).toBe("contention");
  // A sign of life from before the machine started can't be this process's.
  utimesSync(folder.path(holder), 1, 1);
  expect(await take()).toBe("taken");
});
