/** Commits, checks, pushes and submits what the command left. */

import type { HostOptions } from "../../ledger/caller.js";
import { listOf } from "../../model/eligibility.js";
import { type Code, CodificaError, type Problem } from "../../model/errors.js";
import { isBuild, SUMMARY_LENGTH } from "../../model/task.js";
import { digest } from "../../store/cache-folder.js";
import { AttemptFailed, failOnObjections } from "../attempt-failed.js";
import type { Job, JobOutcome } from "../job.js";
import { claimOf, submissionOf } from "../next-step.js";
import { type AttemptResult, cut } from "../result.js";
import type { CollectedWork, WorkFolder } from "../workspace/workspace.js";
import { askHuman, finish } from "./endings.js";
import { land } from "./land.js";
import { dropResult } from "./pending-result.js";
import { verify } from "./verify.js";

/** Refusals of a submission that the command's own result caused. */
const RESULT_FAULTS: readonly Code[] = ["usage", "field-invalid", "out-of-scope", "path-locked", "limit-exceeded"];

export async function handIn(job: Job, folder: WorkFolder, result: AttemptResult): Promise<JobOutcome> {
  const { ledger, options } = job.run;
  const { workspace, progress } = job;
  job.enter("checking");
  const collected = await workspace.collect(job.view);
  if (result.fault) throw new AttemptFailed(`The file CODIFICA_RESULT ${result.fault}.`);
  if (result.status === "blocked") return askHuman(job, result);
  failOnObjections(ledger.objections(job.view.snapshot, job.id, collected.changes));
  requireChange(job, collected, result);
  const work = { ...collected, commit: await workspace.cleanHistory(job.view, collected.commit) };
  const runChecks = checksIn(job, folder);
  await runChecks(job.config, job.task, work.commit);
  job.signal.throwIfAborted();
  const refusal = work.changes.length > 0 ? await workspace.push(job.view, work.commit) : undefined;
  if (refusal) {
    const hint = "The work is submitted all the same, and is on that branch in this clone.";
    ledger.warn({ code: "push-refused", message: refusal, hint, task: job.id });
  }
  await submit(job, work, result, refusal !== undefined, { runChecks, onWarning: unlessUnpushed(job) });
  await workspace.dispose(job.view, true);
  // The stage is kept until the merge, since the ledger can't show that a completed task is not merged yet.
  if (job.task.state === "done") return options.merge ? land(job, work.commit) : finish(job);
  progress.save({
    stage: undefined,
    failure: undefined,
    undone: undefined,
    sentBack: undefined,
    submitted: contentKey(work),
  });
  if (job.nextStep === "merge") return land(job, work.commit, { justSubmitted: true });
  return job.end("submitted", `On ${workspace.branch}.`);
}

/** The runner has said already why a branch isn't pushed. */
function unlessUnpushed({ run }: Job): (warning: Problem) => void {
  return (warning) => {
    if (warning.code !== "work-unpushed") run.ledger.warn(warning);
  };
}

function contentKey({ changes }: CollectedWork): string {
  return digest(changes.map(({ path, to, mode }) => `${mode} ${to} ${path}`).join("\0"));
}

/** Agents exit with status 0 when they give up, so doing nothing counts as done only if the result says so. */
function requireChange(job: Job, work: CollectedWork, result: AttemptResult): void {
  const { undone, sentBack } = job.progress.current;
  if (undone?.head === work.commit)
    throw new AttemptFailed(`The changes to ${listOf(undone.paths)}, which a conflict undid, were not made again.`);
  const saysDone = result.status === "done" || job.task.state !== "in_progress";
  if (saysDone || !isBuild(job.task.type)) return;
  const unchanged = (since: string): AttemptFailed =>
    new AttemptFailed(`The command changed nothing${since}, and its result doesn't say "status": "done".`, {
      byCommand: true,
      output: job.progress.current.usage?.message,
    });
  if (sentBack === contentKey(work)) throw unchanged(" after the review");
  if (work.changes.length === 0) throw unchanged("");
}

/** Runs checks in the task's folder. Those that have passed on a commit don't run on it again. */
function checksIn(job: Job, folder: WorkFolder): NonNullable<HostOptions["runChecks"]> {
  const passed = new Set<string>();
  return async (config, task, commit) => {
    const key = JSON.stringify([commit, task.verify.map((name) => config.engine.checks?.[name])]);
    if (task.verify.length === 0 || passed.has(key)) return;
    await job.workspace.withChangesUndone(() => verify(job, config, task, folder));
    passed.add(key);
  };
}

/** The result's summary, else one that the command noted during this claim, else the names of the changed files. */
function summaryOf({ task, run }: Job, { changes }: CollectedWork, result: AttemptResult): string {
  const since = task.claimed_at ?? "";
  const noted = task.execution_notes.findLast(({ summary, timestamp = "" }) => summary && timestamp >= since);
  const paths = changes.map(({ path }) => run.ledger.caller.fromRepository(path));
  const changed = paths.length > 0 ? `Changed ${listOf(paths, 3)}` : "Changed no files";
  return result.summary ?? noted?.summary ?? cut(changed.replace(/\s+/g, " "), SUMMARY_LENGTH);
}

async function submit(
  job: Job,
  work: CollectedWork,
  result: AttemptResult,
  unpushed: boolean,
  options: HostOptions,
): Promise<void> {
  const { ledger } = job.run;
  const { id } = job;
  const summary = summaryOf(job, work, result);
  const remarks = [
    result.note,
    work.dropped.length > 0 && `The command's edits of ${listOf(work.dropped)} were left out.`,
    unpushed && "The branch could not be pushed.",
  ];
  const note = remarks.filter(Boolean).join("\n\n") || undefined;
  const { artifact, costUsd, tokens } = result;
  // The ledger has to name the very commit that is merged, so one that the command submitted early is replaced.
  if (job.task.state === "to_be_tested" && submissionOf(job.task).commit_sha !== work.commit) {
    job.task = (await ledger.write("rework", { id, reason: "The work changed after it was submitted." })).task;
    job.task = (await ledger.write("claim", { id })).task;
    job.progress.save({ claim: claimOf(job.task) });
  }
  try {
    if (job.task.state === "in_progress") {
      const input = { id, summary, note, artifact, costUsd, tokens, branch: job.workspace.branch };
      job.task = (await ledger.write("submit", input, options)).task;
    } else if (result.summary || result.note || artifact?.length || costUsd || tokens)
      await ledger.write("note", { id, text: note ?? summary, summary: result.summary, artifact, costUsd, tokens });
  } catch (error) {
    if (error instanceof CodificaError && error.cause instanceof AttemptFailed) throw error.cause;
    throw error instanceof CodificaError && RESULT_FAULTS.includes(error.code)
      ? new AttemptFailed(error.message)
      : error;
  }
  dropResult(job);
}
