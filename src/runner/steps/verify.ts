import type { Config } from "../../model/config.js";
import { CodificaError } from "../../model/errors.js";
import type { Task } from "../../model/task.js";
import { runChecks } from "../../work/checks.js";
import { AttemptFailed } from "../attempt-failed.js";
import type { Job } from "../job.js";
import type { WorkFolder } from "../workspace/workspace.js";

/** Runs a task's checks in a folder. One that fails, fails the attempt, with `lead` before the reason. */
export async function verify(job: Job, config: Config, task: Task, folder: WorkFolder, lead = ""): Promise<void> {
  const { options, ledger, executor } = job.run;
  let anyRan = false;
  try {
    await runChecks(config, task, (command, name) => {
      anyRan = true;
      job.log.say(`The check ${name}, in ${folder.root}: ${command}`);
      return executor.run({
        command,
        cwd: folder.root,
        env: ledger.envFor(task.id, folder.root),
        output: { file: job.log.path },
        timeoutSeconds: options.timeout,
        signal: job.signal,
        writable: [folder.top],
      });
    });
  } catch (error) {
    if (!(error instanceof CodificaError)) throw error;
    const [reason, ...output] = error.message.split("\n");
    // If none ran, the configuration lacks one of them, and another attempt can't change that.
    throw new AttemptFailed(lead + reason, { output: output.join("\n"), final: !anyRan });
  }
}
