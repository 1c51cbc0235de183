import { CodificaError } from "../model/errors.js";
import type { Reply } from "./ask.js";
import { JsonNode } from "./events.js";
import { jsonIn } from "./json-in.js";

export interface PlanReply {
  /** As `add --from` takes it. */
  text: string;
  costUsd: number;
  tokens: number;
}

/** Finds the plan in an agent's reply. Throws if the agent asks a question in its place. */
export function readPlanReply(reply: Reply): PlanReply {
  const answer = new JsonNode(jsonIn(reply.text));
  if (answer.text("status") === "blocked") {
    const message = `The agent can't plan this, and asks: ${answer.text("note") ?? "(nothing)"}`;
    throw new CodificaError({ code: "usage", message, hint: "Answer that in the goal, and plan again." }, 1);
  }
  const { value } = answer;
  const isOneTask = answer.text("title") !== undefined;
  const tasks = isOneTask
    ? [value]
    : [value, answer.at("tasks").value, answer.at("subtasks").value].find(isListOfTasks);
  // A command may print YAML. Whatever else this is, the plan's reader says what is wrong with it.
  const text = tasks ? `${JSON.stringify(tasks, null, 2)}\n` : reply.text;
  return { text, costUsd: reply.costUsd ?? answer.count("cost_usd"), tokens: reply.tokens ?? answer.count("tokens") };
}

/** A list of plain words is more likely a value in a YAML plan. */
function isListOfTasks(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === "object");
}
