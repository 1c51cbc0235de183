import { CodificaError, type Problem } from "../model/errors.js";

/** A request to a forge that failed. */
export class ForgeError extends CodificaError {
  constructor(
    problem: Problem,
    /** The reply's HTTP status, or 0 if none came. */
    readonly status: number,
  ) {
    super(problem);
  }

  /** The request may have been carried out all the same. */
  get isUncertain(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

/** For `catch`: gives nothing for a refusal with one of these statuses, and throws any other failure on. */
export function unlessStatus(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof ForgeError && error.code === "forge-refused" && statuses.includes(error.status)) return;
    throw error;
  };
}
