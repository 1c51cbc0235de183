/** Turns what a server says of a push into a typed reason, and a reason into advice. Both back ends hear the same words. */
import { fail } from "../model/errors.js";
import type { BranchUpdate, PushFailure, PushOptions, PushReason } from "./git.js";
import { isOid } from "./repository.js";
import { isOutage } from "./retry.js";

const REASONS: readonly (readonly [PushReason, RegExp])[] = [
  ["checked-out", /checked out/],
  ["ref-locked", /cannot lock ref|failed to (update ref|lock)/],
  ["not-stored", /unpacker error|unpack failed/],
];

/** All the branches of a push. An empty source would delete its branch, so each must be a commit's id. */
export function updatesOf(first: BranchUpdate, { alongside = [] }: PushOptions): BranchUpdate[] {
  const updates = [first, ...alongside];
  const bad = updates.find(({ commit }) => !isOid(commit));
  if (bad) fail("internal", `Refusing to push ${JSON.stringify(bad.commit)}.`, "Please report this.");
  return updates;
}

/** `otherwise` is the reason where the words show none. */
export function pushFailure(
  outcome: PushFailure["outcome"],
  detail: string,
  otherwise: PushReason = "other",
): PushFailure {
  const reason = REASONS.find(([, words]) => words.test(detail))?.[0] ?? (isOutage(detail) ? "busy" : otherwise);
  return { outcome, reason, detail };
}

export function stalePush(detail: string, branch: string): PushFailure {
  return { outcome: "rejected", reason: "stale", detail, branch };
}

/** The push URL names another repository, so nothing was sent. */
export function pushedElsewhere(pushUrl: string, fetchUrl: string): PushFailure {
  const detail = `this clone pushes to ${pushUrl}, and everybody reads the ledger from ${fetchUrl}`;
  return { outcome: "rejected", reason: "elsewhere", detail };
}

/** The push was taken, and can't be seen where readers fetch. A replica may only be late. */
export function pushUnseen(pushUrl: string, fetchUrl: string): PushFailure {
  const detail = `the push to ${pushUrl} was taken, but a fetch from ${fetchUrl} doesn't show it`;
  return { outcome: "lost", reason: "elsewhere", detail };
}

/** What to do about a push that failed for good. */
export function pushHint({ reason }: Pick<PushFailure, "reason">, remote: string, branch: string): string {
  switch (reason) {
    case "checked-out":
      return "Use a bare repository as the remote: git refuses pushes to a branch that is checked out.";
    case "ref-locked":
      return `Try again. If it stays so, a git that died there left refs/heads/${branch}.lock (or reftable/tables.list.lock), for the remote's owner to remove.`;
    case "not-stored":
      return "The remote couldn't store the commit. Check its free space and its permissions.";
    case "busy":
      return "The remote is overloaded, or limits requests. Try again later, or raise CODIFICA_TIMEOUT to wait longer.";
    case "unreachable":
      return "Check the network and the remote's URL. Reads work with --offline.";
    case "no-atomic":
      return "Push the branches one by one.";
    case "elsewhere":
    case "stale":
      return `Pushes must go where fetches come from. Look at \`git remote -v\` and at remote.${remote}.receivepack, or name another remote in engine.remote.`;
    case "denied":
    case "other":
      return `Check your right to push. If ${branch} is protected, a human can keep the ledger on a branch of its own: see engine.branch and \`codifica init --branch\`.`;
  }
}
