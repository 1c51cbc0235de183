/** Takes a job through one step. The scheduler decides what follows. */
import { asCodificaError } from "../../commands/calls.js";
import { AttemptFailed } from "../attempt-failed.js";
import { type Job, type JobOutcome, TAKEN } from "../job.js";
import { claimOf, isAnothers, type JobStep, submissionOf } from "../next-step.js";
import { runAttempt } from "./attempt.js";
import { leave, recordFailure, sendBack } from "./endings.js";
import { handIn } from "./hand-in.js";
import { land } from "./land.js";
import { recordCost, unrecordedResult } from "./pending-result.js";

/** Never throws. */
export async function runJob(job: Job, step: JobStep): Promise<JobOutcome> {
  const { ledger, folder } = job.run;
  try {
    // Whoever has the task now may be at work in the worktree that an earlier run left.
    if (step === "leave" && isAnothers(ledger, job.task)) return await leave(job, { keepWorktree: true });
    return await folder.withTaskLock(job.id, () => takeStep(job, step).catch((error) => recover(job, error)));
  } catch (thrown) {
    const error = asCodificaError(thrown);
    return { ...job.end("waiting", error.message), trouble: { error, phase: job.phase } };
  }
}

function takeStep(job: Job, step: JobStep): Promise<JobOutcome> {
  switch (step) {
    case "leave":
      return leave(job);
    case "rework":
      return sendBack(job, "A review asks for more work.");
    case "merge":
      return land(job, submissionOf(job.task).commit_sha);
    case "work":
      return work(job);
  }
}

/** Runs the command, unless it finished in an earlier run, and hands in what it left. */
async function work(job: Job): Promise<JobOutcome> {
  const { stage, claim, failure } = job.progress.current;
  const finished = stage === "finished" && claim === claimOf(job.task);
  if (job.task.state === "to_be_tested" && !finished)
    return sendBack(job, failure?.reason ?? "The runner was stopped before the command had finished.");
  const runs = job.task.state === "in_progress" && !finished;
  job.enter("preparing");
  if (runs) job.progress.save({ stage: "running", claim: claimOf(job.task) });
  const folder = await job.workspace.open(job.view, runs);
  if (runs) await runAttempt(job, folder, stage !== undefined || claimOf(job.task) > 0);
  return handIn(job, folder, unrecordedResult(job));
}

async function recover(job: Job, error: unknown): Promise<JobOutcome> {
  const cause = job.signal.aborted ? job.signal.reason : error;
  if (cause === TAKEN) {
    const view = await job.run.ledger.read();
    if (view.snapshot.task(job.id)) job.update(view);
    return leave(job);
  }
  if (cause instanceof AttemptFailed) return recordFailure(job, cause);
  if (!job.signal.aborted) throw error;
  if (job.progress.current.stage === "running") await recordCost(job);
  return job.end("left", "Stopped. The next run goes on with it.");
}
