/** Tries a remote again while it is overloaded or limits requests. */
import { setTimeout as sleep } from "node:timers/promises";
import type { PushAnswer } from "./git.js";

/** Pauses double from the first to the longest, in milliseconds. */
const PAUSE = { first: 500, longest: 8000 };
/** A try with less time than this would only time out, and hide the real cause. */
const LEAST_TIME = 1000;

/** Only whole lines count, since a hook's refusal may quote a task that says anything. */
const OUTAGES = [
  /(^HTTP|^RPC failed; HTTP|^unable to access .* returned error:) (429|5\d\d)\b/m,
  /^(remote: |\[remote rejected\] \()?((GitLab|Gitea|Forgejo): (.*: )?)?(internal (server error|API (unreachable|error))|service unavailable|bad gateway|gateway time-?out|too many requests|fatal error in commit_refs)/im,
  /^\[remote rejected\] \((HTTP )?(429|5\d\d)\b/m,
];

/** Whether git or a server has reported HTTP 429 or 5xx, or a forge's words for those. */
export function isOutage(said: string): boolean {
  return OUTAGES.some((words) => words.test(said));
}

/**
 * Calls `attempt` with the milliseconds that are left, until its result is no outage or no time is left.
 * `outage` gives `false`, `true`, or the pause that the server has asked for.
 */
export async function untilAvailable<T>(
  timeout: number,
  attempt: (timeLeft: number) => Promise<T>,
  outage: (result: T) => boolean | number,
): Promise<T> {
  const deadline = performance.now() + timeout;
  let result = await attempt(timeout);
  for (let backOff = PAUSE.first; ; backOff = Math.min(2 * backOff, PAUSE.longest)) {
    const asked = outage(result);
    if (asked === false) return result;
    const pause = Math.max(asked === true ? 0 : asked, backOff * (0.5 + Math.random() / 2));
    if (performance.now() + pause + LEAST_TIME > deadline) return result;
    await sleep(pause);
    result = await attempt(Math.round(deadline - performance.now()));
  }
}

/** The lease lets a push land once at most. But once a try may have landed, no later refusal proves that it didn't. */
export async function pushUntilAvailable(
  timeout: number,
  attempt: (timeLeft: number) => Promise<PushAnswer>,
): Promise<PushAnswer> {
  let mayHaveLanded = false;
  const answer = await untilAvailable(timeout, attempt, (each) => {
    mayHaveLanded ||= each.outcome === "lost";
    return each.outcome !== "accepted" && each.reason === "busy" && (each.retryAfter ?? true);
  });
  if (answer.outcome !== "rejected" || !mayHaveLanded) return answer;
  return { outcome: "lost", reason: answer.reason === "stale" ? "other" : answer.reason, detail: answer.detail };
}
