/** One worker's turn at one task: an attempt, a merge, or putting the work away. The scheduler decides what follows. */
import { rmSync, writeFileSync } from "node:fs";
import { asCodificaError } from "../commands/run-command.js";
import type { Config } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { type Code, CodificaError } from "../model/errors.js";
import { roleOf } from "../model/roles.js";
import { SUMMARY_LENGTH, type Task } from "../model/task.js";
import { openBlockRequest } from "../model/task-facts.js";
import { runChecks } from "../work/checks.js";
import { pathChange } from "../work/find-work.js";
import type { Children } from "./children.js";
import type { Desk, Look } from "./desk.js";
import type { Merger } from "./merger.js";
import { cut, type Result, readResult } from "./result.js";
import type { Seat } from "./seat.js";
import { refuse, Setback } from "./setback.js";
import * as standing from "./standing.js";
import { stepsFor } from "./steps.js";
import { type Gathered, TaskBranch } from "./task-branch.js";
import { TaskLog } from "./task-log.js";
import type { TaskWorktree } from "./task-worktree.js";
import type { Ending, Phase, RunOptions } from "./types.js";

/** What all the jobs of a run share. */
export interface Team {
  options: RunOptions;
  desk: Desk;
  seat: Seat;
  children: Children;
  merger: Merger;
}

export interface Outcome {
  ending: Ending;
  text: string;
  branch: string;
  /** How many transitions the task had. While it has no more, whatever stopped this job still holds. */
  moves: number;
  /** The phase that an error ended. */
  trouble?: { error: CodificaError; phase: Phase };
}

/** Thrown, or given as a signal's reason, when a task is no longer the runner's to go on with. */
export const TAKEN = Symbol("taken");

/** Refusals of a submission that the command's own result brought about. */
const RESULT_FAULTS: readonly Code[] = ["usage", "field-invalid", "out-of-scope", "path-locked", "limit-exceeded"];

export class Job {
  readonly #log: TaskLog;
  readonly #branch: TaskBranch;
  readonly #resultFile: string;
  readonly #attempt: number;
  #phase: Phase = "preparing";
  #look: Look;
  #task: Task;

  constructor(
    private readonly team: Team,
    look: Look,
    task: Task,
    private readonly signal: AbortSignal,
  ) {
    const { desk, seat } = team;
    [this.#look, this.#task] = [look, task];
    this.#log = new TaskLog(seat.logOf(task.id));
    this.#branch = new TaskBranch(desk, seat, this.#log, task, look.snapshot.config);
    this.#resultFile = seat.fileOf(task.id, "result.json");
    this.#attempt = standing.failedAttempts(task) + 1;
  }

  /** Never throws. */
  async run(step: standing.Step): Promise<Outcome> {
    const { desk, seat } = this.team;
    try {
      // Whoever has the task now may be at work in the worktree that an earlier run left.
      if (step === "leave" && standing.isAnothers(desk, this.#task)) return await this.#leave(false);
      return await seat.alone(this.#task.id, () => this.#take(step).catch((error) => this.#recover(error)));
    } catch (thrown) {
      const error = asCodificaError(thrown);
      return { ...this.#ended("waiting", error.message), trouble: { error, phase: this.#phase } };
    }
  }

  async #take(step: standing.Step): Promise<Outcome> {
    if (step === "leave") return this.#leave();
    if (step === "rework") return this.#rework("A review asks for more work.");
    if (step === "merge") return this.#merge(standing.submissionOf(this.#task).commit_sha);
    const { stage, claim, setback } = this.#branch.progress;
    const finished = stage === "finished" && claim === standing.claimOf(this.#task);
    if (this.#task.state === "to_be_tested" && !finished)
      return this.#rework(setback?.reason ?? "The runner was stopped before the command had finished.");
    const runs = this.#task.state === "in_progress" && !finished;
    this.#enter("preparing");
    if (runs) this.#branch.keep({ stage: "running", claim: standing.claimOf(this.#task) });
    const worktree = await this.#branch.open(this.#look, runs);
    if (runs) await this.#runCommand(worktree, stage !== undefined || standing.claimOf(this.#task) > 0);
    return this.#handIn(worktree, runs ? readResult(this.#resultFile) : this.#unrecorded());
  }

  async #recover(error: unknown): Promise<Outcome> {
    const cause = this.signal.aborted ? this.signal.reason : error;
    if (cause === TAKEN) {
      const look = await this.team.desk.look();
      if (look.snapshot.task(this.#task.id)) this.#see(look);
      return this.#leave();
    }
    if (cause instanceof Setback) return this.#setBack(cause);
    if (!this.signal.aborted) throw error;
    if (this.#branch.progress.stage === "running") await this.#recordCost();
    return this.#ended("left", "Stopped. The next run goes on with it.");
  }

  async #runCommand(worktree: TaskWorktree, resumed: boolean): Promise<void> {
    const { options, desk, seat, children } = this.team;
    const { id } = this.#task;
    await this.#recordCost();
    const input = seat.fileOf(id, "brief.md");
    const brief = { ...(await desk.brief(this.#look, id)), branch: this.#branch.name };
    writeFileSync(input, `${options.renderBrief(brief, stepsFor(this.#branch.progress, resumed))}\n`);
    this.#log.say(`Attempt ${this.#attempt} of ${id}, by ${desk.agent}, in ${worktree.root}`);
    this.#enter("working");
    const { failure, output } = await children.run({
      ...{ command: options.command, timeout: options.timeout, log: this.#log, signal: this.signal },
      ...{ cwd: worktree.root, input },
      env: { ...desk.envFor(id, worktree.root), CODIFICA_BRIEF: input, CODIFICA_RESULT: this.#resultFile },
    });
    if (!failure) this.#branch.keep({ stage: "finished" });
    this.#enter("checking");
    this.#see(await desk.look());
    if (!standing.isHeldBy(desk, this.#task) || openBlockRequest(this.#task)) throw TAKEN;
    if (failure) throw new Setback(`The command ${failure}.`, { output });
  }

  async #handIn(worktree: TaskWorktree, result: Result): Promise<Outcome> {
    const { desk, options } = this.team;
    const [branch, { snapshot }] = [this.#branch, this.#look];
    this.#enter("checking");
    const work = await branch.gather(worktree, this.#look);
    if (result.fault) throw new Setback(`The file CODIFICA_RESULT ${result.fault}.`);
    refuse(desk.objections(snapshot, this.#task.id, work.changes));
    const { undone } = branch.progress;
    if (undone?.head === work.commit)
      throw new Setback(`The changes to ${listOf(undone.paths)}, which a conflict undid, were not made again.`);
    if (this.#task.verify.length > 0)
      await worktree.whileKeepingFiles(() => this.#verify(snapshot.config, this.#task, worktree.root));
    this.signal.throwIfAborted();
    const refusal = work.changes.length > 0 ? await branch.push(this.#look, work.commit) : undefined;
    if (refusal) {
      const hint = "The work is submitted all the same, and is on that branch in this clone.";
      desk.warn({ code: "push-refused", message: refusal, hint, task: this.#task.id });
    }
    await this.#submit(work, result, refusal !== undefined);
    await branch.putAway(this.#look, true);
    // Nothing in the ledger would show that a task which its command completed has yet to be merged.
    if (this.#task.state === "done" && options.merge) return this.#merge(work.commit);
    if (this.#task.state === "done") return this.#done();
    branch.keep({ stage: undefined, setback: undefined, undone: undefined });
    if (this.#nextStep(snapshot.config) === "merge") return this.#merge(work.commit, true);
    return this.#ended("submitted", `On ${branch.name}.`);
  }

  /** The ledger has to name the very commit that is merged, so one that the command handed in early is replaced. */
  async #submit({ commit, changes, dropped }: Gathered, result: Result, unpushed: boolean): Promise<void> {
    const { desk } = this.team;
    const { id, execution_notes: notes, claimed_at: since } = this.#task;
    const paths = changes.map((change) => pathChange(desk.caller, change));
    const noted = notes.findLast(({ summary, timestamp = "" }) => summary && timestamp >= (since ?? ""))?.summary;
    const changed =
      paths.length > 0
        ? `Changed ${listOf(
            paths.map(({ path }) => path),
            3,
          )}`
        : "Changed no files";
    const summary = result.summary ?? noted ?? cut(changed.replace(/\s+/g, " "), SUMMARY_LENGTH);
    const remarks = [
      result.note,
      dropped.length > 0 && `The command's edits of ${listOf(dropped)} were left out.`,
      unpushed && "The branch could not be pushed.",
    ];
    const note = remarks.filter(Boolean).join("\n\n") || undefined;
    const { artifact, costUsd } = result;
    if (this.#task.state === "to_be_tested" && standing.submissionOf(this.#task).commit_sha !== commit) {
      this.#task = (await desk.write("rework", { id, reason: "The work changed after it was submitted." })).task;
      this.#task = (await desk.write("claim", { id })).task;
      this.#branch.keep({ claim: standing.claimOf(this.#task) });
    }
    try {
      if (this.#task.state === "in_progress") {
        const work = { branch: this.#branch.name, commit, paths };
        this.#task = (await desk.write("submit", { id, summary, note, artifact, costUsd }, work)).task;
      } else if (result.summary || result.note || artifact?.length || costUsd)
        await desk.write("note", { id, text: note ?? summary, summary: result.summary, artifact, costUsd });
    } catch (error) {
      throw error instanceof CodificaError && RESULT_FAULTS.includes(error.code) ? new Setback(error.message) : error;
    }
    this.#dropResult();
  }

  async #merge(submitted: string | undefined, justSubmitted = false): Promise<Outcome> {
    const { desk, merger } = this.team;
    const { id, state, state_transitions: moves } = this.#task;
    const complete = (dryRun: boolean): Promise<{ task: Task }> =>
      desk.write("complete", { id, dryRun }, { paths: [] });
    this.#enter("merging");
    // Work that couldn't be completed afterwards isn't merged. Only a role tells that from a submission just made.
    const doubtful = !justSubmitted || roleOf(desk.agent, this.#look.snapshot.config) !== undefined;
    if (state !== "done" && doubtful) await complete(true);
    await merger.merge({
      commit: await this.#branch.require(this.#look, submitted),
      verify: (config, task, folder) => this.#verify(config, task, folder, "After the merge: "),
      confirm: (look) => {
        this.signal.throwIfAborted();
        const task = this.#see(look);
        const mergeable = state === "done" || this.#nextStep(look.snapshot.config) === "merge";
        if (task.state_transitions.length !== moves.length || !standing.isHeldBy(desk, task) || !mergeable) throw TAKEN;
        return task;
      },
    });
    if (state !== "done") this.#task = (await complete(false)).task;
    return this.#done();
  }

  async #verify(config: Config, task: Task, cwd: string, lead = ""): Promise<void> {
    const { options, desk, children } = this.team;
    // A check that the configuration lacks stops them before any has run, and no attempt could mend that.
    let final = true;
    try {
      await runChecks(config, task, (command, name) => {
        final = false;
        this.#log.say(`The check ${name}, in ${cwd}: ${command}`);
        const env = desk.envFor(task.id, cwd);
        return children.run({ command, cwd, env, log: this.#log, timeout: options.timeout, signal: this.signal });
      });
    } catch (error) {
      if (!(error instanceof CodificaError)) throw error;
      const [reason, ...output] = error.message.split("\n");
      throw new Setback(lead + reason, { output: output.join("\n"), final });
    }
  }

  /** Each failure is a note, which counts the attempts, carries their cost, and is in the next one's brief. */
  async #setBack({ message: reason, details }: Setback): Promise<Outcome> {
    const { desk, options } = this.team;
    const [branch, { id, state }] = [this.#branch, this.#task];
    const last = this.#attempt > options.retries || details.final === true || state === "done";
    const { note, costUsd } = this.#unrecorded();
    const setback = { reason, output: details.output, forbidden: details.forbidden };
    branch.keep({ stage: "running", claim: standing.claimOf(this.#task), setback });
    const failure = standing.failureText(this.#attempt, options.retries + 1, reason);
    const where = last && `Its work is not merged. It is on the branch ${branch.name}, in the runner's clone.`;
    const text = [failure, where, note && `The command's note:\n${note}`].filter(Boolean).join("\n\n");
    await desk.write("note", { id, text, costUsd, requestBlock: last });
    this.#dropResult();
    if (!last) return this.#ended("again", failure);
    await branch.putAway(this.#look);
    branch.keep({ stage: undefined });
    return this.#ended("failed", reason);
  }

  async #rework(reason: string): Promise<Outcome> {
    await this.#recordCost();
    await this.#branch.putAway(this.#look);
    this.#task = (await this.team.desk.write("rework", { id: this.#task.id, reason })).task;
    this.#branch.keep({ stage: undefined });
    return this.#ended("again", `Sent back for another round. ${reason}`);
  }

  async #leave(tidy = true): Promise<Outcome> {
    const { desk } = this.team;
    const task = this.#task;
    if (tidy) await this.#branch.putAway(this.#look);
    await this.#recordCost();
    this.#branch.keep({ stage: undefined });
    const request = standing.isHeldBy(desk, task) && openBlockRequest(task);
    if (request) return this.#ended("failed", `A block was requested: ${request.note?.split("\n")[0]}`);
    if (standing.isHandedBackBy(desk, task)) return this.#ended("waiting", "Its command handed it back.");
    return this.#ended("left", `It is ${task.state} now, and owned by ${task.owner}.`);
  }

  #done(): Outcome {
    this.team.seat.forget(this.#task.id);
    return this.#ended("done", this.#task.execution_notes.findLast(({ summary }) => summary)?.summary ?? "");
  }

  /** The result, unless a runner that was then killed has recorded its cost already. */
  #unrecorded(): Result {
    const result = readResult(this.#resultFile);
    const { costUsd, time = "" } = result;
    const recorded = this.#task.execution_notes.some(
      ({ cost_usd, timestamp = "" }) => cost_usd !== undefined && cost_usd === costUsd && timestamp >= time,
    );
    return recorded && this.#phase === "preparing" ? {} : result;
  }

  /** What an attempt that was cut short has cost. Budgets count it too. */
  async #recordCost(): Promise<void> {
    const { costUsd } = this.#unrecorded();
    const { desk } = this.team;
    if (costUsd && this.#task.owner === desk.agent) {
      // A later note would overtake a request for a block, so this one repeats it.
      const request = openBlockRequest(this.#task);
      const text = request?.note ?? "An attempt was cut short.";
      await desk.write("note", { id: this.#task.id, text, costUsd, requestBlock: request !== undefined });
    } else if (costUsd) this.#log.say(`The attempt cost $${costUsd}, which can't be noted on another's task.`);
    this.#dropResult();
  }

  #dropResult(): void {
    rmSync(this.#resultFile, { force: true, recursive: true });
  }

  #nextStep(config: Config): standing.Step | undefined {
    return standing.nextStep(this.team.desk, this.#task, undefined, config, this.team.options.merge).step;
  }

  #see(look: Look): Task {
    [this.#look, this.#task] = [look, look.snapshot.requireTask(this.#task.id)];
    return this.#task;
  }

  #enter(phase: Phase): void {
    const { id, title } = this.#task;
    this.#phase = phase;
    this.team.options.onEvent({ kind: "phase", id, title, phase, attempt: this.#attempt, log: this.#log.path });
  }

  #ended(ending: Ending, text: string): Outcome {
    this.#log.say(`${ending}: ${text}`);
    return { ending, text, branch: this.#branch.name, moves: this.#task.state_transitions.length };
  }
}
