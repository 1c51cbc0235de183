import type { ReadOptions } from "../api/index.js";
import type { Context } from "../ledger/context.js";
import { viewOf } from "../ledger/reading.js";
import type { RuleCode } from "../model/errors.js";
import { type Field, READ_FIELDS, type Valid, WRITE_FIELDS } from "../operations/input.js";
import type { Described, Offered, OwnInput, ReadOperation } from "../operations/operation.js";

/** A verb: one row of the registry. */
export interface Command<Input = never, Data = unknown> {
  summary: string;
  examples: string[];
  fields: Record<string, Field>;
  offered: Offered;
  /** It needs an actor. */
  writes?: true;
  /** It may wait for as long as it takes, so beside its fields it takes a `signal`. */
  waits?: true;
  /** It runs where there is no ledger yet. */
  standalone?: true;
  /** The rules know a command by its acts. One that has none of its own is put to these rules beforehand. */
  barredBy?: readonly RuleCode[];
  run(context: Context, input: Valid<Input>): Promise<Data>;
}

/** A writing command's row, but for `run`. */
export function writeHeader<Input>({ summary, examples, fields, offered }: Described<Input>): Omit<Command, "run"> {
  return { summary, examples, offered, fields: { ...fields, ...WRITE_FIELDS }, writes: true };
}

/** Makes a command of a pure read, by giving it a snapshot. */
export function reader<Input extends ReadOptions, Data>(operation: ReadOperation<Input, Data>): Command<Input, Data> {
  const { summary, examples, fields, offered } = operation;
  return {
    summary,
    examples,
    offered,
    fields: { ...fields, ...READ_FIELDS },
    async run(context, input) {
      const view = await viewOf(context, input as ReadOptions, operation.atTip ? "tip" : "newest");
      return operation.answer(view, input as Valid<OwnInput<Input>>);
    },
  };
}
