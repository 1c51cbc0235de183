/** An MCP server on stdio for one agent, whose name no call can change. */

import { realpathSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { PassThrough } from "node:stream";
import type { CallToolResult, ServerContext } from "@modelcontextprotocol/server";
import {
  asCodificaError,
  fail,
  type HostOptions,
  loadAgentSession,
  resolveActor,
  runCommand,
  VERSION,
} from "../../src/host.js";
import type { Problem, Written } from "../../src/index.js";
import * as sdk from "./sdk.vendor.js";
import { listTools, readCall, type ToolCall } from "./tools.js";

/** Milliseconds between reports on a call that goes on. Clients restart their time limit at each. */
const PROGRESS_EVERY = 5000;

type RecentFiles = Parameters<typeof runCommand>[3];

const CANCELLED: Problem = { code: "timeout", message: "The client cancelled the call.", hint: "Nothing was written." };

const instructionsFor = (actor: string): string =>
  `A task ledger shared with other agents and humans. You are ${actor}. ` +
  "claim gives you a task and its brief: start only once it succeeds, and stay in the brief's scope. " +
  "Begin each commit's subject with the task's id. note records progress, or asks for a block when you are stuck. " +
  "submit hands the work in with a summary; complete closes it once it meets its acceptance criteria, " +
  "and rework takes it back if it doesn't. A refusal has a code and a hint. " +
  "A write with an opId, any key that is new, is safe to repeat after a lost answer.";

export async function serve(given: HostOptions): Promise<void> {
  const { cwd, env = {} } = given;
  // A project's settings give every clone one name, so a session's own name in the environment comes first.
  const named = resolveActor(given.actor, {});
  const actor = named === "human" ? named : (resolveActor(undefined, env) ?? named);
  if (actor === undefined || actor === "human")
    fail("usage", "mcp serves one agent, and needs its name.", "Pass --as NAME, or set CODIFICA_ACTOR.");
  // Stdin is the client's, so nothing may ask on it.
  const options: HostOptions = { cwd, env, actor };
  const recent = new Map();
  const newServer = (): InstanceType<typeof sdk.Server> => {
    const server = new sdk.Server(
      { name: "codifica", version: VERSION },
      { capabilities: { tools: {} }, instructions: instructionsFor(actor) },
    );
    server.setRequestHandler("tools/list", async () => ({
      tools: listTools(await (await loadAgentSession()).grantedVerbs(options, recent)),
    }));
    server.setRequestHandler("tools/call", ({ params }, context) => callTool(params, context, options, recent));
    return server;
  };
  // A client that has left must not end a write half way, so the transport never sees the input end.
  process.stdout.on("error", () => {});
  const input = process.stdin.pipe(new PassThrough(), { end: false });
  sdk.serveStdio(newServer, { transport: new sdk.StdioServerTransport(input, process.stdout) });
  await keepLeases(options, recent);
}

/** Models forget heartbeats, so the server sends them for as long as its client is there. */
async function keepLeases(options: HostOptions, recent: RecentFiles): Promise<void> {
  const pause = await (await loadAgentSession()).renewDueLeases(options, recent);
  setTimeout(() => process.stdin.readableEnded || keepLeases(options, recent), pause).unref();
}

async function callTool(
  params: { name: string; arguments?: Record<string, unknown> | undefined },
  context: ServerContext,
  options: HostOptions,
  recent: RecentFiles,
): Promise<CallToolResult> {
  const { signal } = context.mcpReq;
  const warnings: Problem[] = [];
  const progress = reportProgress(context, params.name);
  try {
    const call = readCall(params.name, params.arguments);
    if (call) {
      checkAttachments(call, options.cwd ?? ".");
      const callOptions: HostOptions = {
        ...options,
        onWarning: (warning) => warnings.push(warning),
        checks: { signal, onStart: (name) => progress.report(`Running the check ${name}`) },
        preconditions: [() => (signal.aborted ? CANCELLED : undefined)],
      };
      const data = await runCommand(call.command, call.input, callOptions, recent);
      return answer({ ok: true, data: shortened(data), warnings });
    }
  } catch (error) {
    return { ...answer({ ok: false, error: asCodificaError(error).toJSON(), warnings }), isError: true };
  } finally {
    progress.stop();
  }
  throw new sdk.ProtocolError(sdk.ProtocolErrorCode.InvalidParams, `There is no tool ${params.name}.`);
}

/** Tells a client that asked for progress what the call is doing, at each change and at intervals. */
function reportProgress({ mcpReq }: ServerContext, tool: string): { report(message: string): void; stop(): void } {
  const progressToken = mcpReq._meta?.progressToken;
  let progress = 0;
  let latest = `Running ${tool}`;
  const report = (message: string): void => {
    latest = message;
    if (progressToken === undefined || mcpReq.signal.aborted) return;
    const params = { progressToken, progress: ++progress, message };
    mcpReq.notify({ method: "notifications/progress", params }).catch(() => {});
  };
  const timer = setInterval(() => report(latest), PROGRESS_EVERY);
  return { report, stop: () => clearInterval(timer) };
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
