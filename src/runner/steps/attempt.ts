/** One run of the agent's command on a task. */
import { writeFileSync } from "node:fs";
import { openBlockRequest } from "../../model/task-facts.js";
import { AttemptFailed } from "../attempt-failed.js";
import { instructionsFor } from "../instructions.js";
import { type Job, TAKEN } from "../job.js";
import { isHeldBy } from "../next-step.js";
import type { WorkFolder } from "../workspace/workspace.js";
import { recordCost, resultFile } from "./pending-result.js";

/** `resumed` says that the folder has the work of earlier attempts. */
export async function runAttempt(job: Job, { root }: WorkFolder, resumed: boolean): Promise<void> {
  const { options, ledger, folder, executor } = job.run;
  const { id } = job;
  await recordCost(job);
  const briefFile = folder.fileOf(id, "brief.md");
  const brief = { ...(await ledger.brief(job.view, id)), branch: job.workspace.branch };
  writeFileSync(briefFile, `${options.renderBrief(brief, instructionsFor(job.progress.current, resumed))}\n`);
  job.log.say(`Attempt ${job.attempt} of ${id}, by ${ledger.agent}, in ${root}`);
  job.enter("working");
  const { failure, output } = await executor.run({
    command: options.command,
    cwd: root,
    env: { ...ledger.envFor(id, root), CODIFICA_BRIEF: briefFile, CODIFICA_RESULT: resultFile(job) },
    input: { file: briefFile },
    output: { file: job.log.path },
    timeoutSeconds: options.timeout,
    signal: job.signal,
  });
  if (!failure) job.progress.save({ stage: "finished" });
  job.enter("checking");
  const task = job.update(await ledger.read());
  if (!isHeldBy(ledger, task) || openBlockRequest(task)) throw TAKEN;
  if (failure) throw new AttemptFailed(`The command ${failure}.`, { output });
}
