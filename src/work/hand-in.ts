/** What `submit` and `complete` learn from git about the work that they hand in. */
import type { Snapshot } from "../format/snapshot.js";
import type { Context } from "../ledger/context.js";
import type { Task } from "../model/task.js";
import { defaultTip, findWork, type Work, warnIfUnmerged, warnOfStrayChanges, workOnBranch } from "./find-work.js";

export interface HandIn {
  task: Task;
  work: Work;
  /** The tip of the default branch. */
  mainTip: string | undefined;
}

export async function prepareHandIn(
  context: Context,
  snapshot: Snapshot,
  tip: string,
  task: Task,
  branch?: string,
): Promise<HandIn> {
  const mainTip = await defaultTip(context, snapshot, tip);
  const work = branch
    ? await workOnBranch(context, snapshot, branch, mainTip)
    : await findWork(context, snapshot, task, mainTip);
  return { task, work, mainTip };
}

/** It never throws: the write has landed, and a failure to look for warnings must not say otherwise. */
export async function warnAfterHandIn(context: Context, after: Snapshot, handIn: HandIn): Promise<void> {
  const task = after.requireTask(handIn.task.id);
  if (!handIn.work.named) await warnOfStrayChanges(context, after, task, handIn.mainTip).catch(() => {});
  if (task.state === "done") await warnIfUnmerged(context, task, handIn.mainTip).catch(() => {});
}
