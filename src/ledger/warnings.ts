import type { Problem } from "../model/errors.js";

/** Passes a command's warnings on to its caller, each one once. */
export class Warnings {
  readonly #given = new Set<string>();
  #held: Problem[] | undefined;

  constructor(private readonly onWarning: ((warning: Problem) => void) | undefined) {}

  readonly warn = (problem: Problem): void => {
    if (this.#held) return void this.#held.push(problem);
    const { code, message, hint, task, file, line, commit } = problem;
    const warning = JSON.stringify({ code, message, hint, task, file, line, commit });
    if (!this.#given.has(warning)) this.onWarning?.(JSON.parse(warning) as Problem);
    this.#given.add(warning);
  };

  get isHolding(): boolean {
    return this.#held !== undefined;
  }

  /** Collects warnings in place of passing them on, until the returned function is called. It gives them. */
  hold(): () => Problem[] {
    const held: Problem[] = [];
    this.#held = held;
    return () => {
      this.#held = undefined;
      return held;
    };
  }
}
