/** Writes against a remote that misbehaves, with both back ends. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { httpRemote } from "../support/http-remote.js";
import { held, inTask, tasks } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { codeOf, newWorld, refusal } from "../support/world.js";
import { BACK_ENDS, envFor } from "./back-ends.js";

const WAIT = { timeout: 120_000, interval: 20 };

describe.each(BACK_ENDS)("%s", (backEnd) => {
  async function setUp(...cloneFlags) {
    const world = newWorld(backEnd);
    const { remote, repo: other } = world.ledger([...tasks(3), held("OWN", "a")]);
    const server = await httpRemote(remote);
    const repo = world.clone(server.url, ...cloneFlags);
    const as = (actor, env) => repo.as(actor, { ...envFor(world, backEnd), ...env });
    const commits = () => Number(remote.git("rev-list", "--count", "main")) - 1;
    return { world, remote, other, server, repo, as, commits };
  }

  test("a refused push is one clear error, with no retry and nothing left behind", async () => {
    const { remote, server, repo, as } = await setUp();
    script(remote, "hooks/pre-receive", "echo 'main is protected' >&2; exit 1");
    const head = repo.head();
    const byHook = await refusal(as("b").claim());
    expect(byHook).toMatchObject({
      code: "push-refused",
      exitStatus: 5,
      hint: expect.stringContaining("engine.branch"),
    });
    expect(byHook.message).toContain("main is protected");
    expect(server.count("push")).toBe(1);
    repo.git("remote", "set-url", "origin", server.url.replace("//", "//me:hunter2@"));
    server.fault("refuse", { on: "push-list", body: "No entry for hunter2." });
    const { code, message } = await refusal(as("b").claim());
    expect([code, message]).toEqual(["push-refused", expect.stringContaining("No entry for ***.")]);
    expect(message).not.toContain("hunter2");
    expect(server.count("push-list")).toBe(2);
    expect([remote.head(), repo.head(), repo.git("status", "--porcelain")]).toEqual([head, head, ""]);
    expect((await as().ready({ offline: true })).total).toBe(3);
  });

  test("a push whose connection drops is reported once, as won", async () => {
    const { remote, server, repo, as, commits } = await setUp();
    server.fault("drop", { on: "push", times: 1 });
    const { task, commit } = await as("b").claim();
    expect([task.id, commits(), remote.head(), repo.head()]).toEqual(["T-1", 1, commit, commit]);
    server.fault("reset", { on: "push", times: 1 });
    expect((await as("a").note({ id: "OWN", text: "Once" })).task.execution_notes).toHaveLength(1);
    expect([commits(), server.count("push")]).toEqual([2, 3]);
  });

  test("a lost answer is found under later commits, and a tip from the past is not believed at once", async () => {
    const { remote, other, server, as, commits } = await setUp();
    const past = remote.head();
    await other.as("c").claim();
    // The push lands, and the branch is put back in the past for a while, as a slow replica would show it.
    script(remote, "hooks/post-receive", `git rev-parse main >landed; git update-ref refs/heads/main ${past}`);
    server.fault("stall", { on: "push", times: 1 });
    const note = as("a").note({ id: "OWN", text: "Once" });
    await vi.waitFor(() => expect(server.count("push")).toBe(1), WAIT);
    server.fault("pass", { on: "list", times: 1 });
    server.fault("stall", { on: "list", times: 1 });
    server.release("drop");
    await vi.waitFor(() => expect(server.requests.at(-1)).toMatchObject({ step: "list", fault: "stall" }), WAIT);
    const landed = remote.read("landed").trim();
    remote.git(
      "update-ref",
      "refs/heads/main",
      remote.git("commit-tree", "-p", landed, "-m", "Later", `${landed}^{tree}`),
    );
    server.heal();
    expect(await note).toMatchObject({ commit: landed, attempts: 1 });
    expect(commits()).toBe(3);
  });

  test("a race that is lost between the look and the push is planned again", async () => {
    const { other, server, as } = await setUp();
    server.fault("stall", { on: "push", times: 1 });
    const claim = as("b").claim();
    await vi.waitFor(() => expect(server.count("push")).toBe(1), WAIT);
    expect((await other.as("c").claim()).task.id).toBe("T-1");
    server.heal();
    expect(await claim).toMatchObject({ task: { id: "T-2" }, attempts: 2 });
  });

  test("a push URL that disagrees with the fetch URL is a refusal, not an endless race", async () => {
    const { world, repo, as } = await setUp();
    const elsewhere = await httpRemote(world.bare("elsewhere.git"));
    repo.git("remote", "set-url", "--push", "origin", elsewhere.url);
    expect([await codeOf(as("b").claim()), elsewhere.count()]).toEqual(["push-refused", 0]);
  });

  test("a remote that stalls meets the deadline, and a push in doubt is never called refused", async () => {
    const { server, repo, as, commits } = await setUp();
    await as().ready();
    server.fault("stall");
    const hasty = as("b", { CODIFICA_TIMEOUT: "0.3" });
    expect(await refusal(hasty.claim())).toMatchObject({
      code: "remote-unreachable",
      message: expect.stringContaining("no answer in 0.3 s"),
    });
    expect((await hasty.ready({ fetch: true })).total).toBe(3);
    expect(repo.warnings.map(({ code }) => code)).toEqual(["remote-unreachable"]);
    server.heal();

    server.fault("stall", { on: "push", times: 1 });
    const doubt = refusal(as("b").claim());
    await vi.waitFor(() => expect(server.count("push")).toBe(1), WAIT);
    server.fault("reset", { on: "list" });
    server.release("drop");
    const { code, message, commit } = await doubt;
    expect([code, commits()]).toEqual(["remote-unreachable", 1]);
    expect(message).toContain("may still land");
    server.heal();
    expect((await as().log({ fetch: true, id: "T-1" })).events.at(-1).commit).toBe(commit);
  });

  test("a lock left on the remote's ref is named, and a write goes through once it is gone", async () => {
    const { remote, server, as } = await setUp();
    const lock = remote.has("reftable") ? "reftable/tables.list.lock" : "refs/heads/main.lock";
    remote.write({ [lock]: "" });
    expect(await refusal(as("b").claim())).toMatchObject({
      code: "push-refused",
      hint: expect.stringContaining(lock),
    });
    expect(server.count("push")).toBe(3);
    remote.write({ [lock]: null });
    await as("b").claim();
  });

  test("a rewritten branch is warned of, and what was removed is not put back", async () => {
    const { remote, repo, as } = await setUp();
    const start = remote.head();
    const { commit: removed } = await as("b").claim();
    remote.git("update-ref", "refs/heads/main", start);
    const { task, commit } = await as("c").claim();
    expect([task.id, remote.git("rev-list", "main")]).toEqual(["T-1", `${commit}\n${start}`]);
    expect(repo.warnings).toMatchObject([{ code: "history-rewritten", commit: removed }, { code: "checkout-behind" }]);
    expect((await as().show({ id: "T-1" })).task.owner).toBe("agent:c");
  });

  test("a shallow, single-branch clone of a remote with 500 branches fetches only the ledger's", async () => {
    const { world, remote, other, server } = await setUp();
    other.commit("Second");
    other.git("push", "-q");
    const repo = world.clone(server.url, "--depth=1");
    const full = world.clone(server.url);
    const unrelated = remote.git("commit-tree", "-p", "main", "-m", "Elsewhere", "main^{tree}");
    remote.write({ "packed-refs": Array.from({ length: 500 }, (_, i) => `${unrelated} refs/heads/b${i}\n`).join("") });
    other.commit("By hand", { "work.md": inTask("T-3", ["title: Task", "title: Renamed"]) });
    other.git("push", "-q");
    for (const [i, clone] of [repo, full].entries()) {
      const { commit } = await clone.as(`b${i}`, envFor(world, backEnd)).claim();
      expect([remote.head(), clone.head(), clone.git("status", "--porcelain")]).toEqual([commit, commit, ""]);
      expect(() => clone.git("cat-file", "-e", unrelated)).toThrow();
      clone.git("fsck");
    }
    expect([repo, full].map((clone) => clone.git("rev-list", "--count", "HEAD"))).toEqual(["3", "5"]);
    expect(await codeOf(repo.as(undefined, envFor(world, backEnd)).audit())).toBe("history-shallow");
  });

  test("a damaged cache, and a damaged ref of ours, cost only time", async () => {
    const { other, repo, as } = await setUp();
    await as("b").claim();
    const damages = [
      (text) => text.slice(0, text.length >> 1),
      (text) => text.replace(/todo|[0-9a-f]{4}(?=")/g, "d0de"),
      (text) => text.slice(0, 28).padEnd(text.length, "\0"),
    ];
    for (const [i, damage] of damages.entries()) {
      await other.as("a").note({ id: "OWN", text: `Theirs ${i}` });
      const cached = readdirSync(repo.path(".git/codifica/cache")).map((name) =>
        repo.path(`.git/codifica/cache/${name}`),
      );
      for (const file of cached) writeFileSync(file, damage(readFileSync(file, "latin1")), "latin1");
      repo.write({ ".git/codifica/journal.json": "{", ".git/codifica/lock": "" });
      repo.write({ ".git/refs/codifica/origin/main": ["junk", "1".repeat(40), ""][i] });
      expect((await as().ready()).total).toBe(2);
      expect((await as("a").note({ id: "OWN", text: "Ours" })).task.execution_notes).toHaveLength(2 * i + 2);
    }
    expect(repo.warnings).toEqual([]);
  });
});
