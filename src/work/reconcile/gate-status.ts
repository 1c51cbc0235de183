/** Keeps the gate's answer on each open pull request, as a commit status that a protected branch can require. */
import type { CommitStatus, PullRequest } from "../../forge/forge.js";
import { inertLine, shortened } from "../../forge/plain-text.js";
import { CodificaError, type Problem } from "../../model/errors.js";
import { isBranchOf } from "../../model/naming.js";
import type { ReconcilePass } from "./pass.js";

const STATUS_NAME = "codifica/gate";
/** GitHub's limit. It also refuses characters of four bytes. */
const LONGEST_DESCRIPTION = 140;

export interface GateAnswer {
  task: string | undefined;
  /** The first finding that fails the gate, if one does. */
  refusal: Problem | undefined;
}

export type AskGate = (pull: PullRequest, mainTip: string) => Promise<GateAnswer>;

/** With `ids`, only the pull requests from those tasks' branches. */
export async function refreshGates(
  pass: ReconcilePass,
  ids: readonly string[] | undefined,
  gate: AskGate,
): Promise<void> {
  const { hosted } = pass;
  if (!hosted || !pass.usesPullRequests) return;
  const pulls = (await hosted.forge.openPullRequests()).filter(({ base }) => base === hosted.base);
  const wanted = pulls.filter(({ branch }) => ids?.some((id) => isBranchOf(branch, id)) ?? true);
  // A pull request that is newer than our fetch may be for a claim that is newer too.
  if (!ids && wanted.length > 0) await pass.refresh();
  for (const head of new Set(wanted.map((pull) => pull.head))) {
    const sharing = pulls.filter((pull) => pull.head === head);
    await pass.step(undefined, () => refreshGate(pass, sharing, gate));
  }
}

/** A status belongs to a commit. So of pull requests that share their head, all have to pass. */
async function refreshGate(pass: ReconcilePass, pulls: readonly PullRequest[], gate: AskGate): Promise<void> {
  const { hosted, mainTip } = pass;
  const [pull] = pulls;
  // A head that can't be fetched has just been replaced. With no status it can't merge.
  if (!pull || !hosted || !mainTip || !(await pass.obtain(pull.head, pull.headRef))) return;
  let answer: GateAnswer = { task: undefined, refusal: undefined };
  for (const each of pulls) if (!answer.refusal) answer = await gate(each, mainTip).catch(asRefusal);
  const status = statusFor(answer);
  const shown = (await hosted.forge.checks(pull)).find(({ name }) => name === STATUS_NAME);
  if (shown?.state === (status.passed ? "passed" : "failed") && shown.description === status.description) return;
  if (!pass.dryRun) await hosted.forge.setStatus(pull, status);
  pass.did({ action: "gated", task: answer.task, detail: status.description, url: pull.url });
}

/** A gate that can't answer must not leave an earlier pass standing. */
function asRefusal(error: unknown): GateAnswer {
  if (!(error instanceof CodificaError)) throw error;
  return { task: error.task, refusal: error };
}

function statusFor({ task, refusal }: GateAnswer): CommitStatus {
  const passing = task ? `Passed: ${task} may merge.` : "Passed: it belongs to no task.";
  const text = inertLine(refusal ? `Failed, ${refusal.code}: ${refusal.message}` : passing);
  const description = shortened(text.replace(/[\u{10000}-\u{10ffff}]/gu, "?"), LONGEST_DESCRIPTION);
  return { name: STATUS_NAME, passed: !refusal, description };
}
