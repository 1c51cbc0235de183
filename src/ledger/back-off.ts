/** How long a write pauses after a lost race, and when it stops trying. */
import { CodificaError } from "../model/errors.js";
import type { Context } from "./context.js";

/** The longest pause, as a multiple of the time that the lost attempt took, and of the timeout. */
const LONGEST_PAUSE = { attempts: 16, timeouts: 0.5 };
/** A write gives up once it has lost this often and for this long. On a slow machine, time alone is few chances. */
const PERSISTENCE = { races: 100, timeouts: 10 };

export class BackOff {
  #lost = 0;
  readonly #started: number;

  constructor(private readonly context: Pick<Context, "clock" | "gitOptions">) {
    this.#started = context.clock.now();
  }

  /** Counts a lost race. Gives the error to end with, if that was one too many. */
  lose(branch: string): CodificaError | undefined {
    const { clock, gitOptions } = this.context;
    this.#lost++;
    const spent = clock.now() - this.#started;
    if (this.#lost < PERSISTENCE.races || spent <= PERSISTENCE.timeouts * gitOptions.timeout) return undefined;
    const message = `Others wrote to ${branch} first, ${this.#lost} times running. Nothing was written.`;
    return new CodificaError({ code: "contention", message, hint: "Try again." });
  }

  /** A random pause, from a range that doubles with each loss. Both times are in milliseconds. */
  pauseAfter(attemptTime: number): number {
    const range = attemptTime * Math.min(2 ** this.#lost, LONGEST_PAUSE.attempts);
    return Math.random() * Math.min(range, LONGEST_PAUSE.timeouts * this.context.gitOptions.timeout);
  }
}
