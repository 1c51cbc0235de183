/** Writes to a forge that are safe to repeat. After a lost reply, each looks for its own result before it tries again. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Forge, NewPullRequest, PullRequest } from "./forge.js";
import { ForgeError } from "./forge-error.js";

const MOST_ATTEMPTS = 3;
/** Time for a request whose reply was lost to take effect. */
const SETTLING = 500;
/** How the forges refuse a second open pull request from one branch. */
const EXISTS_ALREADY = [409, 422];

/** The branch's one open pull request, with this title and body. */
export async function ensurePullRequest(forge: Forge, wanted: NewPullRequest): Promise<PullRequest> {
  const { title, body } = wanted;
  for (let attempt = 1; ; attempt++) {
    const [open] = await forge.pullRequestsFrom(wanted.branch, "open");
    if (open) {
      if (open.title !== title || open.body.trim() !== body.trim()) await forge.editPullRequest(open.number, wanted);
      return { ...open, title, body };
    }
    try {
      return await forge.createPullRequest(wanted);
    } catch (error) {
      const mayExist = error instanceof ForgeError && (error.isUncertain || EXISTS_ALREADY.includes(error.status));
      if (!mayExist || attempt === MOST_ATTEMPTS) throw error;
      await sleep(SETTLING * attempt);
    }
  }
}

/** Closes an issue with a comment. It gives false, and does nothing, if that was done and a person has reopened it. */
export async function closeIssueOnce(
  forge: Forge,
  number: number,
  why: "completed" | "not_planned",
  comment: string,
): Promise<boolean> {
  const isPosted = (await forge.issueComments(number)).some((text) => text.trim() === comment);
  if (isPosted && (await forge.wasClosed(number))) return false;
  if (!isPosted) await forge.commentOnIssue(number, comment);
  await forge.closeIssue(number, why);
  return true;
}
