import { symlinkSync } from "node:fs";
import { parse } from "jsonc-parser";
import { parse as parseToml } from "smol-toml";
import { expect, test } from "vitest";
import { SETUP_AGENTS } from "../../src/setup/agents/instructions.js";
import { setUpAgents } from "../../src/setup/agents/setup.js";
import { script } from "../support/programs.js";
import { newWorld, refusal } from "../support/world.js";

const USERS_FILES = {
  "CLAUDE.md": "# House rules\r\n",
  ".mcp.json": '{\n  "mcpServers": {\n    "other": {\n      "command": "other"\n    }\n  }\n}\n',
  ".claude/settings.json": `${JSON.stringify(
    {
      permissions: { allow: ["Bash(npm test)"], deny: ["Read(.env)"] },
      hooks: { SessionStart: [{ hooks: [{ type: "command", command: "date" }] }] },
    },
    null,
    "\t",
  )}\n`,
  ".codex/config.toml": '# Ours\nmodel = "o3"\n\n[mcp_servers.other]\ncommand = "other"\n',
  "opencode.jsonc": '{\n  // Ours\n  "$schema": "https://opencode.ai/config.json",\n  "theme": "dark"\n}\n',
};

/** A project with a ledger. Only the programs named here are on its PATH. */
async function project(files = undefined, programs = ["codifica"]) {
  const world = newWorld();
  const repo = world.repo(files);
  await repo.as().init();
  const bin = world.folder("bin");
  for (const name of programs) script(bin, name, "exit 1");
  const options = {
    cwd: repo.dir,
    env: { ...world.env, PATH: bin.dir },
    onWarning: (each) => repo.warnings.push(each),
  };
  const setup = ({ actor, ...input } = {}) =>
    setUpAgents({ ...options, actor }, { self: ["/n", "/a b/codifica.cjs"], ...input });
  return { repo, setup };
}

test.each([
  ["an empty project", undefined],
  ["the user's own settings", USERS_FILES],
])("beside %s, setup can be repeated, tried and removed without a trace", async (_, files) => {
  const { repo, setup } = await project(files);
  const changes = ({ agents }) => agents.flatMap(({ files }) => files).filter(({ change }) => change !== "unchanged");
  for (const agent of SETUP_AGENTS) {
    const before = repo.git("status", "--porcelain", "-uall");
    expect((await setup({ agent, dryRun: true })).diff).toContain('"mcp"');
    expect(repo.git("status", "--porcelain", "-uall")).toBe(before);
    expect(changes(await setup({ agent }))).not.toEqual([]);
  }
  expect(changes(await setup())).toEqual([]);
  expect((await repo.as().doctor()).checks.map(({ name }) => name)).not.toContain("agents");
  await setup({ remove: true });
  expect(repo.git("status", "--porcelain", "-uall")).toBe("");
  expect(repo.has(".cursor")).toBe(false);
});

test("the user's settings stay beside ours, and a name is kept until another is given", async () => {
  const { repo, setup } = await project(USERS_FILES);
  await setup({ agent: "claude", actor: "ada" });
  repo.write({ ".mcp.json": (text) => text.replace('"type"', '"env": { "A": "1" }, "type"') });
  expect((await setup()).agents.map(({ actor }) => actor)).toEqual(["ada", "codex", "opencode"]);
  await setup({ agent: "claude", actor: "bo" });
  expect(parse(repo.read(".mcp.json")).mcpServers).toEqual({
    other: { command: "other" },
    codifica: { type: "stdio", command: "codifica", args: ["mcp", "--as", "bo"], env: { A: "1" } },
  });
  const { permissions, hooks } = JSON.parse(repo.read(".claude/settings.json"));
  expect(hooks.SessionStart.map(({ hooks }) => hooks[0].command)).toEqual(["date", "codifica prime --as bo"]);
  expect(permissions).toMatchObject({
    deny: ["Read(.env)"],
    allow: expect.arrayContaining(["Bash(npm test)", "mcp__codifica"]),
  });
  expect(permissions.allow.join()).not.toMatch(/codifica( \*|:\*| complete| review)/);
  expect(Object.keys(parseToml(repo.read(".codex/config.toml")).mcp_servers)).toEqual(["other", "codifica"]);
  expect(repo.read("CLAUDE.md")).toMatch(/^# House rules\r\n\r\n<!-- codifica:start -->\r\n.*codifica claim/s);
  expect(repo.read("opencode.jsonc")).toContain("// Ours");
});

test("with no name it takes the agents on the PATH, and names this copy where codifica isn't there", async () => {
  const { repo, setup } = await project(undefined, ["claude", "cursor-agent"]);
  expect((await setup()).agents.map(({ agent }) => agent)).toEqual(["claude", "cursor"]);
  expect(repo.read("CLAUDE.md")).toContain("\n@AGENTS.md\n");
  expect(repo.read(".cursor/hooks.json")).toContain("/n '/a b/codifica.cjs' prime --as cursor");
  expect(repo.warnings).toMatchObject([{ code: "agent-uninformed" }]);
  await setup({ remove: true });
  expect(repo.git("status", "--porcelain")).toBe("");
  expect((await refusal((await project()).setup())).message).toMatch(/No coding agent/);
});

test("a file that can't be edited safely stops setup before it writes any", async () => {
  const { repo, setup } = await project();
  for (const [agent, path, text] of [
    ["claude", ".claude/settings.json", '{"permissions": '],
    ["claude", ".claude/settings.json", '{"permissions": {"allow": "all"}}'],
    ["claude", ".claude/settings.json", "[]"],
    ["gemini", ".gemini/settings.json", '{"mcpServers": {"codifica": true}}'],
    ["codex", ".codex/config.toml", "model = "],
    ["codex", ".codex/config.toml", "mcp_servers = { other = { command = 'x' } }"],
  ]) {
    repo.write({ [path]: text });
    expect(await refusal(setup({ agent })), text).toMatchObject({ code: "usage", file: path });
    expect([repo.read(path), repo.git("status", "--porcelain", "-uall")]).toEqual([text, `?? ${path}`]);
    repo.write({ [path]: null });
  }
  repo.write({ "../mine.json": "{}" });
  symlinkSync("../mine.json", repo.path(".mcp.json"));
  expect((await refusal(setup({ agent: "claude" }))).message).toMatch(/outside the project/);
  expect(repo.read("../mine.json")).toBe("{}");
});

test("init and doctor notice an agent that reads another file, until setup has run", async () => {
  const { repo, setup } = await project({
    "CLAUDE.md": "Rules",
    "GEMINI.md": "@./AGENTS.md",
    "AGENTS.override.md": "Ours",
  });
  const hints = ["Run `codifica setup claude`.", "Run `codifica setup codex`."];
  expect(repo.warnings.map(({ hint }) => hint)).toEqual(hints);
  const doctorsHints = async () =>
    (await repo.as().doctor()).checks.filter(({ name }) => name === "agents").map(({ hint }) => hint);
  expect(await doctorsHints()).toEqual(hints);
  await setup();
  expect(await doctorsHints()).toEqual([]);
  expect(repo.read("GEMINI.md")).toBe("@./AGENTS.md");
});

test("the command says what it wrote and what is left to do", async () => {
  const { repo } = await project();
  const { status, stdout } = await repo.run("setup", "codex");
  expect(status).toBe(0);
  expect(stdout).toMatch(/^Codex, as codex\n.*created +\.codex\/config\.toml +MCP server.*trust the folder/s);
});
