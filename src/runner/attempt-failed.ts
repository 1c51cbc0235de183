import { CodificaError, type Finding } from "../model/errors.js";

const MOST_NAMED = 5;

/** An attempt at a task has failed. Trouble with the ledger or the machine is a `CodificaError` instead. */
export class AttemptFailed extends Error {
  constructor(
    /** For the ledger, so never a program's output, which may hold secrets. */
    reason: string,
    readonly details: {
      /** For the next attempt's brief. */
      output?: string;
      /** Files that the attempt had no right to change. */
      forbidden?: string[];
      /** The command itself failed or gave up, as it would if its service were down. */
      byCommand?: boolean;
      /** Another attempt would be of no use. */
      final?: boolean;
    } = {},
  ) {
    super(reason);
  }
}

/** Throws if the rules object to a piece of work. A halt is no fault of the work's. */
export function failOnObjections(objections: readonly Finding[]): void {
  const halt = objections.find(({ code }) => code === "halted");
  if (halt) throw new CodificaError(halt);
  if (objections.length === 0) return;
  const more = objections.length > MOST_NAMED ? [`There are ${objections.length - MOST_NAMED} more like these.`] : [];
  const messages = [...objections.slice(0, MOST_NAMED).map(({ message }) => message), ...more];
  throw new AttemptFailed(messages.join(" "), { forbidden: objections.flatMap(({ file }) => file ?? []) });
}
