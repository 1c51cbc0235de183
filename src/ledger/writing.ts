import { setTimeout as sleep } from "node:timers/promises";
import type { Committed, Written, WrittenMany } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import { isoTime } from "../model/time.js";
import type { Writing } from "../operations/operation.js";
import { agentCompletion } from "../rules/policy/review-rules.js";
import type { Context } from "./context.js";
import type { Outcome } from "./request.js";

export function writingOn(context: Context, snapshot: Snapshot, now = context.clock.now()): Writing {
  return {
    snapshot,
    actor: context.requireActor(),
    now,
    time: isoTime(now),
    session: context.sessionId,
    attachments: [],
    warn: context.warn,
  };
}

/**
 * Checkpoints and block requests go by times, which are to the second. So that a human's act is seen to follow a
 * completion, or a request on the task `id`, it never shares a second with one.
 */
export async function waitPastAgentsSecond({ actor, clock }: Context, snapshot: Snapshot, id?: string): Promise<void> {
  if (actor !== "human") return;
  const { config, entries } = snapshot;
  const now = isoTime(clock.now());
  const facts = id === undefined ? undefined : snapshot.facts(id);
  const requested = facts?.rare?.requests_block && facts.active_at === now;
  const completed =
    config.engine.checkpoint_every !== undefined &&
    entries.some(({ reading }) => agentCompletion(reading.facts) === now);
  if (!requested && !completed) return;
  while (isoTime(clock.now()) === now) await sleep(1000 - (clock.now() % 1000));
}

export function committed({ commit, attempts, diff }: Committed): Committed {
  return diff === undefined ? { commit, attempts } : { commit, attempts, diff };
}

export function oneTask(outcome: Outcome): Written {
  return { task: outcome.snapshot.requireTask(outcome.tasks[0] ?? ""), ...committed(outcome) };
}

export function manyTasks(outcome: Outcome): WrittenMany {
  return { tasks: outcome.tasks.flatMap((id) => outcome.snapshot.task(id) ?? []), ...committed(outcome) };
}
