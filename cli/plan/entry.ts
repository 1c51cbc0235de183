import { fail, validateInput } from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import type { CliCommand } from "../entry.js";
import type { PlanInput } from "./plan.js";

const FIELDS: CliFields = {
  goal: { type: "text", help: "a goal in quotes, or a file that has it", positional: true, required: true },
  command: { type: "texts", help: "in place of --agent, any program and its arguments, after --", positional: true },
  agent: { type: "text", value: "name", help: "claude, codex, gemini or opencode" },
  model: { type: "text", value: "name", help: "the agent's model; by default, those of its role" },
  sandbox: { type: "flag", help: "confine the agent with bubblewrap" },
  parent: { type: "text", value: "id", help: "put the plan below this task" },
  prefix: { type: "text", help: "the prefix of the new ids" },
  label: { type: "names", help: "labels for every task" },
  retries: { type: "count", value: "n", help: "how often a plan that breaks a rule goes back", shortDefault: 2 },
  timeout: { type: "amount", value: "seconds", help: "for one answer; 0 for none", shortDefault: 1800 },
  opId: { type: "text", value: "key", help: "a repeat with this key and goal asks no agent, and adds nothing" },
  dryRun: { type: "flag", help: "ask the agent, print the diff and change nothing" },
};

export function planEntry(): CliCommand {
  return {
    group: "team",
    summary: "Have an agent read the repository and propose a tree of tasks for a goal",
    examples: ['plan "Rate-limit the API" --agent claude', "plan docs/goal.md -- ./my-planner.sh"],
    fields: FIELDS,
    async run(given, invocation) {
      // The command's words stay as typed, empty ones too.
      const input = { ...validateInput("plan", FIELDS, given), command: given.command ?? [] } as PlanInput;
      if (input.agent && input.command.length > 0)
        fail(
          "usage",
          "plan takes one goal, and either --agent or a command.",
          "Put a goal of several words in quotes.",
        );
      await (await import("./plan.js")).runPlan(input, invocation);
    },
  };
}
