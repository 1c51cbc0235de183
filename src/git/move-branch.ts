/**
 * Moves a local branch under its checkouts: files first, ref last. A branch that moved without its index
 * and files would have its claim undone by the next `git commit -a`. `git merge` is no help, since user
 * settings make it stash, or drop the change.
 */
import { randomBytes } from "node:crypto";
import { lstatSync } from "node:fs";
import { dirname, join } from "node:path";
import { type KnownCheckout, knownCheckouts, returningTo } from "./checkouts.js";
import type { BranchMove, FileChange, MoveObstacle } from "./git.js";
import { IndexLock } from "./index-lock.js";
import { endJournal, type Journal, type KeptEdit, readPlainFile, replaceFile, writeJournal } from "./journal.js";
import { BRANCH_MOVED, type DraftIndex, type IndexEntry, inTheWay, lockedBy, type Plumbing } from "./plumbing.js";
import { blobId } from "./repository.js";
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
      const obstacle = await new CheckoutUpdate(git, move, changes, journal, checkout).run();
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
class CheckoutUpdate {
  private readonly lock: IndexLock;
  private readonly index: DraftIndex;
  /** Index entries for staged edits, merged with the new commit. */
  private readonly restaged = new Map<string, IndexEntry>();

  constructor(
    private readonly git: Plumbing,
    private readonly move: BranchMove,
    private readonly changes: readonly FileChange[],
    private readonly journal: Journal,
    private readonly checkout: Journal["checkouts"][number],
  ) {
    this.lock = new IndexLock(checkout, journal.token);
    this.index = git.draftIndex(checkout, this.lock.draft);
  }

  async run(): Promise<MoveObstacle | undefined> {
    const { git, checkout, move } = this;
    if (!(await this.lock.acquire())) return lockedBy(join(checkout.gitDir, "index.lock"));
    // The git that we waited for may have been a commit, a switch or a merge.
    const held = await holds(git, checkout, move.branch);
    if (held !== true) return held || undefined;
    if ((await git.ref(`refs/heads/${move.branch}`)) !== move.from) return BRANCH_MOVED;
    const edited = await this.keepLocalEdits();
    if (edited !== undefined) return edited;
    checkout.touched = true;
    writeJournal(git.repository, this.journal);
    const obstacle = await this.index.advance(move, this.changes);
    if (obstacle !== undefined) return obstacle;
    for (const { path, after } of checkout.carried) {
      if (after !== undefined) replaceFile(join(checkout.top, path), Buffer.from(after, "base64"));
    }
    await this.index.stage(this.restaged);
    this.lock.publish();
    return undefined;
  }

  /** Finds the files that the move changes and somebody has edited, and settles each or says which can't be. */
  private async keepLocalEdits(): Promise<MoveObstacle | undefined> {
    const { checkout, changes } = this;
    const index = await this.index.entries(changes.map(({ path }) => path));
    if (!(index instanceof Map)) return index;
    const entries = new Map<string, IndexEntry>();
    for (const change of changes) {
      const { path, from, to, mode } = change;
      const staged = index.get(path);
      if (staged?.conflicted) return { reason: "busy", detail: `${path} has an unresolved conflict` };
      const mine = readPlainFile(join(checkout.top, path));
      // Git would overwrite an ignored file without a word.
      if (!from && !mine && this.isInTheWay(change)) return inTheWay(path);
      if (!to && !staged && !mine) {
        // Deleted on both sides.
        checkout.carried.push({ path });
        continue;
      }
      if (staged?.oid === from && (!mine || (from && (await this.isClean(path, mine, from))))) continue;
      const carried = mine && to ? await this.mergeLocalEdits({ ...change, to }, mine, staged?.oid) : undefined;
      if (!carried || !to) return { reason: "local-edits", detail: `${path} has uncommitted changes` };
      checkout.carried.push({ ...carried.file, staged });
      entries.set(path, { mode, oid: to });
      if (carried.oid !== to) this.restaged.set(path, { mode, oid: carried.oid });
    }
    // A file is left alone when its index entry is already the new one.
    await this.index.stage(entries);
    return undefined;
  }

  private isInTheWay({ path, mode }: FileChange): boolean {
    const replaced = (name: string): boolean =>
      this.changes.some((change) => change.from && `${change.path}/`.startsWith(`${name}/`));
    for (let name = path; name !== "."; name = dirname(name)) {
      let found: ReturnType<typeof lstatSync>;
      try {
        found = lstatSync(join(this.checkout.top, name));
      } catch {
        continue;
      }
      return (name === path || !found.isDirectory()) && !replaced(name) && mode !== "160000";
    }
    return false;
  }

  /** Line ends, an encoding or a filter may set a clean file apart from its blob. */
  private async isClean(path: string, mine: Buffer, oid: string): Promise<boolean> {
    return blobId(this.git.repository, mine) === oid || this.index.isClean(path, mine, oid);
  }

  private async mergeLocalEdits(
    { path, from, to }: FileChange & { to: string },
    mine: Buffer,
    staged: string | undefined,
  ): Promise<{ file: Omit<KeptEdit, "staged">; oid: string } | undefined> {
    const read = async (oid: string | undefined): Promise<Buffer> =>
      (oid && (await this.git.readBlobs([oid]))[0]) || Buffer.alloc(0);
    const [base, theirs] = await Promise.all([read(from), read(to)]);
    const merge = (bytes: Buffer): Buffer | undefined =>
      bytes.equals(theirs) ? bytes : this.move.mergeLocalEdits({ path, base, mine: bytes, theirs });
    const after = merge(mine);
    if (!after) return undefined;
    const file = {
      path,
      before: mine.toString("base64"),
      after: after.equals(mine) ? undefined : after.toString("base64"),
    };
    if (staged === from || staged === to) return { file, oid: to };
    const stagedAfter = staged ? merge(await read(staged)) : undefined;
    return stagedAfter && { file, oid: await this.git.writeBlob(stagedAfter) };
  }
}
