import type { Config } from "../../model/config.js";
import { CodificaError } from "../../model/errors.js";
import type { Task } from "../../model/task.js";
import { runChecks } from "../../work/checks.js";
import { AttemptFailed } from "../attempt-failed.js";
import type { Job } from "../job.js";
import type { WorkFolder } from "../workspace/workspace.js";

/** Runs a task's checks in a folder. One that fails, fails the attempt, with `lead` before the reason. */
export async function verify(job: Job, config: Config, task: Task, folder: WorkFolder, lead = ""): Promise<void> {
  let anyRan = false;
  try {
    await runChecks(config, task, (command, name, timeoutSeconds) => {
      anyRan = true;
      return job.runShell(`The check ${name}`, command, folder, timeoutSeconds);
    });
  } catch (error) {
    if (!(error instanceof CodificaError)) throw error;
    const [reason, ...output] = error.message.split("\n");
    // If none ran, the configuration lacks one of them, and another attempt can't change that.
    throw new AttemptFailed(lead + reason, { output: output.join("\n"), final: !anyRan });
  }
}
