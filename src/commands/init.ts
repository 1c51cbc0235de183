import type { InitInput, Initialised } from "../api/index.js";
import { WRITE_FIELDS } from "../operations/input.js";
import { PRESETS } from "../setup/starter.js";
import type { Command } from "./command.js";

export const initCommand: Command<InitInput, Initialised> = {
  summary: "Start a ledger here, and publish it. It overwrites nothing",
  examples: ["init", "init --branch ledger --preset standard", "init --branch ledger --land pull-request"],
  offered: { group: "keep" },
  fields: {
    branch: {
      type: "text",
      value: "name",
      help: "keep the ledger on a branch of its own, as a protected default branch needs",
    },
    preset: { type: "text", help: "limits for agents to start from", choices: Object.keys(PRESETS) },
    land: {
      type: "text",
      help: "have work land by pull request, and count as done once merged; needs --branch",
      choices: ["pull-request"],
    },
    forge: {
      type: "text",
      help: "the remote's kind of forge, if it is self-hosted",
      choices: ["github", "gitlab", "gitea", "forgejo"],
    },
    ...WRITE_FIELDS,
  },
  standalone: true,
  run: async (context, input) => (await import("../setup/init.js")).init(context, input),
};
