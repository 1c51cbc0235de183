/** Brings the checkout that has the ledger's branch along with a write. */
import { dirname, resolve } from "node:path";
import { sameText } from "../format/encoding.js";
import { parseStateFile } from "../format/state-file.js";
import type { BranchMove, MergeLocalEdits, MoveObstacle } from "../git/git.js";
import { mergeStateFiles } from "../merge/files.js";
import type { Config } from "../model/config.js";
import { CodificaError } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import { samePath } from "../process/platform.js";
import type { LedgerBranch } from "./branch.js";
import type { Context } from "./context.js";

/** Keeps a person's unsaved edits of a state file, merged by task with what the branch gains. */
export function mergeEditsByTask(context: Context, config: Config): MergeLocalEdits {
  return ({ path, base, mine, theirs }) => {
    if (sameText(mine, theirs)) return mine;
    const name = context.fromRepository(path);
    if (!isStateFile(config, name)) return undefined;
    try {
      const tip = parseStateFile(name, theirs);
      const sides = {
        base: [parseStateFile(name, base, tip)],
        first: [tip],
        second: [parseStateFile(name, mine, tip)],
      };
      const { files, conflicts } = mergeStateFiles({ ...sides, like: "second" });
      return conflicts.length === 0 ? files.get(name) : undefined;
    } catch (error) {
      if (error instanceof CodificaError) return undefined;
      throw error;
    }
  };
}

/** Moves a local branch with its checkouts, but not from a hook of a commit on it: that commit would then fail. */
export async function moveLocalBranch({ git, env }: Context, move: BranchMove): Promise<MoveObstacle | undefined> {
  // Git names its index to the hooks of a commit.
  const committing = env.GIT_INDEX_FILE && samePath(dirname(resolve(env.GIT_INDEX_FILE)), git.repository.gitDir);
  if (committing && (await git.currentBranch()) === move.branch)
    return { reason: "busy", detail: "a commit is under way, in whose hook this runs" };
  return git.moveBranch(move);
}

/**
 * Fast-forwards the checkout that has the ledger's branch, where that is safe. Says whether it is at the tip now.
 * Knowing the tip's parent saves asking git.
 */
export async function catchUp(
  context: Context,
  branch: LedgerBranch,
  tip: string,
  mergeLocalEdits: MergeLocalEdits,
  parent = tip,
): Promise<boolean> {
  const { git } = context;
  let obstacle: string | undefined;
  try {
    const from = await git.ref(`refs/heads/${branch.name}`);
    if (from === tip) return true;
    if (!(await git.isCheckedOut(branch.name))) return false;
    const diverged = from !== undefined && (await git.mergeBase(from, parent)) !== from;
    obstacle = diverged
      ? `it has commits that ${branch.label} lacks`
      : (await moveLocalBranch(context, { branch: branch.name, from, to: tip, mergeLocalEdits }))?.detail;
  } catch (error) {
    // The write has landed, so nothing from here on may look like its failure.
    obstacle = (error as Error).message;
  }
  context.working.refresh();
  if (obstacle === undefined) return true;
  const message = `The local branch ${branch.name} was left behind ${branch.label}: ${obstacle.replace(/\.$/, "")}.`;
  context.warn({
    code: "checkout-behind",
    message,
    hint: "Commands still see the ledger's tip. Pull when it suits you.",
  });
  return false;
}
