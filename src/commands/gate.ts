import type { Gated, GateInput } from "../api/index.js";
import { READ_FIELDS } from "../operations/input.js";
import { STRICT } from "./check.js";
import type { Command } from "./command.js";

export const gateCommand: Command<GateInput, Gated> = {
  summary: "Say whether a branch may merge, as a required check",
  examples: ["gate", "gate origin/main..HEAD --task FEAT-101 --format github"],
  offered: { group: "keep" },
  fields: {
    range: {
      type: "text",
      help: "a branch, or BASE..BRANCH; by default CI's pull request, else this branch",
      positional: true,
    },
    task: { type: "text", value: "id", help: "the task that the branch is for, if nothing else says" },
    strict: STRICT,
    ...READ_FIELDS,
  },
  async run(context, input) {
    const [{ gateTarget }, { gate }] = await Promise.all([
      import("../audit/gate-target.js"),
      import("../audit/gate.js"),
    ]);
    return gate(context, await gateTarget(context, input), input);
  },
};
