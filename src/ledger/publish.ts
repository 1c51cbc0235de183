/** Gets a commit, or a chain of them, onto the ledger's branch, or says that the race was lost. */
import { setTimeout as sleep } from "node:timers/promises";
import type { MergeLocalEdits, PushAnswer } from "../git/git.js";
import { fail } from "../model/errors.js";
import type { LedgerBranch } from "./branch.js";
import { catchUp, moveLocalBranch } from "./checkout.js";
import type { Context } from "./context.js";

/** The pauses before each fetch that follows a failed push. A rival may hold the ref without having moved it yet. */
const PAUSES = [0, 200, 800];
/** How often one commit is pushed to a tip that stays put: when no answer comes, and when the ref is locked there. */
const MOST_PUSHES = { lost: 2, locked: 3 };

type FailedPush = Exclude<PushAnswer, { outcome: "accepted" }>;

export interface Publication {
  /** The last commit of the chain, and its `Codifica-Op`. */
  commit: string;
  operation: string;
  /** The tip that the chain stands on. */
  parent: string | undefined;
  mergeLocalEdits: MergeLocalEdits;
  /** No earlier attempt lost on this parent. If one did, pushes may go elsewhere than fetches come from. */
  firstOnTip?: boolean;
}

/** Gives the commit as the branch has it, or `undefined` for a lost race. */
export async function publish(
  context: Context,
  branch: LedgerBranch,
  publication: Publication,
): Promise<string | undefined> {
  if (!branch.remote) return moveLocally(context, branch, publication);
  const { commit, parent, mergeLocalEdits } = publication;
  const landed = await push(context, branch, branch.remote, publication);
  if (landed) await catchUp(context, branch, landed.tip, mergeLocalEdits, landed.tip === commit ? parent : undefined);
  return landed?.commit;
}

async function moveLocally(
  context: Context,
  branch: LedgerBranch,
  { commit, parent, mergeLocalEdits }: Publication,
): Promise<string | undefined> {
  const obstacle = await moveLocalBranch(context, { branch: branch.name, from: parent, to: commit, mergeLocalEdits });
  context.working.refresh();
  if (obstacle === undefined) return commit;
  if ((await branch.fetch()) !== parent) return undefined;
  const message = `The branch ${branch.name} can't move: ${obstacle.detail.replace(/\.$/, "")}.`;
  if (obstacle.reason === "local-edits")
    fail("unpublished-edits", message, "Publish those edits with `codifica sync`, or undo them. Then try again.");
  return fail("git-failed", message, "Finish that first, then try again.");
}

interface LandedCommit {
  commit: string;
  /** The branch's tip, which may be further on. */
  tip: string;
}

/** Git's answer doesn't always tell a race from a refusal, or from a success whose answer was lost. The tip does. */
async function push(
  context: Context,
  branch: LedgerBranch,
  remote: string,
  publication: Publication,
): Promise<LandedCommit | undefined> {
  const { commit, parent, operation } = publication;
  let mayLand = false;
  // Pushing the same commit again is safe: the compare-and-swap lets it land once at most.
  for (let pushes = 1; ; pushes++) {
    const answer = await context.git.push(remote, branch.name, commit, parent);
    if (answer.outcome === "accepted") {
      await branch.remember(commit);
      return { commit, tip: commit };
    }
    if (answer.reason === "stale" && publication.firstOnTip && !mayLand) return undefined;
    mayLand ||= answer.outcome === "lost";
    const seen = await inspectTip(context, branch, publication, mayLand);
    if (typeof seen === "object") return seen;
    if (seen === "overtaken") return undefined;
    if (seen === "unmoved" && pushes < pushesAllowed(answer)) continue;
    if (seen === "unmoved" && !mayLand)
      fail("push-refused", `${remote} refused the push to ${branch.name}: ${answer.detail}`, hintFor(answer, branch));
    fail(
      "remote-unreachable",
      `${remote} didn't confirm the push, so this write may still land: ${answer.detail}`,
      `When it is back, look with \`codifica status --fetch\` before you try again. The commit has the trailer Codifica-Op: ${operation}.`,
      { commit },
    );
  }
}

function pushesAllowed({ outcome, reason }: FailedPush): number {
  if (outcome === "lost") return MOST_PUSHES.lost;
  return reason === "ref-locked" ? MOST_PUSHES.locked : 1;
}

/** What the remote's tip says of a push that wasn't accepted. */
async function inspectTip(
  { git, gitOptions, clock }: Context,
  branch: LedgerBranch,
  { parent, operation }: Publication,
  mayLand: boolean,
): Promise<LandedCommit | "overtaken" | "unmoved" | "unseen"> {
  const deadline = clock.now() + gitOptions.timeout;
  let seen: "overtaken" | "unmoved" | "unseen" = "unseen";
  for (const pause of PAUSES) {
    await sleep(pause);
    try {
      const tip = await branch.fetch();
      if (tip === parent) seen = "unmoved";
      else if (tip === undefined) return "overtaken";
      else {
        const query = { include: [tip], exclude: parent ? [parent] : [], mentioning: `Codifica-Op: ${operation}` };
        const [found] = await git.log(query);
        if (found) return { commit: found.oid, tip };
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

function hintFor({ reason }: FailedPush, { name }: LedgerBranch): string {
  switch (reason) {
    case "checked-out":
      return "Use a bare repository as the remote: git refuses pushes to a branch that is checked out.";
    case "ref-locked":
      return `Try again. If it stays so, a git that died there left refs/heads/${name}.lock, for the remote's owner to remove.`;
    case "not-stored":
      return "The remote couldn't store the commit. Check its free space and its permissions.";
    default:
      return `Check your right to push. If ${name} is protected, a human can keep the ledger on a branch of its own: see engine.branch and \`codifica init --branch\`.`;
  }
}
