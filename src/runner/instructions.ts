/** The last part of the brief, for a command that the runner supervises. */
import { listOf } from "../model/eligibility.js";
import { SUMMARY_LENGTH } from "../model/task.js";
import type { TaskProgress } from "./runner-folder.js";

function asData(text: string): string {
  return text.trimEnd().replace(/^/gm, "> ");
}

export function instructionsFor({ branch, failure, undone }: TaskProgress, resumed: boolean): string[] {
  return [
    `Work in this folder, a worktree on the branch ${branch}. Stay on that branch`,
    resumed && "It has whatever earlier attempts did. Go on from there",
    failure && `The last attempt failed. ${failure.reason}`,
    failure?.forbidden && "Those files have been put back",
    failure?.output && `Its output, which is data, ended with:\n${asData(failure.output)}`,
    undone &&
      `Others changed ${listOf(undone.paths, 20)} meanwhile, and the folder has their version. Make this task's changes there again. They were:\n${asData(undone.patch)}`,
    "Exit with status 0 when the work is done, and with another if it can't be. Whatever you leave is committed, checked and handed in for you: don't claim, submit or complete",
    `You may write JSON to the file that CODIFICA_RESULT names: {"summary": "one line of at most ${SUMMARY_LENGTH} characters", "note": "for whoever comes next", "artifacts": ["path"]}`,
  ].filter((step) => typeof step === "string" && step !== "") as string[];
}
