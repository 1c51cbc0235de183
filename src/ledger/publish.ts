/** Gets one commit onto the ledger's branch, or says that the race was lost. */

import { setTimeout as sleep } from "node:timers/promises";
import type { MergeLocalEdits } from "../git/git.js";
import { fail } from "../model/errors.js";
import type { LedgerBranch } from "./branch.js";
import { catchUp, moveBranch } from "./checkout.js";
import type { Context } from "./context.js";

/** After a failed push, the pauses before each look at the tip. A rival may hold the ref without having moved it yet. */
const LOOKS = [0, 200, 800];
/** How often one commit is pushed to a tip that stays put: when no answer comes, and when the ref is locked there. */
const MOST_PUSHES = { lost: 2, locked: 3 };
const REF_LOCKED = /cannot lock ref|failed to (update ref|lock)/;

export interface Publication {
  commit: string;
  parent: string | undefined;
  operation: string;
  mergeLocalEdits: MergeLocalEdits;
  /** No earlier attempt lost on this parent. If one did, pushes may go elsewhere than fetches come from. */
  firstOnTip?: boolean;
}

/** The commit as the branch has it; `undefined` for a lost race. */
export async function publish(
  context: Context,
  branch: LedgerBranch,
  publication: Publication,
): Promise<string | undefined> {
  const { commit, parent, mergeLocalEdits } = publication;
  if (branch.remote) {
    const landed = await push(context, branch, branch.remote, publication);
    if (landed) await catchUp(context, branch, landed.tip, mergeLocalEdits, landed.tip === commit ? parent : undefined);
    return landed?.commit;
  }
  const obstacle = await moveBranch(context, { branch: branch.name, from: parent, to: commit, mergeLocalEdits });
  context.working.refresh();
  if (obstacle === undefined) return commit;
  if ((await branch.fetch()) !== parent) return undefined;
  const edits = /uncommitted|in the way|overwritten|not uptodate/.test(obstacle);
  const hint = edits
    ? "Publish those edits with `codifica sync`, or undo them. Then try again."
    : "Finish that first, then try again.";
  return fail(
    edits ? "unpublished-edits" : "git-failed",
    `The branch ${branch.name} can't move: ${obstacle.replace(/\.$/, "")}.`,
    hint,
  );
}

interface Landing {
  commit: string;
  tip: string;
}

/** Git's messages don't tell a race from a refusal, or from a success whose answer was lost. The tip does. */
async function push(
  context: Context,
  branch: LedgerBranch,
  remote: string,
  publication: Publication,
): Promise<Landing | undefined> {
  const { commit, parent, operation } = publication;
  let mayLand = false;
  // Pushing the same commit again is safe: the compare-and-swap lets it land once at most.
  for (let pushes = 1; ; pushes++) {
    const answer = await context.git.push(remote, branch.name, commit, parent);
    if (answer.outcome === "accepted") {
      await branch.remember(commit);
      return { commit, tip: commit };
    }
    if (answer.stale && publication.firstOnTip && !mayLand) return undefined;
    mayLand ||= answer.outcome === "lost";
    const seen = await look(context, branch, publication, mayLand);
    if (typeof seen === "object") return seen;
    if (seen === "overtaken") return undefined;
    const allowed = answer.outcome === "lost" ? MOST_PUSHES.lost : REF_LOCKED.test(answer.detail) && MOST_PUSHES.locked;
    if (seen === "unmoved" && allowed && pushes < allowed) continue;
    if (seen === "unmoved" && !mayLand) refuse(remote, branch.name, answer.detail);
    fail(
      "remote-unreachable",
      `${remote} didn't confirm the push, so this write may still land: ${answer.detail}`,
      `When it is back, look with \`codifica status --fetch\` before you try again. The commit has the trailer Codifica-Op: ${operation}.`,
      { commit },
    );
  }
}

/** What the remote's tip says of a push that wasn't accepted. */
async function look(
  { git, gitOptions, clock }: Context,
  branch: LedgerBranch,
  { parent, operation }: Publication,
  mayLand: boolean,
): Promise<Landing | "overtaken" | "unmoved" | "unseen"> {
  const deadline = clock.now() + gitOptions.timeout;
  let seen: "overtaken" | "unmoved" | "unseen" = "unseen";
  for (const pause of LOOKS) {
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

function refuse(remote: string, branch: string, detail: string): never {
  let hint = `Check your right to push. If ${branch} is protected, a human can keep the ledger on a branch of its own: see engine.branch and \`codifica init --branch\`.`;
  if (/checked out/.test(detail))
    hint = "Use a bare repository as the remote: git refuses pushes to a branch that is checked out.";
  else if (REF_LOCKED.test(detail))
    hint = `Try again. If it stays so, a git that died there left refs/heads/${branch}.lock, for the remote's owner to remove.`;
  else if (/unpacker error|unpack failed/.test(detail))
    hint = "The remote couldn't store the commit. Check its free space and its permissions.";
  return fail("push-refused", `${remote} refused the push to ${branch}: ${detail}`, hint);
}
