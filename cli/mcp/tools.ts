/** The agent's loop as MCP tools. Each is a verb of the registry, with the fields that an agent needs. */
import type { Tool } from "@modelcontextprotocol/server";
import {
  asCodificaError,
  COMMANDS,
  type Command,
  type CommandName,
  type Field,
  fail,
  validateInput,
} from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import { cleanArguments } from "./arguments.js";

const VERBS = Object.entries<Command>(COMMANDS);

/** The verbs that are tools of their own. Every word costs the agent context, so each lists only the fields it needs. */
const OFFERED = new Map(
  VERBS.flatMap(([name, { offered }]) => (typeof offered.mcp === "object" ? [[name, offered.mcp] as const] : [])),
);

/** The verbs that `find` stands for. */
const VIEWS = VERBS.filter(([, { offered }]) => offered.mcp === "find").map(([name]) => name);
const FILTERS = ["state", "owner", "label", "type", "text", "path", "since", "limit"];
const FIND = "Find tasks that are ready to claim, query all tasks by filter, or read your inbox or the team's status";

/** Arguments whose names say enough, or that the server's instructions explain once. */
const UNDESCRIBED = ["id", "opId", "title", "description", "label", "priority", "reason", "state", "owner"];

function fieldsOf(command: CommandName, keys: readonly string[]): CliFields {
  const all: CliFields = COMMANDS[command].fields;
  return Object.fromEntries(keys.flatMap((key) => (all[key] ? [[key, all[key]]] : [])));
}

function toolFields(name: string): CliFields | undefined {
  if (name === "find") {
    const help = "by default ready, or list once a filter other than label is given";
    return { view: { type: "text", help, choices: VIEWS }, ...fieldsOf("list", FILTERS) };
  }
  const offered = OFFERED.get(name);
  if (!offered) return undefined;
  const fields = fieldsOf(name as CommandName, [...offered.fields, "opId"]);
  for (const key of offered.required ?? []) fields[key] = { ...(fields[key] as Field), required: true };
  // An empty value means "leave it out" here, so it can't also clear a field as it does on the command line.
  if (name === "edit") fields.clear = { type: "names", help: "arguments whose fields to empty" };
  return fields;
}

function schemaOf(key: string, { type, help, choices, value }: Field): object {
  const text = choices ? { type: "string", enum: choices } : { type: "string" };
  const list = { type: "array", items: text };
  const shapes = {
    text,
    prose: text,
    names: list,
    texts: list,
    flag: { type: "boolean" },
    count: { type: "integer" },
    amount: { type: "number" },
  };
  if (UNDESCRIBED.includes(key)) return shapes[type];
  const form = value?.includes(":") ? `${value}: ` : "";
  return { ...shapes[type], description: form + help.replace(/; repeat it for more$/, "") };
}

/** `granted` is the verbs that the agent's role names. */
export function listTools(granted: readonly string[]): Tool[] {
  const names = [...OFFERED].filter(([name, { byRole }]) => !byRole || granted.includes(name)).map(([name]) => name);
  return ["find", ...names].map((name) => {
    const fields = Object.entries(toolFields(name) ?? {});
    const command = name === "find" ? undefined : COMMANDS[name as CommandName];
    const required = fields.filter(([, field]) => field.required).map(([key]) => key);
    const properties = Object.fromEntries(fields.map(([key, field]) => [key, schemaOf(key, field)]));
    return {
      name,
      description: OFFERED.get(name)?.summary ?? command?.summary ?? FIND,
      inputSchema: { type: "object", properties, required: required.length > 0 ? required : undefined },
      // A write only adds a commit to the project's own ledger. Without both hints, Codex asks before each one.
      annotations: command?.writes ? { destructiveHint: false, openWorldHint: false } : { readOnlyHint: true },
    } as Tool;
  });
}

export interface ToolCall {
  command: CommandName;
  input: Record<string, unknown>;
}

/** The command that a call stands for; `undefined` if there is no such tool. No field names an actor. */
export function readCall(name: string, given: Record<string, unknown> = {}): ToolCall | undefined {
  const fields = toolFields(name);
  if (!fields) return undefined;
  const { view, clear = [], ...input } = validArguments(name, fields, cleanArguments(fields, given));
  if (name === "find") return findCall(view as CommandName | undefined, input);
  for (const key of clear as string[]) {
    if (!Object.hasOwn(fields, key) || ["id", "opId", "clear"].includes(key) || key in input)
      fail("usage", `${name} can't clear ${key}.`, "Name arguments of this tool that the call gives no value.");
    input[key] = "";
  }
  return { command: name as CommandName, input };
}

function findCall(view: CommandName | undefined, { limit, ...filters }: Record<string, unknown>): ToolCall {
  const fits = (command: CommandName, key: string): boolean => key in fieldsOf(command, FILTERS);
  const command = view ?? (Object.keys(filters).every((key) => fits("ready", key)) ? "ready" : "list");
  const stray = Object.keys(filters).find((key) => !fits(command, key));
  if (stray) fail("usage", `The view ${command} takes no ${stray}.`, "Leave it out, or use the view list.");
  const limitField = fieldsOf(command, FILTERS).limit;
  return { command, input: limitField ? { ...filters, limit: limit ?? limitField.shortDefault } : filters };
}

/** Validates as the command does. A hint to run `--help` is no use over MCP, so it lists the arguments instead. */
function validArguments(name: string, fields: CliFields, given: unknown): Record<string, unknown> {
  try {
    return validateInput(name, fields, given);
  } catch (error) {
    const { code, message, hint } = asCodificaError(error);
    return fail(code, message, hint.includes("--help") ? `${name} takes ${Object.keys(fields).join(", ")}.` : hint);
  }
}
