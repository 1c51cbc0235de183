import type { MessageInput } from "../../api/index.js";
import { isAgent, parseActor } from "../../model/actor.js";
import { fail } from "../../model/errors.js";
import { isAllowed } from "../../rules/state-rules.js";
import { ID } from "../input.js";
import { planFor } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const message: WriteOperation<MessageInput> = {
  summary: "Write to someone about a task, or answer them",
  examples: [
    'message FEAT-101 "Per user, or per address?" --to human',
    'message FEAT-101 "Per user" --to builder --as human',
  ],
  offered: {
    group: "team",
    done: "Wrote on",
    mcp: { fields: ["id", "text", "to"] },
    board: ["id", "text", "to", "answers"],
  },
  fields: {
    id: ID,
    text: { type: "prose", help: "the message's text", positional: true, required: true },
    to: { type: "text", value: "actor", help: "human, or an agent's name", required: true },
    answers: { type: "count", value: "n", help: "answer only this message, by its number in the inbox" },
  },
  plan({ snapshot, actor, time, warn }, input) {
    const task = snapshot.requireTask(input.id);
    const to = parseActor(input.to);
    if (isAgent(to) && !isAllowed(to, snapshot.config)) {
      const unheard = `${to} is not in allowed_agents, so it can't answer.`;
      warn({ code: "agent-not-allowed", message: unheard, hint: "Check the name.", task: task.id });
    }
    const { answers } = input;
    if (answers !== undefined && task.messages[answers - 1]?.to !== actor)
      fail("usage", `${task.id} has no message ${answers} to ${actor}.`, "`codifica inbox` gives the numbers.");
    const sent = { by: actor, to, text: input.text, answers, timestamp: time };
    return planFor(task.id, "message", { messages: [...task.messages, sent] });
  },
};
