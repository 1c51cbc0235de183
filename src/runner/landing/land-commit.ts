import { setTimeout as sleep } from "node:timers/promises";
import { BackOff } from "../../ledger/back-off.js";
import type { LedgerBranch } from "../../ledger/branch.js";
import { mergeEditsByTask } from "../../ledger/checkout.js";
import type { Context } from "../../ledger/context.js";
import { publish } from "../../ledger/publish.js";
import { withWriteLock } from "../../ledger/write-lock.js";
import type { Config } from "../../model/config.js";

/** Lands a commit that `build` makes on the tip, and makes again on each new one. */
export async function landCommit(
  context: Context,
  branch: LedgerBranch,
  build: (tip: string) => Promise<{ commit: string; operation: string; config: Config } | undefined>,
): Promise<void> {
  const backOff = new BackOff(context);
  for (;;) {
    const started = context.clock.now();
    const isOver = await withWriteLock(context, async () => {
      const parent = await branch.fetch();
      const built = parent && (await build(parent));
      return (
        !built ||
        publish(context, branch, { ...built, parent, mergeLocalEdits: mergeEditsByTask(context, built.config) })
      );
    });
    if (isOver) return;
    const givenUp = backOff.lose(branch.label);
    if (givenUp) throw givenUp;
    await sleep(backOff.pauseAfter(context.clock.now() - started));
  }
}
