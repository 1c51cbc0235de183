/** Where a task's work is done and kept, from one attempt to the next. */
import type { FileChange } from "../../git/git.js";
import type { TipView } from "../ledger-client.js";

export interface CollectedWork {
  commit: string;
  /** Against the commit that the branch and the default branch last had in common. */
  changes: FileChange[];
  /** State files whose edits were left out. */
  dropped: string[];
}

export interface WorkFolder {
  /** The root of the working tree. */
  top: string;
  /** The ledger's folder in it, where commands run. */
  root: string;
}

export interface Workspace {
  readonly branch: string;
  /** Finds or makes the folder. With `update`, earlier work gets the default branch's changes, for another attempt. */
  open(view: TipView, update: boolean): Promise<WorkFolder>;
  /** Commits what is in the folder. */
  collect(view: TipView): Promise<CollectedWork>;
  /** Runs `action`, and then undoes what it changed in the folder. */
  withChangesUndone<T>(action: () => Promise<T>): Promise<T>;
  /** Says why the remote refused the branch, if it did. */
  push(view: TipView, commit: string): Promise<string | undefined>;
  /** Makes sure that this clone has a submitted commit, which another clone may have pushed. */
  fetchSubmitted(view: TipView, commit: string | undefined): Promise<string>;
  /** Commits what is in the folder, unless it has been `collected`, and removes the folder if that loses nothing. */
  dispose(view: TipView, collected?: boolean): Promise<void>;
}
