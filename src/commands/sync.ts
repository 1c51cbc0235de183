import type { Synced, SyncInput } from "../api/index.js";
import { WRITE_FIELDS } from "../operations/input.js";
import { TAKE } from "../operations/moving.js";
import type { Command } from "./command.js";

export const syncCommand: Command<SyncInput, Synced> = {
  summary: "Publish your edits of the ledger's files, and bring the checkout up to date",
  examples: ["sync --as human", 'sync --reason "Out of scope" --as human', "sync --dry-run --as human"],
  offered: { group: "decide" },
  fields: {
    reason: { type: "prose", help: "why, for each move that has no reason in the file" },
    take: TAKE,
    keep: { type: "text", value: "side", help: "whose value holds in a conflict", choices: ["mine", "ledger"] },
    force: { type: "flag", help: "publish edits that look like accidents, such as an empty file" },
    yes: { type: "flag", help: "on a terminal, publish without asking" },
    ...WRITE_FIELDS,
  },
  writes: true,
  // A halted agent may still sync, since whatever that publishes is judged.
  barredBy: ["role-denied"],
  run: async (context, input) => (await import("../sync/sync.js")).sync(context, input),
};
