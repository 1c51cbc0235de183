/** What moving a branch under its checkouts asks of a back end. */
import type { BranchMove, FileChange, Git, MoveObstacle } from "./git.js";
import type { Checkout } from "./repository.js";

export const BRANCH_MOVED: MoveObstacle = { reason: "moved", detail: "another git process has just moved it" };

export function lockedBy(lockFile: string): MoveObstacle {
  return { reason: "busy", detail: `another git process holds ${lockFile}` };
}

export function inTheWay(path: string): MoveObstacle {
  return { reason: "local-edits", detail: `${path} is in the way` };
}

export interface IndexEntry {
  mode: string;
  oid: string;
}

/** A checkout's files, with the copy of its index that `IndexLock` made. */
export interface DraftIndex {
  /** At least these paths' entries; or why this index can't be changed. */
  entries(paths: readonly string[]): Promise<Map<string, IndexEntry & { conflicted: boolean }> | MoveObstacle>;
  /** Sets entries, and touches no file. `undefined` removes one. */
  stage(entries: ReadonlyMap<string, IndexEntry | undefined>): Promise<void>;
  /** The paths of those files that are just how their entry's blob is checked out, though their bytes differ. */
  cleanAmong(files: readonly { path: string; bytes: Buffer; oid: string }[]): Promise<Set<string>>;
  /** Takes entries and files to the new commit, except where the entry is there already; or says why not. */
  advance(move: BranchMove, changes: readonly FileChange[]): Promise<MoveObstacle | undefined>;
  /** Writes these files from their entries. */
  restore(paths: readonly string[]): Promise<void>;
}

export interface Plumbing extends Pick<Git, "repository" | "ref" | "diff" | "readBlobs" | "operationUnderWay"> {
  writeBlobs(blobs: readonly Buffer[]): Promise<string[]>;
  /** The branch of the checkout with this git folder. */
  branchIn(gitDir: string): Promise<string | undefined>;
  draftIndex(checkout: Checkout, file: string): DraftIndex;
  /** A compare-and-swap of the ref alone. Says why, if it stayed. */
  updateRef(move: BranchMove): Promise<MoveObstacle | undefined>;
}
