/** For callers that have a state file's text and no repository. */
import { parseStateFile, taskOf } from "./format/state-file.js";
import { parseActor } from "./model/actor.js";
import { claimingRank, obstacleTo } from "./model/eligibility.js";
import { CodificaError, fail, type Problem } from "./model/errors.js";
import type { Task } from "./model/task.js";

export interface ParseOptions {
  /** The name to give as each task's `file`; `work.md` by default. */
  file?: string;
  /** Gets each task that can't be read. Without it, the first such task throws. */
  onWarning?: (warning: Problem) => void;
}

/** The tasks in a state file's text. A broken task is never left out silently. */
export function parseTasks(text: string, options: ParseOptions = {}): Task[] {
  if (typeof text !== "string") fail("usage", "parseTasks takes a state file's text.", "Read the file as UTF-8 first.");
  const file = parseStateFile(options.file ?? "work.md", Buffer.from(text));
  return file.entries.flatMap((entry) => {
    const { id, facts, flaws } = entry.reading;
    for (const flaw of flaws.filter(({ code }) => code !== "spelling")) {
      const error = new CodificaError({ ...flaw, task: id, file: file.path, line: entry.line + flaw.line });
      if (options.onWarning) options.onWarning(error.toJSON());
      else if (!facts) throw error;
    }
    return taskOf(entry) ?? [];
  });
}

/** The tasks that an actor may claim, in claiming order (§5.1). With no actor, the unassigned ones. */
export function eligibleTasks(tasks: readonly Task[], options: { actor?: string } = {}): Task[] {
  const actor = options.actor === undefined ? undefined : parseActor(options.actor);
  const states = new Map<string, Task["state"] | undefined>();
  // An id that is there twice names no task.
  for (const { id, state } of tasks) states.set(id, states.has(id) ? undefined : state);
  const isFree = (task: Task): boolean =>
    !obstacleTo({ ...task, has_acceptance: task.acceptance.length > 0 }, actor, (id) => states.get(id));
  return tasks.filter((task) => states.get(task.id) && isFree(task)).sort((a, b) => claimingRank(a) - claimingRank(b));
}
