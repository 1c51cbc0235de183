/** Turns the shapes of the field table into readers. */
import { FIELD_ORDER, FIELDS, type ValueShape } from "../model/fields.js";
import {
  amount,
  data,
  list,
  names,
  oneOf,
  type Read,
  record,
  type Shape,
  text,
  texts,
  time,
  word,
} from "./field-reader.js";

const PROPER_ACTOR = /^(?:human$|unassigned$|agent:\S)/;
const LOOSE_ACTOR = /^\s*(human|unassigned)\s*$|^\s*(agent):\s*/i;

const actor = word((written) => {
  if (PROPER_ACTOR.test(written)) return written;
  return written.replace(LOOSE_ACTOR, (_, who, agent) => (who ?? `${agent}:`).toLowerCase());
});

const PLAIN: Record<Extract<ValueShape, string>, Read<unknown>> = { text, texts, names, actor, time, amount, data };

export function readerFor(shape: ValueShape): Read<unknown> {
  if (typeof shape === "string") return PLAIN[shape];
  if ("oneOf" in shape) return oneOf(shape.oneOf);
  if ("listOf" in shape) return list(readerFor(shape.listOf));
  const readers = Object.entries(shape.keys).map(([key, inner]) => [key, readerFor(inner)]);
  return record(Object.fromEntries(readers), shape.main);
}

let task: Shape | undefined;

/** A reader for each field of a task. It is made on first use, since a warm read parses no task. */
export function taskShape(): Shape {
  task ??= Object.fromEntries(FIELD_ORDER.map((name) => [name, readerFor(FIELDS[name].shape)]));
  return task;
}
