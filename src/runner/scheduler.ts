/** Looks at the ledger, starts the jobs that it calls for, and ends those that it no longer does. */
import { asCodificaError } from "../commands/run-command.js";
import { type Code, CodificaError } from "../model/errors.js";
import { haltOf } from "../model/roles.js";
import { isFinished, type Task } from "../model/task.js";
import type { TaskFacts } from "../model/task-facts.js";
import { barOnActor, hasLabel, readyEntries } from "../operations/choosing.js";
import type { Look } from "./desk.js";
import { Job, type Outcome, TAKEN, type Team } from "./job.js";
import { type Hold, isHandedBackBy, isHeldBy, nextStep, type Step } from "./standing.js";

/** Trouble that may pass by itself, and how often a task is taken up again after it. */
const PASSING: readonly Code[] = ["remote-unreachable", "contention"];
const MOST_TRIES = 3;
/** Claims that may be refused at one tip. Past that, it isn't the tasks that are in the way. */
const MOST_REFUSALS = 3;

/** All that a run has come to. */
export interface RunState {
  team: Team;
  look: Look;
  /** How the last job on each task ended. */
  outcomes: ReadonlyMap<string, Outcome>;
  holds: ReadonlyMap<string, Hold>;
  refusals: ReadonlyMap<string, CodificaError>;
  cost: number;
  stopped: CodificaError | "interrupted" | undefined;
}

export class Scheduler {
  readonly #jobs = new Map<string, { stop: AbortController; ended: Promise<void>; over: boolean }>();
  readonly #outcomes = new Map<string, Outcome>();
  readonly #holds = new Map<string, Hold>();
  /** How many notes each task had when this run first took it up. */
  readonly #notesBefore = new Map<string, number>();
  readonly #tries = new Map<string, number>();
  #refused = { tip: "", claims: new Map<string, CodificaError>() };
  /** Trouble that every further task would run into. */
  #fault: CodificaError | undefined;
  #claimRefused = false;
  #wake = (): void => {};

  constructor(private readonly team: Team) {}

  async run(): Promise<RunState> {
    const { desk, options } = this.team;
    let look = await desk.look();
    const bar = barOnActor(look);
    if (bar && (bar.code === "agent-not-allowed" || bar.code === "halted")) throw new CodificaError(bar);
    await desk.checkSetUp(look);
    const interrupt = (): void => this.#stopAll();
    options.signal.addEventListener("abort", interrupt);
    let stopped: RunState["stopped"];
    try {
      for (let seenAt = Date.now(); !options.signal.aborted && (await this.#turn(look)); ) {
        await this.#rest();
        for (const [id, { over }] of this.#jobs) if (over) this.#jobs.delete(id);
        look = await this.#lookSince(seenAt);
        seenAt = Date.now();
      }
    } catch (error) {
      stopped = asCodificaError(error);
    }
    options.signal.removeEventListener("abort", interrupt);
    const cutShort = this.#jobs.size > 0;
    this.#stopAll();
    await Promise.all([...this.#jobs.values()].map(({ ended }) => ended));
    if (cutShort) look = await desk.look().catch(() => look);
    stopped = options.signal.aborted ? "interrupted" : (stopped ?? this.#fault);
    const [outcomes, holds, refusals] = [this.#outcomes, this.#holds, this.#refused.claims];
    return { team: this.team, look, outcomes, holds, refusals, cost: this.#cost(look), stopped };
  }

  /** Acts on one look, and says whether there is anything to stay for. */
  async #turn(look: Look): Promise<boolean> {
    const { desk, options } = this.team;
    if (haltOf(desk.agent, look.snapshot.config)) throw new CodificaError(barOnActor(look) as CodificaError);
    this.#endTaken(look);
    const due = this.#resume(look);
    this.#claimRefused = !this.#fault && (await this.#claim(look));
    this.#tally(look);
    const inReview = options.merge && [...this.#holds.values()].includes("review");
    const unfinished = ({ reading: { facts } }: (typeof look.snapshot.sound)[number]): boolean =>
      !isFinished(facts.state) && hasLabel(facts, options.label);
    const waits = inReview || (options.wait && look.snapshot.sound.some(unfinished));
    return this.#jobs.size > 0 || due || this.#claimRefused || (waits && !this.#fault);
  }

  /** Until a job ends or it is time to look again. After a lost race for a claim, that is now. */
  async #rest(): Promise<void> {
    const { interval, signal } = this.team.options;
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
  async #lookSince(seenAt: number): Promise<Look> {
    const { desk, options } = this.team;
    for (let busyAt = seenAt; ; await this.#pause(options.interval * 1000)) {
      options.signal.throwIfAborted();
      try {
        return await desk.look();
      } catch (thrown) {
        const error = asCodificaError(thrown);
        if ([...this.#jobs.values()].some(({ over }) => !over)) busyAt = Date.now();
        const patient = options.wait || Date.now() - busyAt < desk.caller.gitOptions.timeout;
        if (!patient || error.code === "internal") throw error;
        if (!options.signal.aborted) desk.warn({ ...error.toJSON(), hint: "The runner keeps trying." });
      }
    }
  }

  #stopAll(): void {
    for (const { stop } of this.#jobs.values()) stop.abort();
    this.#wake();
  }

  /** A task that can't be read for the moment hasn't been taken. */
  #endTaken({ snapshot }: Look): void {
    const { desk } = this.team;
    for (const [id, { stop }] of this.#jobs) {
      const task = snapshot.task(id);
      const taken = task ? !isHeldBy(desk, task) && !isHandedBackBy(desk, task) : !snapshot.entry(id);
      if (taken) stop.abort(TAKEN);
    }
  }

  /** Goes on with the runner's own tasks, and says whether any of them has to wait for its turn. */
  #resume(look: Look): boolean {
    const { desk, seat, options } = this.team;
    const { snapshot } = look;
    const own = snapshot.sound.flatMap(({ reading: { facts } }) =>
      facts.owner === desk.agent && (facts.state === "in_progress" || facts.state === "to_be_tested") ? facts.id : [],
    );
    this.#holds.clear();
    let due = false;
    for (const id of new Set([...own, ...seat.unfinished])) {
      const task = this.#jobs.has(id) ? undefined : snapshot.task(id);
      if (!task) continue;
      const { step, hold } = nextStep(desk, task, seat.progressOf(id), snapshot.config, options.merge);
      if (hold) this.#holds.set(id, hold);
      if (!step || this.#isParked(task)) continue;
      if (step !== "work" || this.#jobs.size < options.workers) this.#start(look, task, step);
      else due = true;
    }
    return due;
  }

  /** Claims for each free worker, and says whether a claim was refused, which calls for another look. */
  async #claim(first: Look): Promise<boolean> {
    const { desk, options } = this.team;
    for (let look = first; this.#jobs.size < options.workers && !options.signal.aborted; ) {
      if (this.#refused.tip !== look.tip) this.#refused = { tip: look.tip, claims: new Map() };
      const id = this.#refused.claims.size < MOST_REFUSALS && !barOnActor(look) ? this.#choose(look) : undefined;
      if (id === undefined) break;
      try {
        const { task, commit } = await desk.write("claim", { id });
        look = (commit && (await desk.lookAt(commit))) || look;
        if (!options.signal.aborted) this.#start(look, task, "work");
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
  #choose(look: Look): string | undefined {
    const { options } = this.team;
    // A command may have completed its task before the work was merged.
    const unmerged = (id: string): boolean =>
      options.merge && (this.#jobs.has(id) || this.#isParked(look.snapshot.task(id)));
    const isFree = ({ id, rare, depends_on }: TaskFacts): boolean =>
      !rare?.requests_block &&
      !this.#jobs.has(id) &&
      !this.#refused.claims.has(id) &&
      !(this.#outcomes.has(id) && this.#isParked(look.snapshot.task(id))) &&
      !depends_on.some((each) => (this.#jobs.has(each) || this.#outcomes.has(each)) && unmerged(each));
    const free = readyEntries(look, options.label).filter(({ reading }) => isFree(reading.facts));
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

  #start(look: Look, task: Task, step: Step): void {
    const { id } = task;
    const stop = new AbortController();
    if (!this.#notesBefore.has(id)) this.#notesBefore.set(id, task.execution_notes.length);
    const ended = new Job(this.team, look, task, stop.signal).run(step).then((outcome) => {
      this.#settle(id, outcome);
      job.over = true;
      this.#wake();
    });
    const job = { stop, ended, over: false };
    this.#jobs.set(id, job);
  }

  #settle(id: string, outcome: Outcome): void {
    const { error, phase } = outcome.trouble ?? {};
    const ending = this.#triesAgain(id, error) ? "again" : outcome.ending;
    // With no worktree to be had, claiming on would only take every task away from others.
    if (phase === "preparing" && error && error.exitStatus > 2 && !PASSING.includes(error.code)) this.#fault ??= error;
    this.#outcomes.set(id, { ...outcome, ending });
    this.team.options.onEvent({ kind: "end", id, ending, text: outcome.text });
  }

  #triesAgain(id: string, error: CodificaError | undefined): boolean {
    const tries = error && PASSING.includes(error.code) ? (this.#tries.get(id) ?? 0) + 1 : 0;
    this.#tries.set(id, tries);
    return tries > 0 && tries < MOST_TRIES;
  }

  #cost({ snapshot }: Look): number {
    const notes = [...this.#notesBefore].flatMap(
      ([id, count]) => snapshot.task(id)?.execution_notes.slice(count) ?? [],
    );
    const own = notes.filter(({ provenance }) => provenance?.session_id === this.team.desk.session);
    return Number(own.reduce((sum, { cost_usd = 0 }) => sum + cost_usd, 0).toFixed(6));
  }

  #tally(look: Look): void {
    const { onEvent, label } = this.team.options;
    const allFacts = look.snapshot.sound.map(({ reading }) => reading.facts);
    const wanted = allFacts.filter((facts) => facts.state !== "rejected" && hasLabel(facts, label));
    onEvent({
      kind: "tally",
      done: wanted.filter(({ state }) => state === "done").length,
      total: wanted.length,
      failed: [...this.#outcomes.values()].filter(({ ending }) => ending === "failed").length,
      in_review: [...this.#holds.values()].filter((hold) => hold === "review").length,
      cost_usd: this.#cost(look),
    });
  }
}
