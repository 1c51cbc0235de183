import { applyWorkspace } from "../../work/workspace.js";
import type { Job } from "../job.js";
import type { WorkFolder } from "../workspace/workspace.js";

/** Applies `engine.workspace` to a worktree. The command may run the branch's own scripts, so a sandbox confines it too. */
export async function setUp(job: Job, folder: WorkFolder): Promise<void> {
  if (!job.config.engine.workspace) return;
  await applyWorkspace(job.run.ledger.caller, job.config, folder, (command) =>
    job.runShell("The set-up", command, folder),
  );
}
