import { expect, test } from "vitest";
import { config, held, inTask, ledgerText, task, tasks } from "../support/ledgers.js";
import { script } from "../support/programs.js";
import { codeOf, newWorld } from "../support/world.js";

const eight = (make) => Array.from({ length: 8 }, (_, index) => make(index));

test("8 clones claim one task, and exactly one is told yes", async () => {
  const world = newWorld();
  const { remote } = world.ledger(tasks(1));
  const results = await Promise.all(
    eight(() => world.clone(remote)).map((clone, i) => clone.json("claim", "T-1", "--as", `a${i}`)),
  );
  const winners = results.filter(({ ok }) => ok);
  expect(winners).toHaveLength(1);
  expect(results.filter(({ error }) => error?.code === "already-claimed")).toHaveLength(7);
  expect(remote.head()).toBe(winners[0].data.commit);
});

test("8 clones claim the next task, and get 8 different ones", async () => {
  const world = newWorld();
  const { remote } = world.ledger(tasks(8));
  const results = await Promise.all(
    eight(() => world.clone(remote)).map((clone, i) => clone.json("claim", "--as", `a${i}`)),
  );
  expect(new Set(results.map(({ data }) => data.task.id)).size).toBe(8);
  expect(remote.git("rev-list", "--count", "main")).toBe("9");
});

test("two processes of one name, in the same second: one yes", async () => {
  const world = newWorld();
  const { remote } = world.ledger(tasks(1));
  const env = { GIT_AUTHOR_DATE: "2026-01-01T00:00:00Z", GIT_COMMITTER_DATE: "2026-01-01T00:00:00Z" };
  const results = await Promise.all(
    [world.clone(remote), world.clone(remote)].map((clone) => clone.json("claim", "T-1", "--as", "twin", { env })),
  );
  expect(results.map(({ status }) => status).sort()).toEqual([0, 1]);
});

test.each(["clones", "one checkout with no remote"])("eight notes and eight tasks at once, from %s", async (kind) => {
  const world = newWorld();
  const { remote, repo } =
    kind === "clones" ? world.ledger([held("T-1", "a")]) : { repo: world.localLedger([held("T-1", "a")]) };
  const places = eight(() => (remote ? world.clone(remote) : repo));
  await Promise.all(places.map((place, i) => place.json("note", "T-1", `note ${i}`, "--as", "a")));
  await Promise.all(places.map((place, i) => place.json("add", `task ${i}`, "--as", "human")));
  const { task: noted } = await repo.as().show({ id: "T-1", fetch: true });
  expect(noted.execution_notes.map(({ note }) => note).sort()).toEqual(eight((i) => `note ${i}`));
  expect(new Set((await repo.as().list({ state: "todo" })).tasks.map(({ id }) => id)).size).toBe(8);
  expect(repo.git("status", "--porcelain")).toBe("");
});

test.each([true, false])(
  "the caller's staged and edited files stay as they were; unpushed commits: %s",
  async (unpushed) => {
    const { repo, remote } = newWorld().ledger(tasks(1), {}, { "a.txt": "a", "b.txt": "b" });
    repo.git("config", "merge.autoStash", "true");
    repo.git("config", "push.followTags", "true");
    repo.git("tag", "-a", "private", "-m", "private");
    repo.git("config", "branch.main.mergeOptions", "-s ours");
    script(repo, ".git/hooks/pre-push", "exit 1");
    repo.git("config", "remote.origin.mirror", "true");
    const own = unpushed && repo.commit("Mine", { "c.txt": "c" });
    repo.write({ "a.txt": "staged" });
    repo.git("add", "a.txt");
    repo.write({ "a.txt": "staged, then edited", "b.txt": "edited", "d.txt": "new" });
    const before = [repo.git("status", "--porcelain"), repo.git("diff"), repo.git("diff", "--cached")];
    const { commit } = await repo.as("a").claim();
    expect([repo.git("status", "--porcelain"), repo.git("diff"), repo.git("diff", "--cached")]).toEqual(before);
    expect(repo.head()).toBe(own || commit);
    expect(remote.git("diff", "--name-only", "main~", "main")).toBe("work.md");
    expect([remote.git("rev-list", "--count", "main"), remote.git("tag")]).toEqual(["2", ""]);
    expect(repo.warnings.map(({ code }) => code)).toEqual(unpushed ? ["checkout-behind"] : []);
    expect((await repo.as().show({ id: "T-1" })).task.state).toBe("in_progress");
    expect(remote.git("log", "-1", "--format=%B")).toMatch(
      /^T-1: claim\n\nCodifica-Actor: agent:a\nCodifica-Task: T-1\nCodifica-Op: \w+$/,
    );
  },
);

test.each(["a remote", "no remote"])(
  "from a worktree or a detached HEAD, with %s, and `commit -a` undoes nothing",
  async (kind) => {
    const world = newWorld();
    const files = { "a.txt": "a" };
    const { repo, remote } =
      kind === "a remote" ? world.ledger(tasks(2), {}, files) : { repo: world.localLedger(tasks(2), {}, files) };
    repo.git("worktree", "add", "-q", "-b", "feature", "../feature");
    repo.git("worktree", "add", "-q", "--detach", "../detached");
    const linked = [world.folder("feature"), world.folder("detached")];
    const results = await Promise.all(linked.map((place, i) => place.json("claim", "--as", `a${i}`)));
    expect(results.map(({ data }) => data.attempts)).toEqual([1, 1]);
    for (const place of [repo, ...linked]) {
      place.write({ "a.txt": "edited" });
      place.git("commit", "-q", "-a", "-m", "Mine");
      expect(place.git("show", "--format=", "--name-only")).toBe("a.txt");
    }
    expect((remote ?? repo).git("show", "main:work.md").match(/state: in_progress/g)).toHaveLength(2);
  },
);

test("the ledger sits in a package, and the command runs two folders below it", async () => {
  const { repo, remote } = newWorld().published({
    "packages/api/codifica.json": config(),
    "packages/api/work.md": ledgerText(tasks(1)),
    "work.md": "Other",
  });
  const { data } = await repo.at("packages/api/src/deep").json("claim", "--as", "a");
  expect(data.task).toMatchObject({ id: "T-1", file: "work.md" });
  expect(remote.git("diff", "--name-only", "main~", "main")).toBe("packages/api/work.md");
  expect(repo.git("status", "--porcelain")).toBe("");
});

test("a branch in mid-rebase is busy, and an ignored file is not overwritten", async () => {
  const world = newWorld();
  const repo = world.localLedger([held("T-1", "a")], {}, { ".gitignore": "assets/\n" });
  repo.write({ "assets/T-1/log.txt": "mine", "../log.txt": "attached" });
  expect(await codeOf(repo.as("a").note({ id: "T-1", text: "x", attach: "../log.txt" }))).toBe("unpublished-edits");
  expect(repo.read("assets/T-1/log.txt")).toBe("mine");
  repo.commit("Second");
  repo.git("rebase", "-q", "-i", "--keep-empty", "HEAD~", { GIT_SEQUENCE_EDITOR: "sed -i.bak s/^pick/edit/" });
  expect(await codeOf(repo.as("a").note({ id: "T-1", text: "x" }))).toBe("git-failed");
});

test("a hook's variables don't lead a write to the hook's repository", async () => {
  const world = newWorld();
  const [repo, other] = [world.localLedger(tasks(1)), world.repo({ "a.txt": "a" }, "other")];
  const before = other.head();
  await repo.as("a", { GIT_DIR: other.path(".git"), GIT_INDEX_FILE: other.path(".git/index") }).claim();
  expect([other.head(), other.git("status", "--porcelain"), repo.git("status", "--porcelain")]).toEqual([
    before,
    "",
    "",
  ]);
  expect(repo.read("work.md")).toContain("in_progress");
});

test("reads show the caller's own edits at once, ready goes by the tip, and both warn", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger(tasks(2));
  repo.write({ "work.md": inTask("T-1", ["state: todo", "state: rejected"]) });
  expect((await repo.as().show({ id: "T-1" })).task.state).toBe("rejected");
  expect((await repo.as().ready()).total).toBe(2);
  expect(repo.warnings.map(({ code }) => code)).toEqual(["unpublished-edits", "unpublished-edits"]);
  await world.clone(remote).as("b").claim({ id: "T-2" });
  expect((await repo.as().ready()).total).toBe(2);
  expect((await repo.as().ready({ fetch: true })).total).toBe(1);
  expect((await repo.as().show({ id: "T-1" })).task.state).toBe("todo");
});

test("with the remote gone, writes are refused and reads say how old they are", async () => {
  const { repo } = newWorld().ledger([task("A")]);
  await repo.run("ready");
  repo.git("remote", "set-url", "origin", repo.path("../gone.git"));
  expect(await repo.json("claim", "--as", "a")).toMatchObject({ status: 5, error: { code: "remote-unreachable" } });
  expect(await repo.json("ready", "--fetch")).toMatchObject({
    data: { total: 1 },
    warnings: [{ code: "remote-unreachable", message: expect.stringMatching(/\d+ s old/) }],
  });
});

test("claim --worktree starts the task's branch from the default one", async () => {
  const { repo } = newWorld().ledger([task("A-1")], { rules: { branch_pattern: "work/{id}" } });
  const { worktree, commit } = await repo.as("a").claim({ worktree: true });
  expect(repo.git("-C", worktree, "rev-parse", "HEAD", "--abbrev-ref", "HEAD")).toBe(`${commit}\nwork/A-1`);
});
