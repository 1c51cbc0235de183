import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Client as NewestClient } from "@modelcontextprotocol/client";
import { StdioClientTransport as NewestTransport } from "@modelcontextprotocol/client/stdio";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, onTestFinished, test } from "vitest";
import { isRunning } from "../../src/process/platform.js";
import { held, task, tasks } from "../support/ledgers.js";
import { BIN, newWorld, ROOT } from "../support/world.js";

/** The SDK's own client. `call` gives the JSON document of a tool's answer. */
async function connect(repo, executable = BIN) {
  const client = new Client({ name: "test", version: "1" });
  const args = [executable, "-C", repo.dir, "mcp", "--as", "bo"];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env: repo.world.env }));
  onTestFinished(() => client.close());
  const call = async (name, input) => {
    const { content, structuredContent, isError = false } = await client.callTool({ name, arguments: input });
    const document = JSON.parse(content[0].text);
    expect([structuredContent, isError]).toEqual([document, !document.ok]);
    return document;
  };
  return { client, call };
}

test("from a copy of dist alone, a client takes a task from claim to done", async () => {
  const world = newWorld();
  const { repo, remote } = world.ledger([task("A", { labels: ["api"] }), task("B", { depends_on: ["A"] })]);
  cpSync(join(ROOT, "dist"), join(world.dir, "dist"), { recursive: true });
  const { call } = await connect(repo, join(world.dir, "dist/codifica.cjs"));
  expect((await call("find")).data).toMatchObject({ total: 1, tasks: [{ id: "A" }] });
  expect((await call("claim", { id: "", label: [] })).data).toMatchObject({
    task: { id: "A", owner: "agent:bo" },
    brief: { task: { acceptance: ["It works"] } },
  });
  repo.write({ "shot.png": "picture" });
  await call("note", { id: "A", text: "Half way", attach: ["shot.png"], costUsd: 0.5 });
  await call("message", { id: "A", text: "Which port?", to: "human" });
  await repo.as("human").message({ id: "A", text: "8080", to: "bo" });
  expect((await call("find", { view: "inbox" })).data.messages).toMatchObject([{ text: "8080" }]);
  await call("add", { title: "Document it", acceptance: ["There is a page"], dependsOn: ["A"] });
  await call("submit", { id: "A", summary: "Built", artifact: ["src/a.ts:code"] });
  expect((await call("complete", { id: "A" })).data).toMatchObject({ task: { state: "done" }, commit: remote.head() });
  expect((await call("brief", { id: "B" })).data.dependencies).toMatchObject([{ id: "A", summary: "Built" }]);
  expect((await call("find", { state: ["done"], label: ["api"] })).data.tasks).toMatchObject([{ id: "A" }]);
  expect((await call("find", { view: "status" })).data.counts).toMatchObject({ done: 1, todo: 2 });
  expect(remote.git("show", "main:assets/A/shot.png")).toBe("picture");
  expect((await repo.as().audit()).findings).toEqual([]);
});

test("the tools are few and small, no argument changes the actor, and a refusal has its code and hint", async () => {
  const repo = newWorld().localLedger([held("A", "ada"), held("B", "bo"), ...tasks(12)]);
  const { client, call } = await connect(repo);
  const listed = await client.listTools();
  expect(listed.tools.map(({ name }) => name).join(" ")).toBe(
    "find claim brief note submit complete rework add edit release message",
  );
  expect(Buffer.byteLength(JSON.stringify({ jsonrpc: "2.0", id: 1, result: listed }))).toBeLessThan(8000);
  expect((await call("find")).data).toMatchObject({ total: 12, tasks: { length: 10 } });

  const head = repo.head();
  repo.write({ "../outside.txt": "x" });
  symlinkSync("../outside.txt", repo.path("link.txt"));
  for (const [name, input, code] of [
    ["note", { id: "A", text: "Mine now" }, "not-owner"],
    ["claim", { id: "A" }, "already-claimed"],
    ["submit", { id: "B" }, "summary-missing"],
    ["add", { type: "test" }, "usage"],
    ["brief", { id: "Z" }, "task-unknown"],
    ["note", { id: "B", text: 7 }, "usage"],
    ["find", { view: "inbox", state: ["done"] }, "usage"],
    ...["as", "actor", "cwd", "take"].map((key) => ["complete", { id: "A", [key]: "human" }, "usage"]),
    ...["../outside.txt", "link.txt", ".git/HEAD"].map((path) => [
      "note",
      { id: "B", text: "x", attach: [path] },
      "usage",
    ]),
  ]) {
    expect((await call(name, input)).error).toMatchObject({ code, hint: expect.stringMatching(/\w/) });
  }
  await expect(call("block", { id: "B" })).rejects.toThrow("There is no tool block");
  expect(repo.head()).toBe(head);

  const claims = await Promise.all([1, 2, 3].map(() => call("claim")));
  expect(claims.map(({ data }) => data.task.id).sort()).toEqual(["T-1", "T-2", "T-3"]);
});

test("it starts only as an agent, and finishes a call before it ends with its input", async () => {
  const repo = newWorld().localLedger([task("A")]);
  for (const flags of [[], ["--as", "human"]])
    expect(await repo.run("mcp", ...flags)).toMatchObject({ status: 2, stdout: "" });
  const claim = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "claim" } };
  const { status, stdout } = await repo.run("mcp", {
    env: { CODIFICA_ACTOR: "bo" },
    input: `not JSON\n${JSON.stringify(claim)}\n`,
  });
  expect([status, JSON.parse(stdout).result.structuredContent.data.task.owner]).toEqual([0, "agent:bo"]);
});

test("a session's own name in the environment comes before the project's", async () => {
  const repo = newWorld().localLedger([task("A")]);
  const claim = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "claim" } };
  const options = { env: { CODIFICA_ACTOR: "ada" }, input: `${JSON.stringify(claim)}\n` };
  expect((await repo.run("mcp", "--as", "human", options)).status).toBe(2);
  const { stdout } = await repo.run("mcp", "--as", "claude", options);
  expect(JSON.parse(stdout).result.structuredContent.data.task.owner).toBe("agent:ada");
});

test("it takes what real clients send, and covers edit, rework and release", async () => {
  const repo = newWorld().localLedger([task("7"), task("8")], { engine: { allow_release: true } });
  const { call } = await connect(repo);
  const shown = async (id) => (await repo.as().show({ id })).task;
  const filledIn = { state: [], owner: "", label: "[]", type: [""], text: null, since: " ", limit: "1" };
  expect((await call("find", { view: "", ...filledIn })).data).toMatchObject({ total: 2, tasks: [{ id: "7" }] });
  expect((await call("find", { view: "status", ...filledIn })).data.total).toBe(2);

  const lists = { acceptance: '["It is green","It is dry"]', label: '["garden", "paint"]', depends_on: [8] };
  const { id } = (await call("add", { title: "Paint", priority: "", derivedFrom: "", ...lists })).data.task;
  expect(await shown(id)).toMatchObject({
    acceptance: ["It is green", "It is dry"],
    labels: ["garden", "paint"],
    depends_on: ["8"],
  });
  const bracketed = (await call("add", { title: "Tick", acceptance: "[x] is shown for [done]" })).data.task.id;
  expect((await shown(bracketed)).acceptance).toEqual(["[x] is shown for [done]"]);

  await call("claim", { id: 7, label: null });
  await call("edit", { id: 7, description: "More", label: "api" });
  await call("edit", { id: 7, title: "Renamed", description: "", label: [], clear: ["label"] });
  expect(await shown("7")).toMatchObject({ title: "Renamed", description: "More", labels: [] });
  const note = { id: 7, text: "On", requestBlock: "false", costUsd: "0.25", summary: "", opId: 1 };
  expect((await call("note", note)).data.commit).toBe((await call("note", note)).data.commit);
  expect((await shown("7")).execution_notes).toMatchObject([{ note: "On", cost_usd: 0.25 }]);
  expect((await repo.as("human").inbox()).messages).toEqual([]);
  await call("submit", { id: 7, summary: "Built", costUsd: 0 });
  expect((await call("rework", { id: 7, reason: "Not yet" })).data.task.state).toBe("todo");
  await call("claim", { id: 8 });
  expect((await call("release", { id: 8, reason: "Too hard" })).data.task.state).toBe("todo");
});

test("a client of the newest revision gets review only where the role has it, within 8 KB", async () => {
  const engine = { agents: { bo: { can: ["review"] } } };
  const repo = newWorld().localLedger([task("A")], { engine });
  await repo.as("ada").claim();
  await repo.as("ada").submit({ id: "A", summary: "Built" });
  const client = new NewestClient(
    { name: "test", version: "1" },
    { versionNegotiation: { mode: { pin: "2026-07-28" } } },
  );
  const args = [BIN, "-C", repo.dir, "mcp", "--as", "bo"];
  await client.connect(new NewestTransport({ command: process.execPath, args, env: repo.world.env }));
  onTestFinished(() => client.close());
  const listed = await client.listTools();
  expect(Buffer.byteLength(JSON.stringify({ jsonrpc: "2.0", id: 1, result: listed }))).toBeLessThan(8000);
  expect(listed.tools.map(({ name }) => name)).toContain("review");
  for (const { annotations } of listed.tools)
    expect([{ readOnlyHint: true }, { destructiveHint: false, openWorldHint: false }]).toContainEqual(annotations);
  await client.callTool({ name: "review", arguments: { id: "A", status: "needs_work", comment: "a.ts:3: Why?" } });
  expect((await repo.as().show({ id: "A" })).task.reviews).toMatchObject([{ by: "agent:bo", status: "needs_work" }]);
});

test("a call reports its checks, and cancelling it ends them and writes nothing", async () => {
  const checks = { slow: "echo $$ > ../pid.tmp; mv ../pid.tmp ../pid; exec sleep 600" };
  const repo = newWorld().localLedger([held("A", "bo", { verify: ["slow"] })], { engine: { checks } });
  const { client, call } = await connect(repo);
  const head = repo.head();
  const cancel = new AbortController();
  const reports = [];
  const options = { signal: cancel.signal, onprogress: ({ message }) => reports.push(message) };
  const submitted = client.callTool({ name: "submit", arguments: { id: "A", summary: "Built" } }, undefined, options);
  await expect.poll(() => repo.has("../pid"), { timeout: 200_000 }).toBe(true);
  await expect.poll(() => reports, { timeout: 200_000 }).toContain("Running the check slow");
  cancel.abort();
  await expect(submitted).rejects.toThrow();
  await expect.poll(() => isRunning(Number(repo.read("../pid"))), { timeout: 200_000 }).toBe(false);
  expect((await call("brief", { id: "A" })).data.task.state).toBe("in_progress");
  expect(repo.head()).toBe(head);
});

test("the server renews its agent's leases by itself, in one commit, and only when one is due", async () => {
  const inMinutes = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString().replace(/\.\d+/, "");
  const leased = (id, owner, minutes) => held(id, owner, { lease_until: inMinutes(minutes) });
  const list = [leased("A", "bo", 200), leased("B", "bo", 500), leased("C", "ada", 200)];
  const repo = newWorld().localLedger(list, { engine: { lease_minutes: 600 } });
  const start = repo.head();
  // The server looks once at its start, and ends with its input.
  for (const _ of ["due", "not due"]) expect((await repo.run("mcp", "--as", "bo")).status).toBe(0);
  expect(repo.head("HEAD~1")).toBe(start);
  const renewed = async (id) => (await repo.as().show({ id })).task.lease_until > inMinutes(550);
  expect(await Promise.all(["A", "B", "C"].map(renewed))).toEqual([true, true, false]);
});
