import type { Reconciled, ReconcileInput } from "../api/index.js";
import type { Command } from "./command.js";

export const reconcileCommand: Command<ReconcileInput, Reconciled> = {
  summary: "Bring the ledger level with git and the forge: complete merged work, and relay feedback",
  examples: ["reconcile --as ci", "reconcile FEAT-101 --dry-run"],
  offered: { group: "keep" },
  fields: {
    id: { type: "names", help: "only these tasks and their pull requests", positional: true },
    dryRun: { type: "flag", help: "say what it would do, and change nothing" },
  },
  writes: true,
  async run(context, input) {
    context.requireActor();
    const [{ reconcile }, { commandsFor }] = await Promise.all([
      import("../work/reconcile/index.js"),
      import("./reconcile-commands.js"),
    ]);
    return reconcile(context, input, commandsFor(context, input.dryRun));
  },
};
