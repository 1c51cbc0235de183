/** An attempt's result, which is kept on disk until the ledger has it. */
import { rmSync } from "node:fs";
import { openBlockRequest } from "../../model/task-facts.js";
import type { Job } from "../job.js";
import { type AttemptResult, readResult } from "../result.js";

export function resultFile({ run, id }: Job): string {
  return run.folder.fileOf(id, "result.json");
}

/** The result, unless a runner that was then killed has recorded its cost already. */
export function unrecordedResult(job: Job): AttemptResult {
  const result = readResult(resultFile(job));
  const { costUsd, time = "" } = result;
  const recorded = job.task.execution_notes.some(
    ({ cost_usd, timestamp = "" }) => cost_usd !== undefined && cost_usd === costUsd && timestamp >= time,
  );
  return recorded && job.phase === "preparing" ? {} : result;
}

/** Notes the cost of an attempt that was cut short, so that budgets count it. */
export async function recordCost(job: Job): Promise<void> {
  const { costUsd } = unrecordedResult(job);
  const { ledger } = job.run;
  if (costUsd && job.task.owner === ledger.agent) {
    // A later note would withdraw a request for a block, so this one repeats it.
    const request = openBlockRequest(job.task);
    const text = request?.note ?? "An attempt was cut short.";
    await ledger.write("note", { id: job.id, text, costUsd, requestBlock: request !== undefined });
  } else if (costUsd) job.log.say(`The attempt cost $${costUsd}, which can't be noted on another's task.`);
  dropResult(job);
}

export function dropResult(job: Job): void {
  rmSync(resultFile(job), { force: true, recursive: true });
}
