/** Polls the ledger, starts the jobs that it calls for, and ends those that it no longer does. */

import { asCodificaError } from "../commands/run-command.js";
import { type Code, CodificaError } from "../model/errors.js";
import { haltOf } from "../model/roles.js";
import { isFinished, type Task } from "../model/task.js";
import type { TaskFacts } from "../model/task-facts.js";
import { barOnActor, hasLabel, readyEntries } from "../operations/choosing.js";
import { Job, type JobOutcome, type RunServices, TAKEN } from "./job.js";
import type { TipView } from "./ledger-client.js";
import { isHandedBackBy, isHeldBy, type JobStep, nextStep, type WaitReason } from "./next-step.js";
import { runJob } from "./steps/run-job.js";

/** Trouble that may pass by itself, and how often a task is taken up again after it. */
const PASSING: readonly Code[] = ["remote-unreachable", "contention"];
const MOST_TRIES = 3;
/** Claims that may be refused at one tip. Past that, it isn't the tasks that are in the way. */
const MOST_REFUSALS = 3;

/** All that a run has come to. */
export interface RunState {
  run: RunServices;
  view: TipView;
  /** How the last job on each task ended. */
  outcomes: ReadonlyMap<string, JobOutcome>;
  holds: ReadonlyMap<string, WaitReason>;
  refusals: ReadonlyMap<string, CodificaError>;
  cost: number;
  stopped: CodificaError | "interrupted" | undefined;
}

export class Scheduler {
  readonly #jobs = new Map<string, { stop: AbortController; ended: Promise<void>; over: boolean }>();
  readonly #outcomes = new Map<string, JobOutcome>();
  readonly #holds = new Map<string, WaitReason>();
  /** How many notes each task had when this run first took it up. */
  readonly #notesBefore = new Map<string, number>();
  readonly #tries = new Map<string, number>();
  #refused = { tip: "", claims: new Map<string, CodificaError>() };
  /** Trouble that every further task would run into. */
  #fault: CodificaError | undefined;
  #claimRefused = false;
  #wake = (): void => {};

  constructor(private readonly run: RunServices) {}

  async drain(): Promise<RunState> {
    const { ledger, options } = this.run;
    let view = await ledger.read();
    const bar = barOnActor(view);
    if (bar && (bar.code === "agent-not-allowed" || bar.code === "halted")) throw new CodificaError(bar);
    await ledger.checkSetUp(view);
    const interrupt = (): void => this.#stopAll();
    options.signal.addEventListener("abort", interrupt);
    let stopped: RunState["stopped"];
    try {
      for (let seenAt = this.run.ledger.caller.clock.now(); !options.signal.aborted && (await this.#turn(view)); ) {
        await this.#rest();
        for (const [id, { over }] of this.#jobs) if (over) this.#jobs.delete(id);
        view = await this.#poll(seenAt);
        seenAt = this.run.ledger.caller.clock.now();
      }
    } catch (error) {
      stopped = asCodificaError(error);
    }
    options.signal.removeEventListener("abort", interrupt);
    const cutShort = this.#jobs.size > 0;
    this.#stopAll();
    await Promise.all([...this.#jobs.values()].map(({ ended }) => ended));
    if (cutShort) view = await ledger.read().catch(() => view);
    stopped = options.signal.aborted ? "interrupted" : (stopped ?? this.#fault);
    const [outcomes, holds, refusals] = [this.#outcomes, this.#holds, this.#refused.claims];
    return { run: this.run, view, outcomes, holds, refusals, cost: this.#cost(view), stopped };
  }

  /** Acts on one view, and says whether there is anything to stay for. */
  async #turn(view: TipView): Promise<boolean> {
    const { ledger, options } = this.run;
    if (haltOf(ledger.agent, view.snapshot.config)) throw new CodificaError(barOnActor(view) as CodificaError);
    this.#endTaken(view);
    const due = this.#resume(view);
    this.#claimRefused = !this.#fault && (await this.#claim(view));
    this.#tally(view);
    const inReview = options.merge && [...this.#holds.values()].includes("review");
    const unfinished = ({ reading: { facts } }: (typeof view.snapshot.sound)[number]): boolean =>
      !isFinished(facts.state) && hasLabel(facts, options.label);
    const waits = inReview || (options.wait && view.snapshot.sound.some(unfinished));
    return this.#jobs.size > 0 || due || this.#claimRefused || (waits && !this.#fault);
  }

  /** Until a job ends or it is time to poll again. After a lost race for a claim, that is now. */
  async #rest(): Promise<void> {
    const { interval, signal } = this.run.options;
    if (signal.aborted || this.#claimRefused || [...this.#jobs.values()].some(({ over }) => over)) return;
    await this.#pause(interval * 1000);
  }

  async #pause(milliseconds: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      timer = setTimeout(resolve, milliseconds);
    });
    clearTimeout(timer);
  }

  /** Agents at work outlast a remote that is away. An idle runner gives up once git's own deadline has passed. */
  async #poll(seenAt: number): Promise<TipView> {
    const { ledger, options } = this.run;
    for (let busyAt = seenAt; ; await this.#pause(options.interval * 1000)) {
      options.signal.throwIfAborted();
      try {
        return await ledger.read();
      } catch (thrown) {
        const error = asCodificaError(thrown);
        if ([...this.#jobs.values()].some(({ over }) => !over)) busyAt = this.run.ledger.caller.clock.now();
        const patient = options.wait || this.run.ledger.caller.clock.now() - busyAt < ledger.caller.gitOptions.timeout;
        if (!patient || error.code === "internal") throw error;
        if (!options.signal.aborted) ledger.warn({ ...error.toJSON(), hint: "The runner keeps trying." });
      }
    }
  }

  #stopAll(): void {
    for (const { stop } of this.#jobs.values()) stop.abort();
    this.#wake();
  }

  /** A task that can't be read for the moment hasn't been taken. */
  #endTaken({ snapshot }: TipView): void {
    const { ledger } = this.run;
    for (const [id, { stop }] of this.#jobs) {
      const task = snapshot.task(id);
      const taken = task ? !isHeldBy(ledger, task) && !isHandedBackBy(ledger, task) : !snapshot.entry(id);
      if (taken) stop.abort(TAKEN);
    }
  }

  /** Goes on with the runner's own tasks, and says whether any of them has to wait for its turn. */
  #resume(view: TipView): boolean {
    const { ledger, folder, options } = this.run;
    const { snapshot } = view;
    const own = snapshot.sound.flatMap(({ reading: { facts } }) =>
      facts.owner === ledger.agent && (facts.state === "in_progress" || facts.state === "to_be_tested") ? facts.id : [],
    );
    this.#holds.clear();
    let due = false;
    for (const id of new Set([...own, ...folder.unfinished])) {
      const task = this.#jobs.has(id) ? undefined : snapshot.task(id);
      if (!task) continue;
      const { step, waitsFor: hold } = nextStep(ledger, task, folder.progressOf(id), snapshot.config, options.merge);
      if (hold) this.#holds.set(id, hold);
      if (!step || this.#isParked(task)) continue;
      if (step !== "work" || this.#jobs.size < options.workers) this.#start(view, task, step);
      else due = true;
    }
    return due;
  }

  /** Claims for each free worker, and says whether a claim was refused, which calls for another poll. */
  async #claim(first: TipView): Promise<boolean> {
    const { ledger, options } = this.run;
    for (let view = first; this.#jobs.size < options.workers && !options.signal.aborted; ) {
      if (this.#refused.tip !== view.tip) this.#refused = { tip: view.tip, claims: new Map() };
      const id = this.#refused.claims.size < MOST_REFUSALS && !barOnActor(view) ? this.#choose(view) : undefined;
      if (id === undefined) break;
      try {
        const { task, commit } = await ledger.write("claim", { id });
        view = (commit && (await ledger.readAt(commit))) || view;
        if (!options.signal.aborted) this.#start(view, task, "work");
      } catch (thrown) {
        const error = asCodificaError(thrown);
        if (error.exitStatus <= 2) this.#refused.claims.set(id, error);
        else if (!this.#triesAgain(id, error)) this.#fault = error;
        return true;
      }
    }
    return false;
  }

  /** Tasks that the runner sent back for another round come first. */
  #choose(view: TipView): string | undefined {
    const { options } = this.run;
    // A command may have completed its task before the work was merged.
    const unmerged = (id: string): boolean =>
      options.merge && (this.#jobs.has(id) || this.#isParked(view.snapshot.task(id)));
    const isFree = ({ id, rare, depends_on }: TaskFacts): boolean =>
      !rare?.requests_block &&
      !this.#jobs.has(id) &&
      !this.#refused.claims.has(id) &&
      !(this.#outcomes.has(id) && this.#isParked(view.snapshot.task(id))) &&
      !depends_on.some((each) => (this.#jobs.has(each) || this.#outcomes.has(each)) && unmerged(each));
    const free = readyEntries(view, options.label).filter(({ reading }) => isFree(reading.facts));
    return (free.find(({ reading }) => this.#outcomes.get(reading.id)?.ending === "again") ?? free[0])?.reading.id;
  }

  /** The last job on it could do no more, and the task hasn't moved since. */
  #isParked(task: Task | undefined): boolean {
    const outcome = task && this.#outcomes.get(task.id);
    return (
      (outcome?.ending === "failed" || outcome?.ending === "waiting") &&
      outcome.moves === task?.state_transitions.length
    );
  }

  #start(view: TipView, task: Task, step: JobStep): void {
    const { id } = task;
    const stop = new AbortController();
    if (!this.#notesBefore.has(id)) this.#notesBefore.set(id, task.execution_notes.length);
    const ended = runJob(new Job(this.run, view, task, stop.signal), step).then((outcome) => {
      this.#settle(id, outcome);
      job.over = true;
      this.#wake();
    });
    const job = { stop, ended, over: false };
    this.#jobs.set(id, job);
  }

  #settle(id: string, outcome: JobOutcome): void {
    const { error, phase } = outcome.trouble ?? {};
    const ending = this.#triesAgain(id, error) ? "again" : outcome.ending;
    // With no worktree to be had, claiming on would only take every task away from others.
    if (phase === "preparing" && error && error.exitStatus > 2 && !PASSING.includes(error.code)) this.#fault ??= error;
    this.#outcomes.set(id, { ...outcome, ending });
    this.run.options.onEvent({ kind: "end", id, ending, text: outcome.text });
  }

  #triesAgain(id: string, error: CodificaError | undefined): boolean {
    const tries = error && PASSING.includes(error.code) ? (this.#tries.get(id) ?? 0) + 1 : 0;
    this.#tries.set(id, tries);
    return tries > 0 && tries < MOST_TRIES;
  }

  #cost({ snapshot }: TipView): number {
    const notes = [...this.#notesBefore].flatMap(
      ([id, count]) => snapshot.task(id)?.execution_notes.slice(count) ?? [],
    );
    const own = notes.filter(({ provenance }) => provenance?.session_id === this.run.ledger.session);
    return Number(own.reduce((sum, { cost_usd = 0 }) => sum + cost_usd, 0).toFixed(6));
  }

  #tally(view: TipView): void {
    const { onEvent, label } = this.run.options;
    const allFacts = view.snapshot.sound.map(({ reading }) => reading.facts);
    const wanted = allFacts.filter((facts) => facts.state !== "rejected" && hasLabel(facts, label));
    onEvent({
      kind: "tally",
      done: wanted.filter(({ state }) => state === "done").length,
      total: wanted.length,
      failed: [...this.#outcomes.values()].filter(({ ending }) => ending === "failed").length,
      in_review: [...this.#holds.values()].filter((hold) => hold === "review").length,
      cost_usd: this.#cost(view),
    });
  }
}
