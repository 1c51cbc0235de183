import { LedgerBranch } from "../ledger/branch.js";
import type { Context } from "../ledger/context.js";
import { withWriteLock } from "../ledger/write-lock.js";
import { isAgent } from "../model/actor.js";
import { CodificaError } from "../model/errors.js";
import { RULES } from "../rules/table.js";
import type { Command } from "./command.js";

/** Refuses an agent's command if one of the rules in its `barredBy` does. */
export async function guardCommand(
  context: Context,
  name: string,
  { barredBy }: Pick<Command, "barredBy">,
): Promise<void> {
  const { actor } = context;
  if (!barredBy || !isAgent(actor)) return;
  const branch = await LedgerBranch.find(context, "write");
  const tip = await withWriteLock(context, () => branch.fetch());
  const config = tip && (await context.snapshots.manifest(tip))?.config;
  if (!config) return;
  for (const { code, hint, barsCommand } of RULES) {
    const bar = barredBy.includes(code) && barsCommand?.(actor, name, config);
    if (bar) throw new CodificaError({ code, message: bar.message, hint });
  }
}
