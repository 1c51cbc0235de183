import { symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { sandboxed } from "../../../src/process/sandbox.js";
import { Supervisor } from "../../../src/process/supervisor.js";
import { script } from "../../support/programs.js";
import { newWorld } from "../../support/world.js";
import { bubblewrap } from "./lab.js";

/** A user with a home, a clone of a remote and a worktree of it. Every secret is a made-up one that says SECRET. */
async function user(prepare = () => ({})) {
  const world = newWorld();
  const { repo, remote } = world.published({ "a.txt": "a" });
  const home = world.folder("home");
  const worktree = world.folder("worktree");
  repo.git("worktree", "add", "-q", "-b", "work", worktree.dir);
  const env = { ...world.env, HOME: home.dir, PATH: `${dirname(bubblewrap())}:${world.env.PATH}` };
  Object.assign(env, prepare({ world, repo, home, env }));
  const sandbox = await sandboxed(new Supervisor(), { cwd: repo.dir, env });
  const run = (command, more = {}) =>
    sandbox.run({
      command,
      cwd: worktree.dir,
      env,
      output() {},
      writable: [worktree.dir, home.path(".agent")],
      ...more,
    });
  return { world, repo, remote, home, worktree, run };
}

test("a command writes its worktree and its own state, reads git, and changes nothing else", async () => {
  const { repo, remote, home, worktree, run } = await user(({ world }) => ({ CODIFICA_SANDBOX_READ: world.dir }));
  expect(
    await run("echo b > a.txt && echo s > ~/.agent/state && git status --short && git log --format=%s"),
  ).toMatchObject({
    failure: undefined,
    output: expect.stringMatching(/M a.txt\nStart/),
  });
  expect([worktree.read("a.txt"), home.read(".agent/state")]).toEqual(["b\n", "s\n"]);

  const refs = remote.git("for-each-ref");
  for (const command of [
    `echo x > ${repo.path("a.txt")}`,
    `echo x > ${repo.path(".git/hooks/pre-commit")}`,
    "echo 'gitdir: elsewhere' > .git",
    "git -c user.name=a -c user.email=a@example.com commit -qam Mine",
    `git push ${remote.dir} HEAD:refs/heads/pushed`,
  ])
    expect((await run(command)).failure, command).toMatch(/^exited/);
  expect(remote.git("for-each-ref")).toBe(refs);
  expect((await run("echo x > ~/.profile")).failure).toBeUndefined();
  expect(home.has(".profile")).toBe(false);
});

test("keys and credentials can't be read, wherever git or ssh is told to find them", async () => {
  const { world, repo, home, run } = await user(({ world, repo, home }) => {
    const keys = world.folder("keys");
    keys.write({ signing: "SECRET", "signing.pub": "public", deploy: "SECRET", store: "SECRET", linked: "SECRET" });
    keys.write({ named: "SECRET", "extra.conf": "[http]\nextraheader = SECRET\n", "plain.txt": "plain-text" });
    home.write({ ".ssh/id_ed25519": "SECRET", ".ssh/config": `Host *\n  IdentityFile ${keys.path("named")}\n` });
    home.write({ ".gnupg/key": "SECRET", ".git-credentials": "SECRET", ".bashrc": "export TOKEN=SECRET" });
    symlinkSync(keys.path("linked"), home.path(".ssh/id_rsa"));
    repo.git("config", "user.signingkey", keys.path("signing.pub"));
    repo.git("config", "core.sshCommand", `ssh -i ${keys.path("deploy")}`);
    repo.git("config", "credential.helper", `store --file=${keys.path("store")}`);
    repo.git("config", "include.path", keys.path("extra.conf"));
    repo.git("remote", "add", "hosted", "https://user:SECRET@example.invalid/r.git");
    return {
      CODIFICA_SANDBOX_READ: world.dir,
      GITHUB_TOKEN: "SECRET",
      CODIFICA_TOKEN: "SECRET",
      MODEL_API_KEY: "kept",
    };
  });
  const search = `grep -Rs SECRET ${world.dir}; env | grep SECRET; git config --list | grep SECRET`;
  const unconfined = await new Supervisor().run({ command: search, cwd: repo.dir, env: world.env, output() {} });
  expect(unconfined.output).toContain(home.path(".ssh/id_ed25519"));
  expect((await run(`${search}; cat ${world.dir}/keys/plain.txt; echo " $MODEL_API_KEY"`)).output.trim()).toBe(
    "plain-text kept",
  );
});

test("programs that are installed in the home folder still run", async () => {
  const { run } = await user(({ home, env }) => {
    home.write({
      ".local/share/tool/data": "tool-data",
      ".local/share/other/data": "other-data",
      "dotfiles/agent/a": "",
    });
    script(home, ".local/share/tool/v1/tool", "cat ~/.local/share/*/data");
    home.at(".local/bin");
    symlinkSync(home.path(".local/share/tool/v1/tool"), home.path(".local/bin/tool"));
    symlinkSync("dotfiles/agent", home.path(".agent"));
    return { PATH: `${home.path(".local/bin")}:${env.PATH}` };
  });
  expect(await run("tool && touch ~/.agent/a")).toMatchObject({ failure: undefined, output: "tool-data" });
});

test("a repository made inside the worktree is removed, since git would obey its settings outside", async () => {
  const { worktree, run } = await user();
  const ran = await run("echo deps > .gitignore; git init -q deps/kept; git init -q nested; echo x > nested/x");
  expect(ran.failure).toMatch(/made a git repository in nested/);
  expect(["nested/.git", "nested/x", "deps/kept/.git"].map((path) => worktree.has(path))).toEqual([false, true, true]);
});

test("a process that leaves its group ends with the command", async () => {
  const { worktree, run } = await user();
  await run("setsid flock held sleep 600 >/dev/null 2>&1 & until ! flock -n held true; do sleep 0.05; done");
  const free = await new Supervisor().run({
    command: "flock -w 60 held true",
    cwd: worktree.dir,
    env: process.env,
    output() {},
  });
  expect(free.failure).toBeUndefined();
});

test("a submodule's files can be edited, and its .git can't be pointed elsewhere", async () => {
  const { world, worktree, run } = await user();
  const library = world.repo({ "lib.txt": "lib" }, "library");
  worktree.git("-c", "protocol.file.allow=always", "submodule", "add", "-q", library.dir, "vendor/lib");
  expect(await run("echo more >> vendor/lib/lib.txt && git -C vendor/lib status --short")).toMatchObject({
    failure: undefined,
    output: " M lib.txt",
  });
  for (const command of ["echo 'gitdir: elsewhere' > vendor/lib/.git", "mv vendor moved"])
    expect((await run(command)).failure, command).toMatch(/^exited/);
  expect(worktree.read("vendor/lib/.git")).toContain("modules");
});

test("of codifica's own folder, where writers meet, a command sees only its brief", async () => {
  const { repo, run } = await user();
  repo.write({ ".git/codifica/runs/brief.md": "the-brief", ".git/codifica/queue/other": "" });
  const file = repo.path(".git/codifica/runs/brief.md");
  const ran = await run(`ls ${repo.path(".git/codifica")}; cat ${file}`, { input: { file } });
  expect(ran.output).toBe("runs\nthe-brief");
});
