/** The runner: workers that take the ledger's tasks through any agent's command line. */
import type { HostOptions } from "../ledger/caller.js";
import { Children } from "./children.js";
import { resolveCommand } from "./command-line.js";
import { Desk } from "./desk.js";
import { Merger } from "./merger.js";
import { Scheduler } from "./scheduler.js";
import { withSeat } from "./seat.js";
import { summarize } from "./summary.js";
import type { RunOptions, RunSummary } from "./types.js";

export { tailOf } from "./task-log.js";
export type * from "./types.js";

/** Runs until there is nothing left to do, and gives the summary with the status to exit with. */
export async function run(host: HostOptions, given: RunOptions): Promise<{ summary: RunSummary; status: number }> {
  const { caller, agent } = await Desk.caller(host);
  const options = { ...given, command: resolveCommand(given.command, caller.cwd, caller.env) };
  return withSeat(caller, agent, async (seat) => {
    const desk = new Desk(caller, agent, seat.session);
    const children = new Children(seat.folder);
    await children.endStrays(desk.warn);
    const merger = new Merger(desk, seat);
    try {
      const scheduler = new Scheduler({ options, desk, seat, children, merger });
      return summarize(await scheduler.run());
    } finally {
      children.close();
      await merger.close();
    }
  });
}
