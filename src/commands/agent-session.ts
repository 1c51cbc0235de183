/** What an agent's session does beside its own calls: the hook's `prime`, and the MCP server's upkeep. */
import type { HostOptions } from "../ledger/caller.js";
import { Context } from "../ledger/context.js";
import { locate } from "../ledger/locate.js";
import { readLedger } from "../ledger/reading.js";
import { writingOn } from "../ledger/writing.js";
import { isAgent } from "../model/actor.js";
import { roleOf } from "../model/roles.js";
import { MINUTE } from "../model/time.js";
import { heartbeat } from "../operations/writes/heartbeat.js";
import type { Recent } from "../store/parsed-files.js";
import { runCommand } from "./run-command.js";

export { prime } from "./prime.js";

/** A lease is due at half its length, so this leaves several tries before it ends. */
const LOOKS_PER_LEASE = 8;

async function lastFetched(options: HostOptions, recent?: Recent): Promise<ReturnType<typeof writingOn>> {
  const context = await locate(new Context(options, recent));
  return writingOn(context, (await readLedger(context, { offline: true }, "tip")).snapshot);
}

/** The verbs that the agent's role names in `can`. None where the ledger can't be read. */
export async function grantedVerbs(options: HostOptions, recent?: Recent): Promise<readonly string[]> {
  const { actor, snapshot } = (await lastFetched(options, recent).catch(() => undefined)) ?? {};
  return (snapshot && isAgent(actor) && roleOf(actor, snapshot.config)?.can) || [];
}

/**
 * Renews the agent's leases if one is due, and reaches the remote only then. Gives the milliseconds after which to
 * call it again.
 */
export async function renewDueLeases(options: HostOptions, recent?: Recent): Promise<number> {
  let pause = MINUTE;
  try {
    const writing = await lastFetched(options, recent);
    const { lease_minutes: minutes = Number.POSITIVE_INFINITY } = writing.snapshot.config.engine;
    pause = Math.min(pause, (minutes * MINUTE) / LOOKS_PER_LEASE);
    if (heartbeat.plan(writing, { due: true }).patches?.size)
      await runCommand("heartbeat", { due: true }, options, recent);
  } catch {
    // A later call tries again, and the agent's own next write reports the cause.
  }
  return pause;
}
