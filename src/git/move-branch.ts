/**
 * Moves a local branch under its checkouts: files first, ref last. A branch that moved without its index
 * and files would have its claim undone by the next `git commit -a`. `git merge` is no help, since user
 * settings make it stash, or drop the change.
 */
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { type KnownCheckout, knownCheckouts, returningTo } from "./checkouts.js";
import type { BranchMove, FileChange, MoveObstacle } from "./git.js";
import { IndexLock } from "./index-lock.js";
import { endJournal, type Journal, replaceFile, writeJournal } from "./journal.js";
import { keepLocalEdits } from "./local-edits.js";
import { BRANCH_MOVED, lockedBy, type Plumbing } from "./plumbing.js";
import { undoMove } from "./undo-move.js";

/** Whether a checkout has the branch; or why the branch can't move under it now. */
async function holds(git: Plumbing, { top, gitDir }: KnownCheckout, branch: string): Promise<boolean | MoveObstacle> {
  const held = (await git.branchIn(gitDir)) === branch;
  const busy = held ? await git.operationUnderWay(branch, gitDir) : returningTo(gitDir, branch);
  if (busy) return { reason: "busy", detail: `${busy} is under way in ${top ?? gitDir}` };
  if (!held || top !== undefined) return held;
  const detail = `it is checked out where ${gitDir} belongs, and those files can't be found; run any codifica command among them`;
  return { reason: "other", detail };
}

export async function moveBranch(git: Plumbing, move: BranchMove): Promise<MoveObstacle | undefined> {
  const { repository } = git;
  const { branch, from, to } = move;
  const checkouts: Journal["checkouts"] = [];
  for (const { top, gitDir } of knownCheckouts(repository)) {
    const held = await holds(git, { top, gitDir }, branch);
    if (typeof held === "object") return held;
    if (held && top) checkouts.push({ top, gitDir, carried: [], touched: false });
  }
  const changes = checkouts.length === 0 ? [] : await git.diff(from, to);
  const journal: Journal = { branch, from, to, token: randomBytes(8).toString("hex"), pid: process.pid, checkouts };
  writeJournal(repository, journal);
  let moved = false;
  try {
    for (const checkout of checkouts) {
      const obstacle = await updateCheckout(git, move, changes, journal, checkout);
      if (obstacle !== undefined) return obstacle;
    }
    const obstacle = await git.updateRef(move);
    moved = obstacle === undefined;
    return obstacle;
  } finally {
    if (!moved) await undoMove(git, journal);
    endJournal(repository, journal);
  }
}

/** Takes one checkout's index and files from the old commit to the new. */
async function updateCheckout(
  git: Plumbing,
  move: BranchMove,
  changes: readonly FileChange[],
  journal: Journal,
  checkout: Journal["checkouts"][number],
): Promise<MoveObstacle | undefined> {
  const lock = new IndexLock(checkout, journal.token);
  if (!(await lock.acquire())) return lockedBy(join(checkout.gitDir, "index.lock"));
  // The git that we waited for may have been a commit, a switch or a merge.
  const held = await holds(git, checkout, move.branch);
  if (held !== true) return held || undefined;
  if ((await git.ref(`refs/heads/${move.branch}`)) !== move.from) return BRANCH_MOVED;
  const index = git.draftIndex(checkout, lock.draft);
  const kept = await keepLocalEdits(git, index, checkout.top, changes, move.mergeLocalEdits);
  if ("reason" in kept) return kept;
  await index.stage(kept.entries);
  checkout.carried = kept.files;
  checkout.touched = true;
  writeJournal(git.repository, journal);
  const obstacle = await index.advance(move, changes);
  if (obstacle !== undefined) return obstacle;
  for (const { path, after } of kept.files)
    if (after !== undefined) replaceFile(join(checkout.top, path), Buffer.from(after, "base64"));
  await index.stage(kept.restaged);
  lock.publish();
  return undefined;
}
