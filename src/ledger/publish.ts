/** Gets a commit, or a chain of them, onto the ledger's branch, or says that the race was lost. */
import { setTimeout as sleep } from "node:timers/promises";
import type { MergeLocalEdits, PushFailure, PushReason } from "../git/git.js";
import { pushHint } from "../git/push-failure.js";
import { type Code, CodificaError } from "../model/errors.js";
import type { LedgerBranch } from "./branch.js";
import { CarriedBranches } from "./carried-branches.js";
import type { Chain } from "./chain.js";
import { catchUp, mergeEditsByTask, moveLocalBranch } from "./checkout.js";
import type { Context } from "./context.js";
import type { Draft, ReadyCommit } from "./draft.js";

/** The pauses before each fetch that follows a failed push. A rival may hold the ref without having moved it yet. */
const PAUSES = [0, 200, 800];
/** How often one commit is pushed to a tip that stays put: when no answer comes, and when the ref is locked there. */
const MOST_PUSHES = { lost: 2, locked: 3 };
/** A push that is rejected for one of these reasons has not lost a race, so no fetch is needed to tell. */
const NEVER_A_RACE: readonly PushReason[] = ["unreachable", "busy", "denied", "elsewhere", "checked-out"];

export interface PublishOptions {
  mergeLocalEdits: MergeLocalEdits;
  /** No earlier attempt lost on this tip. If one did, pushes may go elsewhere than fetches come from. */
  firstOnTip?: boolean;
}

export type PublishResult =
  /** `tip` is the branch's, which may be further on than the chain. */
  | { kind: "landed"; tip: string; refusedBranches: Record<string, PushFailure> }
  /** The race was lost. If `stale`, that showed before anything was sent. */
  | { kind: "stale" | "overtaken" }
  | { kind: "refused"; error: CodificaError }
  /** The chain may have landed, or may yet. */
  | { kind: "unconfirmed"; detail: string };

/** Publishes a chain that has at least one commit, and brings the checkout along. */
export async function publishChain(
  context: Context,
  branch: LedgerBranch,
  chain: Chain,
  { mergeLocalEdits, firstOnTip = false }: PublishOptions,
): Promise<PublishResult> {
  if (!branch.remote) return moveLocally(context, branch, chain, mergeLocalEdits);
  const result = await push(context, branch, branch.remote, chain, firstOnTip);
  if (result.kind === "landed")
    await catchUp(context, branch, result.tip, mergeLocalEdits, result.tip === chain.head ? chain.tip : undefined);
  return result;
}

export function mayStillLand({ remote }: LedgerBranch, { commit, operation }: ReadyCommit, why: string): CodificaError {
  return new CodificaError({
    code: "remote-unreachable",
    message: `${remote} didn't confirm the push, so this write may still land: ${why}`,
    hint: `Look with \`codifica status --fetch\` before you try again; a write with --op-id is safe to repeat as it is. The commit has the trailer Codifica-Op: ${operation}.`,
    commit,
  });
}

/** Whether a commit with this `Codifica-Op` came between two tips. */
export async function findOperation(
  { git }: Context,
  tip: string,
  since: string | undefined,
  operation: string,
): Promise<boolean> {
  const query = { include: [tip], exclude: since ? [since] : [], mentioning: `Codifica-Op: ${operation}` };
  return (await git.log(query)).length > 0;
}

/** How to keep a checkout's unsaved edits while its branch moves on from `tip`. */
export async function mergeFor(
  context: Context,
  tip: string | undefined,
  draft: Draft | undefined,
): Promise<MergeLocalEdits> {
  if (draft) return draft.mergeLocalEdits ?? mergeEditsByTask(context, draft.config);
  const manifest = tip ? await context.snapshots.manifest(tip).catch(() => undefined) : undefined;
  return manifest ? mergeEditsByTask(context, manifest.config) : () => undefined;
}

async function moveLocally(
  context: Context,
  branch: LedgerBranch,
  { tip, head }: Chain,
  mergeLocalEdits: MergeLocalEdits,
): Promise<PublishResult> {
  const to = head as string;
  const obstacle = await moveLocalBranch(context, { branch: branch.name, from: tip, to, mergeLocalEdits });
  context.working.refresh();
  if (obstacle === undefined) return { kind: "landed", tip: to, refusedBranches: {} };
  if ((await branch.fetch()) !== tip) return { kind: "overtaken" };
  const message = `The branch ${branch.name} can't move: ${obstacle.detail.replace(/\.$/, "")}.`;
  return obstacle.reason === "local-edits"
    ? refused("unpublished-edits", message, "Publish those edits with `codifica sync`, or undo them. Then try again.")
    : refused("git-failed", message, "Finish that first, then try again.");
}

function refused(code: Code, message: string, hint: string): PublishResult {
  return { kind: "refused", error: new CodificaError({ code, message, hint }) };
}

/** Git's answer doesn't always tell a race from a refusal, or from a success whose answer was lost. The tip does. */
async function push(
  context: Context,
  branch: LedgerBranch,
  remote: string,
  chain: Chain,
  firstOnTip: boolean,
): Promise<PublishResult> {
  const head = chain.head as string;
  const carried = new CarriedBranches(context.git, remote, chain.branches);
  const landed = (tip: string): PublishResult => ({ kind: "landed", tip, refusedBranches: carried.refused });
  let mayLand = false;
  let failures = 0;
  // Pushing the same commit again is safe: the compare-and-swap lets it land once at most.
  while (!carried.error) {
    const options = { alongside: carried.pending };
    const answer = await context.git.push(remote, branch.name, head, chain.tip, options);
    if (answer.outcome === "accepted") {
      await branch.remember(head);
      return landed(head);
    }
    mayLand ||= answer.outcome === "lost";
    if (!mayLand) {
      if (await carried.answerFor(answer)) continue;
      if (answer.reason === "stale" && firstOnTip) return { kind: "stale" };
      // Credentials that can't even fetch are no matter of the right to push.
      const unreadable = answer.reason === "denied" && (await branch.fetch().catch((error: unknown) => error));
      if (unreadable instanceof CodificaError) return { kind: "refused", error: unreadable };
      if (NEVER_A_RACE.includes(answer.reason)) return refusalOf(answer, remote, branch.name);
    }
    const seen = await inspectTip(context, branch, chain, mayLand);
    if (typeof seen === "object") return landed(seen.tip);
    if (seen === "overtaken") return { kind: "overtaken" };
    if (seen === "unmoved" && ++failures < pushesAllowed(answer)) continue;
    if (mayLand) return { kind: "unconfirmed", detail: answer.detail };
    if (seen === "unseen" || carried.pending.length === 0) return refusalOf(answer, remote, branch.name);
    // A hook refuses a whole push, and doesn't say for which branch.
    carried.leave(carried.pending, answer);
  }
  return { kind: "refused", error: carried.error };
}

function refusalOf(failure: PushFailure, remote: string, branch: string): PublishResult {
  const hint = pushHint(failure, remote, branch);
  if (failure.reason === "unreachable" || failure.reason === "busy")
    return refused("remote-unreachable", `${remote} can't be reached, so nothing was written: ${failure.detail}`, hint);
  return refused("push-refused", `${remote} refused the push to ${branch}: ${failure.detail}`, hint);
}

function pushesAllowed({ outcome, reason }: PushFailure): number {
  // Git has tried a busy remote again already, until the deadline.
  if (outcome === "lost" && reason !== "busy") return MOST_PUSHES.lost;
  return reason === "ref-locked" ? MOST_PUSHES.locked : 1;
}

/** What the remote's tip says of a push that wasn't accepted. */
async function inspectTip(
  context: Context,
  branch: LedgerBranch,
  { tip: parent, operation = "" }: Chain,
  mayLand: boolean,
): Promise<{ tip: string } | "overtaken" | "unmoved" | "unseen"> {
  const { git, gitOptions, clock } = context;
  const deadline = clock.now() + gitOptions.timeout;
  let seen: "overtaken" | "unmoved" | "unseen" = "unseen";
  for (const pause of PAUSES) {
    await sleep(pause);
    try {
      const tip = await branch.fetch();
      if (tip === parent) seen = "unmoved";
      else if (tip === undefined) return "overtaken";
      else {
        if (await findOperation(context, tip, parent, operation)) return { tip };
        // A tip from before our parent may be a replica's late answer. Only if it stays was the branch rewound.
        if (!mayLand || !parent || (await git.mergeBase(parent, tip)) !== tip) return "overtaken";
        seen = "overtaken";
      }
    } catch {
      if (clock.now() >= deadline) break;
    }
  }
  return seen;
}
