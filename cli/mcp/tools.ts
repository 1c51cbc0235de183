/** The agent's loop as MCP tools. Each is a verb of the registry, with the fields that an agent needs. */
import type { Tool } from "@modelcontextprotocol/sdk/types.js";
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

const VERBS = Object.entries<Command>(COMMANDS);

/** The verbs that are tools of their own. Every word costs the agent context, so each lists only the fields it needs. */
const OFFERED = new Map(
  VERBS.flatMap(([name, { offered }]) => (typeof offered.mcp === "object" ? [[name, offered.mcp] as const] : [])),
);

/** The verbs that `find` stands for. */
const VIEWS = VERBS.filter(([, { offered }]) => offered.mcp === "find").map(([name]) => name);
const FILTERS = ["state", "owner", "label", "type", "text", "since", "limit"];
const FIND = "Find tasks that are ready to claim, query all tasks by filter, or read your inbox or the team's status";

function fieldsOf(command: CommandName, keys: readonly string[]): CliFields {
  const all: CliFields = COMMANDS[command].fields;
  return Object.fromEntries(keys.flatMap((key) => (all[key] ? [[key, all[key]]] : [])));
}

function toolFields(name: string): CliFields | undefined {
  if (name !== "find") {
    const offered = OFFERED.get(name);
    if (!offered) return undefined;
    const fields = fieldsOf(name as CommandName, offered.fields);
    // Only a plan from a file, which no tool takes, does without a title.
    return fields.title ? { ...fields, title: { ...fields.title, required: true } } : fields;
  }
  const view: Field = {
    type: "text",
    help: "by default ready, or list once a filter other than label is given",
    choices: VIEWS,
  };
  return { view, ...fieldsOf("list", FILTERS) };
}

function schemaOf({ type, help, choices, value }: Field): object {
  const text = { type: "string", ...(choices && { enum: choices }) };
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
  const form = value?.includes("[") ? `${value}: ` : "";
  return { ...shapes[type], description: form + help.replace(/; repeat it for more$/, "") };
}

export function listTools(): Tool[] {
  return ["find", ...OFFERED.keys()].map((name) => {
    const fields = Object.entries(toolFields(name) ?? {});
    const command = name === "find" ? undefined : COMMANDS[name as CommandName];
    const required = fields.filter(([, field]) => field.required).map(([key]) => key);
    const properties = Object.fromEntries(fields.map(([key, field]) => [key, schemaOf(field)]));
    return {
      name,
      description: OFFERED.get(name)?.summary ?? command?.summary ?? FIND,
      inputSchema: { type: "object", properties, ...(required.length > 0 && { required }) },
      annotations: command?.writes ? { destructiveHint: false } : { readOnlyHint: true },
    };
  });
}

export interface ToolCall {
  command: CommandName;
  input: Record<string, unknown>;
}

/** The command that a call stands for; `undefined` if there is no such tool. No field names an actor. */
export function readCall(name: string, given: unknown): ToolCall | undefined {
  const fields = toolFields(name);
  if (!fields) return undefined;
  const valid = validArguments(name, fields, given ?? {});
  // Models often fill in the fields that they mean to leave out.
  const { view, ...input } = Object.fromEntries(Object.entries(valid).filter(([, value]) => String(value) !== ""));
  if (name !== "find") return { command: name as CommandName, input };
  const fits = (command: CommandName, key: string): boolean => key in fieldsOf(command, FILTERS);
  const command =
    (view as CommandName | undefined) ?? (Object.keys(input).every((key) => fits("ready", key)) ? "ready" : "list");
  const stray = Object.keys(input).find((key) => !fits(command, key));
  if (stray) fail("usage", `The view ${command} takes no ${stray}.`, "Leave it out, or use the view list.");
  return { command, input: { limit: fieldsOf(command, FILTERS).limit?.shortDefault, ...input } };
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
