import type { InitInput, Initialised } from "../api/index.js";
import { WRITE_FIELDS } from "../operations/input.js";
import { PRESETS } from "../setup/starter.js";
import type { Command } from "./command.js";

export const initCommand: Command<InitInput, Initialised> = {
  summary: "Start a ledger here, and publish it. It overwrites nothing",
  examples: ["init", "init --branch ledger --preset standard"],
  offered: { group: "keep" },
  fields: {
    branch: {
      type: "text",
      value: "name",
      help: "keep the ledger on a branch of its own, as a protected default branch needs",
    },
    preset: { type: "text", help: "limits for agents to start from", choices: Object.keys(PRESETS) },
    ...WRITE_FIELDS,
  },
  standalone: true,
  run: async (context, input) => (await import("../setup/init.js")).init(context, input),
};
