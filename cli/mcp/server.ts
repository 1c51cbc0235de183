/** An MCP server on stdio for one agent, whose name no call can change. */

import { realpathSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { asCodificaError, fail, type HostOptions, resolveActor, runCommand, VERSION } from "../../src/host.js";
import type { Problem, Written } from "../../src/index.js";
import * as sdk from "./sdk.vendor.js";
import { listTools, readCall, type ToolCall } from "./tools.js";

const instructionsFor = (actor: string): string =>
  `A task ledger shared with other agents and humans. You are ${actor}. ` +
  "claim gives you a task and its brief: start only once it succeeds, and stay in the brief's scope. " +
  "Begin each commit's subject with the task's id. note records progress, or asks for a block when you are stuck. " +
  "submit hands the work in with a summary; complete closes it once it meets its acceptance criteria. " +
  "A refusal has a code and a hint.";

export async function serve(given: HostOptions): Promise<void> {
  const actor = resolveActor(given.actor, given.env ?? {});
  if (actor === undefined || actor === "human")
    fail("usage", "mcp serves one agent, and needs its name.", "Pass --as NAME, or set CODIFICA_ACTOR.");
  // Stdin is the client's, so nothing may ask on it.
  const options: HostOptions = { cwd: given.cwd, env: given.env, actor };
  const recent = new Map();
  const server = new sdk.Server(
    { name: "codifica", version: VERSION },
    { capabilities: { tools: {} }, instructions: instructionsFor(actor) },
  );
  server.setRequestHandler(sdk.ListToolsRequestSchema, () => ({ tools: listTools() }));
  server.setRequestHandler(sdk.CallToolRequestSchema, async ({ params }) => {
    const warnings: Problem[] = [];
    try {
      const call = readCall(params.name, params.arguments);
      if (call) {
        checkAttachments(call, options.cwd ?? ".");
        const data = await runCommand(
          call.command,
          call.input,
          { ...options, onWarning: (each) => warnings.push(each) },
          recent,
        );
        return answer({ ok: true, data: shortened(data), warnings });
      }
    } catch (error) {
      return { ...answer({ ok: false, error: asCodificaError(error).toJSON(), warnings }), isError: true };
    }
    throw new sdk.McpError(sdk.ErrorCode.InvalidParams, `There is no tool ${params.name}.`);
  });
  // A client that has left must not end a write half way.
  process.stdout.on("error", () => {});
  await server.connect(new sdk.StdioServerTransport());
}

function answer(document: Record<string, unknown>): CallToolResult {
  return { content: [{ type: "text", text: JSON.stringify(document) }], structuredContent: document };
}

/** Cuts the task in a write's answer to five fields. The agent has seen the rest, and it would cost context. */
function shortened(data: unknown): unknown {
  const written = data as Partial<Written>;
  if (!written.task || written.commit === undefined) return data;
  const { id, type, state, owner, title } = written.task;
  return { ...written, task: { id, type, state, owner, title } };
}

/** The server runs outside the agent's sandbox, and an attachment is published, so it reads only the project's files. */
function checkAttachments({ input }: ToolCall, cwd: string): void {
  for (const path of (input.attach as string[] | undefined) ?? []) {
    const inside = relative(realPath(cwd), realPath(resolve(cwd, path)));
    if (!isAbsolute(inside) && !inside.split(sep).some((name) => name === ".." || name.toLowerCase() === ".git"))
      continue;
    fail("usage", `${path} is not one of the project's files.`, `Attach only files that are under ${cwd}.`);
  }
}

/** Leaves a missing file's path as it is, so that the command reports it. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
