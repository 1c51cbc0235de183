/** One worker's turn at one task: the state that its steps share. */
import type { Config } from "../model/config.js";
import type { CodificaError } from "../model/errors.js";
import { branchFor, isBranchOf, isRefName } from "../model/naming.js";
import type { Task } from "../model/task.js";
import type { Executor } from "../process/executor.js";
import type { Landing } from "./landing/landing.js";
import type { LedgerClient, TipView } from "./ledger-client.js";
import { failedAttempts, type JobStep, nextStep, submissionOf } from "./next-step.js";
import type { ProgressRecord, RunnerFolder } from "./runner-folder.js";
import { TaskLog } from "./task-log.js";
import type { Ending, Phase, RunOptions } from "./types.js";
import { TaskBranch } from "./workspace/task-branch.js";
import type { Workspace } from "./workspace/workspace.js";

/** What all the jobs of a run share. */
export interface RunServices {
  options: RunOptions;
  ledger: LedgerClient;
  folder: RunnerFolder;
  executor: Executor;
  landing: Landing;
}

export interface JobOutcome {
  ending: Ending;
  text: string;
  branch: string;
  /** How many transitions the task had. Until it has more, whatever stopped this job still holds. */
  moves: number;
  /** The error that ended the job, and the phase in which it did. */
  trouble?: { error: CodificaError; phase: Phase };
}

/** Thrown, or given as a signal's reason, when the runner no longer holds the task. */
export const TAKEN = Symbol("taken");

/** A branch keeps its name when the task's title changes. */
function branchOf(config: Config, task: Task): string {
  const { branch } = submissionOf(task);
  return branch && isRefName(branch) && isBranchOf(branch, task.id) ? branch : branchFor(config, task);
}

export class Job {
  readonly id: string;
  readonly log: TaskLog;
  readonly progress: ProgressRecord;
  readonly workspace: Workspace;
  /** The number of the attempt, from 1. */
  readonly attempt: number;
  phase: Phase = "preparing";

  constructor(
    readonly run: RunServices,
    /** The ledger as last read, and the task as last read or written. */
    public view: TipView,
    public task: Task,
    readonly signal: AbortSignal,
  ) {
    const { ledger, folder } = run;
    this.id = task.id;
    this.log = new TaskLog(folder.logOf(task.id), ledger.caller.clock);
    this.progress = folder.recordOf(task.id, branchOf(view.snapshot.config, task));
    this.workspace = new TaskBranch(ledger, this.log, task, this.progress);
    this.attempt = failedAttempts(task) + 1;
  }

  get config(): Config {
    return this.view.snapshot.config;
  }

  get nextStep(): JobStep | undefined {
    return nextStep(this.run.ledger, this.task, undefined, this.config, this.run.options.merge).step;
  }

  /** Takes a newer view of the ledger, and gives the task as it has it. */
  update(view: TipView): Task {
    this.task = view.snapshot.requireTask(this.id);
    this.view = view;
    return this.task;
  }

  enter(phase: Phase): void {
    const { id, title } = this.task;
    this.phase = phase;
    this.run.options.onEvent({ kind: "phase", id, title, phase, attempt: this.attempt, log: this.log.path });
  }

  end(ending: Ending, text: string): JobOutcome {
    this.log.say(`${ending}: ${text}`);
    return { ending, text, branch: this.workspace.branch, moves: this.task.state_transitions.length };
  }
}
