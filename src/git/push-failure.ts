/** Turns what a server says of a push into a typed reason. Both back ends hear the same words. */
import type { PushFailure, PushReason } from "./git.js";

const REASONS: readonly (readonly [PushReason, RegExp])[] = [
  ["checked-out", /checked out/],
  ["ref-locked", /cannot lock ref|failed to (update ref|lock)/],
  ["not-stored", /unpacker error|unpack failed/],
];

export function pushFailure(outcome: PushFailure["outcome"], detail: string): PushFailure {
  const reason = REASONS.find(([, words]) => words.test(detail))?.[0] ?? "other";
  return { outcome, reason, detail };
}

export function stalePush(detail: string): PushFailure {
  return { outcome: "rejected", reason: "stale", detail, stale: true };
}
