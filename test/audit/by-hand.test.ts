import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { codesOf, committedBy } from "../support/findings.js";
import { config, END, held, inTask, task, tasks } from "../support/ledgers.js";
import { codeOf, newWorld } from "../support/world.js";

const SCOPE = { rules: { file_scope: { include: ["src/**"], exclude: ["src/vault/**"] } } };
const now = () => new Date().toISOString();
const edit = (id, ...replacements) => ({ "work.md": inTask(id, ...replacements) });
const block = (id) => edit(id, [/state: \w+/, "state: blocked"], [END, "  blocked_reason: Waiting for legal\n"]);
const claim = (id) =>
  edit(id, ["state: todo", "state: in_progress"], ["unassigned", "agent:claude"], [END, `  claimed_at: ${now()}\n`]);
const note = (summary) =>
  `    - by: agent:claude\n      note: Details\n      summary: ${summary}\n      timestamp: ${now()}\n`;

test("a whole task done with plain git, as the public starter tells an agent to, passes", async () => {
  const repo = newWorld().localLedger(tasks(1), { ...SCOPE, engine: { humans: ["lead@example.com"] } });
  repo.commit("T-1: claim", claim("T-1"));
  repo.commit("T-1: implement the form", { "src/form.ts": "1" });
  repo.commit("T-1: ready for testing", edit("T-1", ["in_progress", "to_be_tested"]));
  expect(await codesOf(repo)).toEqual(["summary-missing"]);
  repo.commit(
    "T-1: notes",
    edit("T-1", [
      END,
      `  artifacts:\n    - path: src/form.ts\n      type: code\n  execution_notes:\n${note("Made the form")}`,
    ]),
  );
  const feedback = "  human_review:\n    status: needs_work\n    notes: [Too wide]\n  artifacts:";
  repo.commit("T-1: changes requested", edit("T-1", ["to_be_tested", "todo"], ["  artifacts:", feedback]));
  repo.commit(
    "T-1: claim again",
    edit("T-1", ["state: todo", "state: in_progress"], [/claimed_at: .*/, `claimed_at: ${now()}`]),
  );
  repo.commit("T-1: narrow it", {
    "src/form.ts": "2",
    "assets/T-1/shot.png": "png",
    ...edit("T-1", ["in_progress", "to_be_tested"], [END, note("Narrowed it")]),
  });
  repo.commit("T-1: done", edit("T-1", ["to_be_tested", "done"], [END, `  completed_at: ${now()}\n`]));
  const { passed, findings, commits } = await repo.as().audit();
  expect([passed, commits]).toEqual([true, 9]);
  expect(new Set(findings.map(({ code }) => code))).toEqual(new Set(["transition-unrecorded", "review-relayed"]));
});

test("a person blocks and rejects with plain git and no set-up; the same edit by an agent fails", async () => {
  const repo = newWorld().localLedger(tasks(4));
  repo.commit("Wait for legal", block("T-1"));
  repo.commit("Not in this release", edit("T-2", ["state: todo", "state: rejected"]));
  repo.commit("The vendor is late", edit("T-3", ["state: todo", "state: blocked"]));
  expect(await codesOf(repo)).toEqual([]);
  const forged = repo.commit("Wait\n\nCodifica-Actor: agent:a", block("T-4"));
  const { findings } = await repo.as().audit();
  expect(findings.filter(({ severity }) => severity === "error")).toEqual([
    expect.objectContaining({
      code: "human-only",
      commit: forged,
      actor: "agent:a",
      task: "T-4",
      file: "work.md",
      line: 31,
      section: "§7.2",
    }),
  ]);
});

test("a web editor's commit is a human's, and a forge's squash is not", async () => {
  const repo = newWorld().localLedger(tasks(2), { engine: { humans: ["lead@example.com"] } });
  const forge = { GIT_COMMITTER_NAME: "GitHub", GIT_COMMITTER_EMAIL: "noreply@github.com" };
  repo.commit("Update work.md", block("T-1"), forge);
  expect(await codesOf(repo)).toEqual([]);
  repo.commit("Update work.md (#7)", block("T-2"), forge);
  expect(await codesOf(repo)).toEqual(["actor-unknown"]);
});

test("an agent widens file_scope and uses the room in one commit", async () => {
  const repo = newWorld().localLedger([held("A", "a")], SCOPE);
  const engine = { severity: { "config-edited": "warning", "out-of-scope": "warning" } };
  repo.commit("A: deploy", { "codifica.json": config({ engine }), "infra/main.tf": "x" });
  expect(await codesOf(repo)).toEqual(["config-edited", "out-of-scope"]);
});

test("an agent renames a file out of an excluded folder, or deletes one in it", async () => {
  const repo = newWorld().localLedger([held("A", "a")], SCOPE, { "src/vault/a": "a", "src/vault/b": "b" });
  repo.commit("A: move", { "src/vault/a": null, "src/a": "a" });
  repo.commit("A: remove", { "src/vault/b": null });
  const { findings } = await repo.as().audit();
  expect(findings.map(({ code, file }) => `${code} ${file}`)).toEqual([
    "out-of-scope src/vault/a",
    "out-of-scope src/vault/b",
  ]);
});

test("a branch that is older than the claim is still its holder's work", async () => {
  const { repo } = newWorld().ledger(tasks(1), SCOPE);
  repo.commit("T-1: a person prepares the ground", { "infra/a": "x" });
  repo.git("push", "-q");
  repo.git("switch", "-q", "-c", "feature");
  await repo.as("a").claim();
  const stray = repo.commit("T-1: stray", { "infra/b": "x" });
  expect((await repo.as().audit()).findings).toMatchObject([{ code: "out-of-scope", commit: stray, actor: "agent:a" }]);
});

test.each([
  [
    "a task",
    { "work.md": inTask("A", ["title: Task A", "title: a: b"]) },
    (text) => text.replace("title: a: b", "title: Task A"),
  ],
  ["the state file", { "work.md": (text) => `${text}\`\`\`yaml\n` }, (text) => text.replace(/```yaml\n$/, "")],
  ["the configuration", { "codifica.json": null }, (text) => text],
])("breaking %s hides nothing from the rules", async (_, broken, mend) => {
  const repo = newWorld().localLedger([held("A", "a")]);
  const commit = (files) => repo.commit("Change\n\nCodifica-Actor: agent:a", files);
  commit(broken);
  commit({ "work.md": (text) => text.replace("It works", "It compiles") });
  commit({ "work.md": mend, "codifica.json": config() });
  expect(await codesOf(repo)).toContain("protected-field");
});

test("audit_ignore, audit_from and severity are a human's to set", async () => {
  const repo = newWorld().localLedger(tasks(2));
  const bad = repo.commit("Wait\n\nCodifica-Actor: agent:a", block("T-1"));
  const set = (actor, engine) =>
    repo.commit(`Set\n\nCodifica-Actor: ${actor}`, { "codifica.json": config({ engine }) });
  const ignore = { audit_ignore: [{ commit: bad.slice(0, 9), reason: "I asked for it" }] };
  for (const engine of [ignore, { audit_from: bad }, { severity: { "human-only": "warning" } }]) {
    set("human", engine);
    expect(await codesOf(repo)).toEqual([]);
    repo.git("reset", "-q", "--hard", bad);
    set("agent:a", engine);
    expect(await codesOf(repo)).toContain("config-edited");
    repo.git("reset", "-q", "--hard", bad);
  }
  set("agent:a", ignore);
  expect(await codesOf(repo)).toEqual(["human-only", "config-edited"]);
  set("human", { audit_from: "HEAD" });
  expect(await codeOf(repo.as().audit())).toBe("config-invalid");
});

test("a fault fails the commit that brought it in, and no range after that", async () => {
  const repo = newWorld().localLedger([task("A"), task("B")]);
  const bad = repo.commit("Typo\n\nCodifica-Actor: human", edit("A", [END, "  depends_on: [Z]\n"]));
  await repo.as("a").claim();
  expect((await repo.as().audit()).findings).toMatchObject([
    { code: "dependency-unknown", commit: bad, actor: "human" },
  ]);
  expect(await codesOf(repo, `${bad}..`)).toEqual([]);
  await repo.as("human").edit({ id: "A", dependsOn: "" });
  expect(await codesOf(repo)).toEqual([]);
});

test("with engine.signers, a human's change needs a listed SSH key", async () => {
  const world = newWorld();
  const key = (name) => {
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", `${world.dir}/${name}`]);
    return `lead@example.com ${world.folder(".").read(`${name}.pub`)}`;
  };
  const [listed, other] = [key("listed"), key("other")];
  const repo = world.localLedger(tasks(5), { engine: { signers: "signers" } }, { signers: listed });
  const signWith = (name) => repo.git("config", "user.signingKey", `${world.dir}/${name}`);
  const blocking = (id) => repo.as("human").block({ id, reason: "Wait" });
  repo.git("config", "gpg.format", "ssh");
  expect(await codeOf(blocking("T-1"))).toBe("signature-required");
  signWith("other");
  expect(await codeOf(blocking("T-1"))).toBe("signature-required");
  signWith("listed");
  await blocking("T-1");
  await repo.as("a").claim();
  repo.git("config", "commit.gpgSign", "true");
  repo.commit("By hand", block("T-3"));
  expect(await codesOf(repo)).toEqual([]);

  signWith("other");
  const forged = [
    repo.commit("Wait\n\nCodifica-Actor: human", block("T-4")),
    repo.commit("Let me in\n\nCodifica-Actor: human", { signers: listed + other }),
  ];
  repo.git("config", "commit.gpgSign", "false");
  forged.push(repo.commit("No more keys\n\nCodifica-Actor: human", { "codifica.json": config() }));
  expect(await committedBy(repo, "signature-required")).toEqual(forged);
});

test("code commits are judged by a ledger on its own branch, as it stood at their time", async () => {
  const { repo } = newWorld().published({ "README.md": "Hello" });
  await repo.as().init({ branch: "ledger" });
  repo.commit("Point to the ledger");
  await repo.as("human").add({ title: "Build", id: "A", acceptance: "Works", allowedPaths: "src/**" });
  repo.commit("A: before anyone holds it", { "docs/a.md": "x" }, { GIT_AUTHOR_DATE: "2020-01-01T00:00:00Z" });
  await repo.as("a").claim();
  repo.commit("A: work", { "src/a.ts": "x" });
  expect(await codesOf(repo)).toEqual([]);
  const stray = repo.commit("A: stray", { "docs/b.md": "x" });
  expect(await committedBy(repo, "out-of-scope")).toEqual([stray]);
  expect(await codesOf(repo, "origin/main..HEAD")).toEqual(["out-of-scope"]);
});

test("a ledger in a subfolder is audited, and annotated by its path from the root", async () => {
  const root = newWorld().repo({ "README.md": "Older than the ledger" });
  const repo = root.at("packages/api");
  await repo.as().init();
  await repo.as("human").add({ title: "Build", id: "A", acceptance: "Works" });
  repo.commit("Wait\n\nCodifica-Actor: agent:a", {
    "work.md": (text) => text.replace("state: todo", "state: rejected"),
  });
  const { status, stdout } = await repo.run("audit", "--format", "github");
  expect(status).toBe(1);
  expect(stdout).toMatch(/^::error file=packages\/api\/work.md,line=8,title=codifica human-only::Only a human/m);
  expect(stdout).toContain("in 3 commits");
  const sarif = JSON.parse((await repo.run("audit", "--format", "sarif")).stdout);
  expect(sarif.version).toBe("2.1.0");
  expect(sarif.runs[0].results[0]).toMatchObject({
    ruleId: "human-only",
    level: "error",
    locations: [{ physicalLocation: { artifactLocation: { uri: "packages/api/work.md" }, region: { startLine: 8 } } }],
    properties: { commit: repo.head(), actor: "agent:a", task: "A" },
  });
  expect(await repo.json("audit")).toMatchObject({ status: 1, ok: true, data: { passed: false, commits: 3 } });
});
