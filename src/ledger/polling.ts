/** Waiting for the ledger to change. With no server to tell us, that means fetching at intervals. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Polling, ReadOptions } from "../api/index.js";
import { fail, type Problem } from "../model/errors.js";
import { HOUR } from "../model/time.js";
import type { Field } from "../operations/input.js";
import { LedgerBranch } from "./branch.js";
import { Context } from "./context.js";

const SECONDS = { usual: 2, least: 0.05, idle: 30 };

export const TIMEOUT: Field = { type: "amount", value: "seconds", help: "give up after so long, with exit status 3" };
export const INTERVAL: Field = {
  type: "amount",
  value: "seconds",
  help: `the time between polls of the ledger (by default ${SECONDS.usual}, growing to ${SECONDS.idle} while nothing changes)`,
};

type PollOptions = Polling & ReadOptions & { timeout?: number };

export interface Poll {
  /** A context that remembers nothing from earlier polls. */
  context: Context;
  ledgerBranch: LedgerBranch;
  tip: string | undefined;
  /** This is the first poll, or the tip has changed since the last. */
  moved: boolean;
}

/** The time between fetches for a caller that has seen no change for so long. Both are in milliseconds. */
export function idlePause(idleFor: number): number {
  return Math.min(Math.max(idleFor / 4, SECONDS.usual * 1000), SECONDS.idle * 1000);
}

/**
 * Gives the tip at once, and then at intervals until the time is up. Not every poll fetches: an idle caller does so less
 * and less often, and what another process of the clone has just seen will do. An abort throws the signal's reason.
 */
export async function* poll(caller: Context, options: PollOptions): AsyncGenerator<Poll, void> {
  const { offline, signal, interval = SECONDS.usual, timeout = Number.POSITIVE_INFINITY } = options;
  const deadline = caller.clock.now() + timeout * 1000;
  let cutOff = false;
  // An outage is warned of once. Its message names an age, so it would otherwise count as new at each poll.
  const onWarning = (warning: Problem): void => {
    if (warning.code === "remote-unreachable" && cutOff) return;
    cutOff ||= warning.code === "remote-unreachable";
    caller.warn(warning);
  };
  const quiet = new Context({ ...caller.options, onWarning }, undefined, caller.root);
  const tick = Math.max(interval, SECONDS.least) * 1000;
  let movedAt = caller.clock.now();
  for (let last: Poll | undefined; ; ) {
    signal?.throwIfAborted();
    const context = quiet.renew();
    const now = context.clock.now();
    const period = options.interval === undefined ? idlePause(now - movedAt) : tick;
    // The first poll and the last one always fetch.
    const maxAge = last && now < deadline ? period - tick / 4 : 0;
    const ledgerBranch = await LedgerBranch.find(context, offline ? "offline" : "read");
    const tip = await ledgerBranch.tipForReading(offline ? { offline } : { fetch: true, maxAge });
    signal?.throwIfAborted();
    last = { context, ledgerBranch, tip, moved: !last || tip !== last.tip };
    if (last.moved) movedAt = now;
    yield last;
    const left = deadline - context.clock.now();
    if (left <= 0 && maxAge === 0) return;
    await sleep(Math.max(0, Math.min(tick, left, HOUR)), undefined, { signal }).catch(() => {});
  }
}

export function timedOut({ timeout }: PollOptions, state: string): never {
  const hint = "Wait again, or see what holds the work up with `codifica status`.";
  return fail("timeout", `Gave up after ${timeout} s. ${state}`, hint);
}
