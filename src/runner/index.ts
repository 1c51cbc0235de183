/** The runner: workers that take the ledger's tasks through any agent's command line. */
import { join } from "node:path";
import type { HostOptions } from "../ledger/caller.js";
import { OrphanGuard } from "../process/orphan-guard.js";
import { Supervisor } from "../process/supervisor.js";
import { resolveCommand } from "./command-line.js";
import { MergeLanding } from "./landing/merge-landing.js";
import { LedgerClient } from "./ledger-client.js";
import { withRunnerFolder } from "./runner-folder.js";
import { Scheduler } from "./scheduler.js";
import { summarize } from "./summary.js";
import type { RunOptions, RunSummary } from "./types.js";

export { tailOf } from "../process/output.js";
export type * from "./types.js";

/** Runs until there is nothing left to do, and gives the summary with the status to exit with. */
export async function run(host: HostOptions, given: RunOptions): Promise<{ summary: RunSummary; status: number }> {
  const { caller, agent } = await LedgerClient.caller(host);
  const options = { ...given, command: resolveCommand(given.command, caller.cwd, caller.env) };
  return withRunnerFolder(caller, agent, async (folder) => {
    const ledger = new LedgerClient(caller, agent, folder.session);
    const guard = new OrphanGuard(join(folder.path, "children"));
    await endStrayProcesses(guard, ledger);
    const landing = new MergeLanding(ledger, folder);
    try {
      const scheduler = new Scheduler({ options, ledger, folder, executor: new Supervisor(guard), landing });
      return summarize(await scheduler.drain());
    } finally {
      guard.close();
      await landing.close();
    }
  });
}

/** Ends what an earlier runner left running, since two agents must not share a worktree. */
async function endStrayProcesses(guard: OrphanGuard, { warn }: LedgerClient): Promise<void> {
  for (const { pid, ended } of await guard.endListed()) {
    const message = ended
      ? `Process ${pid} was left by an earlier runner, and has been ended.`
      : `Process ${pid} may have been left by an earlier runner.`;
    const hint = ended ? "Its task starts again from the files that it left." : "If it is an agent, end it.";
    warn({ code: "stray-process", message, hint });
  }
}
