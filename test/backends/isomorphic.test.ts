/** What is particular to the back end for machines with no git program. */
import { execFileSync } from "node:child_process";
import { readFileSync, renameSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { credentialsFor } from "../../src/git/credentials.js";
import { httpRemote } from "../support/http-remote.js";
import { config, ledgerText, tasks } from "../support/ledgers.js";
import { needs } from "../support/programs.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { envFor } from "./back-ends.js";

const TOKEN = "s3cret-t0ken";
const noGit = (world, env = {}) => ({ ...envFor(world, "isomorphic"), ...env });

test("with PATH holding only Node, a claim races a system-git client over HTTP, and the audit reads both", async () => {
  const world = newWorld("isomorphic");
  const { remote } = world.ledger(tasks(5));
  const server = await httpRemote(remote, { token: TOKEN });
  const clones = [0, 1, 2, 3].map(() => world.clone(server.url.replace("//", `//me:${TOKEN}@`)));
  const envs = [noGit(world, { CODIFICA_TOKEN: TOKEN }), {}];
  for (const clone of [clones[0], clones[2]]) clone.git("remote", "set-url", "origin", server.url);
  const all = (...args) =>
    Promise.all(clones.map((clone, i) => clone.json(...args, "--as", `a${i}`, { env: envs[i % 2] })));
  expect((await all("claim", "T-1")).map(({ error }) => error?.code ?? "won").sort()).toEqual([
    ...Array(3).fill("already-claimed"),
    "won",
  ]);
  expect((await all("claim")).map(({ data }) => data.task.id).sort()).toEqual(["T-2", "T-3", "T-4", "T-5"]);
  const audits = await Promise.all([0, 1].map((i) => clones[i].as(undefined, envs[i]).audit({ fetch: true })));
  expect(audits[0]).toMatchObject({ passed: true, findings: [] });
  expect(audits[0]).toEqual(audits[1]);
  for (const clone of clones) expect(clone.git("status", "--porcelain")).toBe("");
});

test("with no remote, a ledger is started and worked, and a warm read doesn't load the library", async () => {
  const world = newWorld("isomorphic");
  const repo = world.repo();
  const as = (actor) => repo.as(actor, noGit(world));
  await as().init();
  await as("human").add({ title: "First", acceptance: "It works" });
  await as("a").claim();
  repo.commit("TASK-001: do it", { "a.txt": "a" });
  await as("a").submit({ id: "TASK-001", summary: "Done", attach: "a.txt" });
  expect((await as("a").complete({ id: "TASK-001" })).task.state).toBe("done");
  expect(await as().audit({ strict: true })).toMatchObject({ passed: true, findings: [] });
  expect([repo.git("status", "--porcelain"), repo.warnings]).toEqual(["", []]);
  world
    .folder(".")
    .write({ "loaded.cjs": 'process.on("exit", () => console.error(Object.keys(require.cache).join()))' });
  const env = noGit(world, { NODE_OPTIONS: `--require ${world.dir}/loaded.cjs` });
  expect((await repo.run("log", { env })).stderr).toContain("isomorphic.cjs");
  await repo.run("ready", { env });
  expect(await repo.run("ready", { env })).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining("isomorphic.cjs"),
  });
});

test.each([
  ["CODIFICA_TOKEN", "https://git.example/r", {}, true],
  ["CODIFICA_TOKEN", "http://127.0.0.1:8000/r", {}, true],
  ["CODIFICA_TOKEN", "http://git.example/r", {}, false],
  ["CODIFICA_TOKEN", "http://127.0.0.1.example/r", {}, false],
  ["CODIFICA_TOKEN", "http://git.example/r", { CODIFICA_TOKEN_HOST: "http://git.example" }, true],
  ["CODIFICA_TOKEN", "https://other.example/r", { CODIFICA_TOKEN_HOST: "git.example" }, false],
  ["GITHUB_TOKEN", "https://github.com/o/r", {}, true],
  ["GH_TOKEN", "https://GitHub.com:443/o/r", {}, true],
  ["GITHUB_TOKEN", "http://github.com/o/r", {}, false],
  ["GITHUB_TOKEN", "https://github.com.example/o/r", {}, false],
  ["GITHUB_TOKEN", "https://github.com@git.example/o/r", {}, false],
  ["GITHUB_TOKEN", "https://github.com/o/r", { GITHUB_SERVER_URL: "https://git.example" }, false],
  ["GITHUB_TOKEN", "https://git.example/o/r", { GITHUB_SERVER_URL: "https://git.example" }, true],
  ["GITLAB_TOKEN", "https://gitlab.com/o/r", {}, true],
  ["GITLAB_TOKEN", "https://github.com/o/r", {}, false],
  ["CI_JOB_TOKEN", "https://gitlab.com/o/r", {}, false],
  ["CI_JOB_TOKEN", "https://git.example/o/r", { CI_SERVER_URL: "https://git.example" }, true],
])("%s, for %s with %o, is given: %s", (name, url, env, given) => {
  expect(credentialsFor(new URL(url), new URL(url), { ...env, [name]: TOKEN })?.password === TOKEN).toBe(given);
});

test("a token goes to no other server, nor to one that doesn't ask, and is never shown", async () => {
  const world = newWorld("isomorphic");
  const { remote, repo } = world.ledger(tasks(3));
  const [home, other, open] = await Promise.all(
    [TOKEN, TOKEN, undefined].map((token) => httpRemote(remote, { token })),
  );
  const claim = (url, env) => {
    repo.git("remote", "set-url", "origin", url);
    return repo.as("a", noGit(world, env)).claim();
  };
  const forges = { GITHUB_TOKEN: TOKEN, GH_TOKEN: TOKEN, GITLAB_TOKEN: TOKEN, CI_JOB_TOKEN: TOKEN };
  expect((await refusal(claim(other.url, forges))).message).toContain("CODIFICA_TOKEN");
  expect((await refusal(claim(home.url, { CODIFICA_TOKEN: "wrong" }))).message).toContain("didn't accept the token");
  await claim(open.url, { CODIFICA_TOKEN: TOKEN });

  const withPassword = home.url.replace("//", `//me:${TOKEN}@`);
  const encoded = ["me", "x-access-token"].map((user) => btoa(`${user}:${TOKEN}`));
  for (const [i, [url, env]] of [[withPassword], [home.url, { CODIFICA_TOKEN: TOKEN }]].entries()) {
    home.fault("redirect", { to: other.url });
    expect(await codeOf(claim(url, env))).toBe("remote-unreachable");
    home.heal();
    home.fault("refuse", { on: "push", body: `No entry for ${TOKEN} (${encoded[i]}) at ${withPassword}` });
    expect((await refusal(claim(url, env))).message).toContain(`No entry for *** (***) at ${home.url}`);
    home.heal();
  }
  home.fault("redirect", { to: open.url });
  await claim(home.url, { CODIFICA_TOKEN: TOKEN });
  expect([other, open].map(({ requests }) => [...new Set(requests.map(({ password }) => password))])).toEqual([
    [undefined],
    [undefined],
  ]);
});

test("HTTPS is verified, and git's settings name the authority, the URL and the author", async (context) => {
  needs("openssl", context);
  const world = newWorld("isomorphic");
  const { remote, repo } = world.ledger(tasks(1));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test";
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: world.dir,
    stdio: "pipe",
  });
  const [key, cert] = ["key", "cert"].map((name) => world.folder(".").read(name));
  const server = await httpRemote(remote, { token: TOKEN, tls: { key, cert } });
  repo.git("remote", "set-url", "origin", "short:origin.git");
  repo.git("config", "--global", "include.path", "more");
  repo.git("config", "--file", "../more", `url.${new URL(server.url).origin}/.insteadOf`, "short:");
  repo.git("config", "--file", "../more", "user.name", "Inclüded");
  const claim = () => repo.as("a", noGit(world, { CODIFICA_TOKEN: TOKEN })).claim();
  expect((await refusal(claim())).message).toMatch(/self.signed certificate/);
  repo.git("config", "http.sslCAInfo", `${world.dir}/cert`);
  await claim();
  expect(remote.git("log", "-1", "--format=%an <%ae>")).toBe("Inclüded <tester@example.com>");
});

const setting =
  (...args) =>
  (repo) =>
    repo.git("config", ...args);
const badName = (repo) => writeFileSync(Buffer.concat([Buffer.from(repo.path("caf")), Buffer.from([0xe9])]), "");

test.each([
  [/the file remote origin/, (repo) => repo.git("remote", "add", "origin", repo.dir)],
  [/the ssh remote origin/, (repo) => repo.git("remote", "add", "origin", "git@127.0.0.1:r.git")],
  [
    /a proxy/,
    (repo) =>
      [setting("remote.origin.url", "http://127.0.0.1/r"), setting("http.proxy", "127.0.0.1")].map((set) => set(repo)),
  ],
  [/sign a commit/, setting("--global", "commit.gpgsign", "yes")],
  [/this index/, (repo) => repo.git("update-index", "--index-version", "4")],
  [/this index/, (repo) => repo.git("update-index", "--split-index")],
  [/this index/, (repo) => [badName(repo), repo.git("add", "-A")]],
  [/the names and modes/, (repo) => [badName(repo), repo.commit("Latin-1")]],
])("it refuses by name, and changes nothing: %s", async (reason, arrange) => {
  const world = newWorld("isomorphic");
  const repo = world.localLedger(tasks(1));
  arrange(repo);
  const state = () => [repo.head(), repo.read("work.md"), readFileSync(repo.path(".git/index"))];
  const before = state();
  expect(await refusal(repo.as("a", noGit(world)).claim())).toMatchObject({
    code: "git-failed",
    message: expect.stringMatching(reason),
  });
  expect(state()).toEqual(before);
});

test("it names SHA-256, borrowed objects and worktrees, which the git program serves", async () => {
  const world = newWorld("isomorphic");
  const sha256 = world.folder("sha256");
  sha256.git("init", "-q", "--object-format=sha256");
  sha256.commit("Start", { "codifica.json": config(), "work.md": ledgerText(tasks(1)) });
  const local = world.localLedger(tasks(1));
  const borrower = world.clone(local, "--shared");
  borrower.git("remote", "remove", "origin");
  for (const [repo, reason] of [
    [sha256, "SHA-256"],
    [borrower, "alternates"],
  ]) {
    expect((await refusal(repo.as("a", { CODIFICA_GIT: "isomorphic" }).claim())).message).toContain(reason);
    expect((await repo.as("a").claim()).commit).toBe(repo.head());
  }
  await local.as("a", noGit(world)).claim({ worktree: true });
  expect(local.warnings).toMatchObject([{ message: expect.stringContaining("needs the git program") }]);
  expect(await codeOf(local.as("a", { CODIFICA_GIT: "libgit2" }).ready())).toBe("usage");
});

test("rewriting the index doesn't hide an edit that was made in the same instant as its entry", async () => {
  const world = newWorld("isomorphic");
  const repo = world.localLedger(tasks(1));
  repo.git("config", "core.trustCtime", "false");
  const backdate = (path) => utimesSync(repo.path(path), 1e9, 1e9);
  repo.write({ "a.txt": "one" });
  backdate("a.txt");
  repo.commit("Add");
  repo.write({ "a.txt": "two" });
  for (const path of ["a.txt", ".git/index"]) backdate(path);
  await repo.as("a", noGit(world)).claim();
  expect(repo.git("status", "--porcelain")).toBe(" M a.txt");
});

test("a checkout is left behind sooner than written through a link", async () => {
  const world = newWorld("isomorphic");
  const { remote, repo: other } = world.ledger(tasks(1), {}, { "dir/a": "1" });
  const repo = world.clone((await httpRemote(remote)).url);
  other.commit("Change", { "dir/a": "2" });
  other.git("push", "-q");
  renameSync(repo.path("dir"), repo.path("../outside"));
  symlinkSync("../outside", repo.path("dir"));
  await repo.as("a", noGit(world)).claim();
  expect([repo.read("../outside/a"), repo.warnings.map(({ code }) => code)]).toEqual(["1", ["checkout-behind"]]);
});
