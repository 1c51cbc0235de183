/** Chains, atomic pushes, push URLs and busy remotes, with both back ends. */
import { describe, expect, test } from "vitest";
import { httpRemote } from "../support/http-remote.js";
import { script } from "../support/programs.js";
import { newWorld, refusal } from "../support/world.js";
import { BACK_ENDS, backEndOf } from "./back-ends.js";

const ACCEPTED = { outcome: "accepted" };

describe.each(BACK_ENDS)("%s", (backEnd) => {
  async function setUp() {
    const world = newWorld(backEnd);
    const { remote } = world.published({ a: "1", "b/c": "1" });
    const server = await httpRemote(remote);
    const repo = world.clone(server.url);
    const open = (options) => backEndOf(repo, backEnd, options);
    const git = open();
    const on = (parent, path = "a") =>
      git.commit({ parent, files: new Map([[path, Buffer.from(`${parent}`)]]), message: "Next\n" });
    return { world, remote, server, repo, git, open, on, start: repo.head() };
  }

  test("a chain and other branches move together, each under its own lease, or not at all", async () => {
    const { remote, repo, git, open, on, start } = await setUp();
    const chain = await on(await on(await on(start), "b/c"), "b.d");
    expect(await git.diff(start, chain)).toEqual(await open().diff(start, chain));
    const work = await on(await on(start, "new/x"), "new/y");
    const push = (expected) =>
      git.push("origin", "main", chain, start, { alongside: [{ branch: "work", commit: work, expected }] });
    const heads = () => remote.git("for-each-ref", "--format=%(objectname)");

    expect(await push(start)).toMatchObject({ outcome: "rejected", reason: "stale", branch: "work" });
    script(remote, "hooks/update", '[ "$1" != refs/heads/work ]');
    expect(await push()).toMatchObject({ outcome: "rejected", reason: "other", branch: "work" });
    remote.write({ "hooks/update": null });
    remote.git("config", "receive.advertiseAtomic", "false");
    expect(await push()).toMatchObject({ outcome: "rejected", reason: "no-atomic" });
    expect(heads()).toBe(start);
    remote.git("config", "receive.advertiseAtomic", "true");
    expect(await push()).toEqual(ACCEPTED);
    expect([heads(), repo.head("origin/work")]).toEqual([`${chain}\n${work}`, work]);
    remote.git("fsck", "--strict");

    remote.git("update-ref", "refs/pull/7/head", work);
    expect(await git.fetch("origin", "refs/pull/7/head")).toBe(work);
    repo.git("pack-refs", "--all");
    repo.git("branch", "loose/one", work);
    expect((await git.listRefs(["refs/heads/", "refs/remotes/"])).map(({ name, oid }) => `${name} ${oid}`)).toEqual([
      `refs/heads/loose/one ${work}`,
      `refs/heads/main ${start}`,
      `refs/remotes/origin/main ${chain}`,
      `refs/remotes/origin/work ${work}`,
    ]);
  });

  test("a push is accepted only where it can be fetched", async () => {
    const { world, remote, server, repo, open, on, start } = await setUp();
    const fork = world.clone(remote, "--bare");
    const forkUrl = (await httpRemote(fork)).url;
    const alias = (url) => url.replace("127.0.0.1", "localhost");
    let tip = start;
    const pushWith = async (...settings) => {
      const before = repo.read(".git/config");
      for (const setting of settings) repo.git("config", "--add", ...setting);
      const commit = await on(tip);
      const { outcome, reason } = await open().push("origin", "main", commit, tip);
      repo.write({ ".git/config": before });
      if (outcome === "accepted") tip = commit;
      expect([remote.head("main"), repo.head("origin/main")]).toEqual([tip, tip]);
      return [outcome, reason].join(" ").trim();
    };

    expect(await pushWith(["remote.origin.pushurl", forkUrl])).toBe("rejected elsewhere");
    expect(await pushWith([`url.${forkUrl}.pushInsteadOf`, server.url])).toBe("rejected elsewhere");
    expect(fork.head("main")).toBe(start);
    // Under another host's name, only a look at the fetch URL tells the fork from the repository itself.
    expect(await pushWith(["remote.origin.pushurl", alias(forkUrl)])).toBe("lost elsewhere");
    const forked = fork.head("main");
    expect(await pushWith(["remote.origin.pushurl", alias(server.url)])).toBe("accepted");
    expect(await pushWith(["remote.origin.url", forkUrl])).toBe("accepted");
    const redirecting = [
      ["remote.fork.url", forkUrl],
      ["remote.pushDefault", "fork"],
      ["branch.main.pushRemote", "fork"],
      ["remote.origin.push", "refs/heads/*:refs/for/*"],
    ];
    expect(await pushWith(...redirecting)).toBe("accepted");
    expect(fork.head("main")).toBe(forked);
  });

  test("HTTP 429 and 5xx are tried again until the deadline, and a refusal is not", async () => {
    const { remote, server, git, open, on, start } = await setUp();
    server.fault("refuse", { on: "list", status: 503, times: 1 });
    expect(await git.fetch("origin", "main")).toBe(start);
    const commit = await on(start);
    server.fault("refuse", { on: "push-list", status: 429, times: 1 });
    server.fault("refuse", { on: "push", status: 502, times: 1 });
    expect(await git.push("origin", "main", commit, start)).toEqual(ACCEPTED);

    const next = await on(commit);
    script(remote, "hooks/pre-receive", 'echo "T-1: HTTP 503, or Internal Server Error" >&2; exit 1');
    expect(await git.push("origin", "main", next, commit)).toMatchObject({ outcome: "rejected", reason: "other" });
    script(remote, "hooks/pre-receive", 'rm "$0"; echo "GitLab: Internal API unreachable" >&2; exit 1');
    expect(await git.push("origin", "main", next, commit)).toEqual(ACCEPTED);

    server.fault("refuse", { status: 429 });
    const { hint } = await refusal(git.fetch("origin", "main", 60_000));
    expect(hint).toContain("later");
    server.heal();
    server.fault("stall");
    const unsent = await open({ timeout: 1500 }).push("origin", "main", await on(next), next);
    expect(unsent).toMatchObject({ outcome: "rejected", reason: "unreachable" });
  });

  test("a push that the server files under another ref is not accepted", async () => {
    const { remote, git, on, start } = await setUp();
    const commit = await on(start);
    const packet = (line) => (line.length + 4).toString(16).padStart(4, "0") + line;
    const report = `${packet("version=1")}0000${packet("ok refs/heads/main")}${packet("option refname refs/pull/1/head")}0000`;
    script(remote, "hooks/proc-receive", `printf '${report}'; cat >/dev/null`);
    remote.git("config", "receive.procReceiveRefs", "refs/heads");
    const answer = await git.push("origin", "main", commit, start);
    expect(answer).toMatchObject({ outcome: "rejected", detail: expect.stringContaining("refs/pull/1/head") });
  });

  test("a push of code doesn't skip the pre-push hook", async () => {
    const { remote, repo, git, on, start } = await setUp();
    script(repo, ".git/hooks/pre-push", "echo 'a secret was found' >&2; exit 1");
    const commit = await on(start);
    const answer = await git.push("origin", "work", commit, undefined, { code: true }).catch((error) => error);
    const said = { system: { outcome: "rejected", detail: "a secret was found" }, isomorphic: { code: "git-failed" } };
    expect([answer, remote.git("branch", "--list", "work")]).toMatchObject([said[backEnd], ""]);
    expect(await git.push("origin", "main", commit, start)).toEqual(ACCEPTED);
  });
});
