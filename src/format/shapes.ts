/** Turns the shapes of the field table into readers. */

import { FIELD_ORDER, FIELDS, type FieldRules, isList, type ValueShape } from "../model/fields.js";
import { amount, data, FieldReader, list, names, oneOf, type Read, text, texts, time, word } from "./field-reader.js";
import { NOT_OURS, record, type Shape } from "./read-pairs.js";
import type { YamlNode } from "./yaml/node.js";

const PROPER_ACTOR = /^(?:human$|unassigned$|agent:\S)/;
const LOOSE_ACTOR = /^\s*(human|unassigned)\s*$|^\s*(agent):\s*/i;

const actor = word((written) => {
  if (PROPER_ACTOR.test(written)) return written;
  return written.replace(LOOSE_ACTOR, (_, who, agent) => (who ?? `${agent}:`).toLowerCase());
});

/** `false` is the same as absent. */
const flag: Read<true> = (reader, node, name) => {
  const written = text(reader, node, name)?.toLowerCase() ?? "false";
  if (written === "true" || written === "yes") return true;
  return written === "false" || written === "no"
    ? undefined
    : reader.invalid(node.start, `${name} must be true or false.`, "Write true.");
};

const PLAIN: Record<Extract<ValueShape, string>, Read<unknown>> = {
  text,
  texts,
  names,
  actor,
  time,
  amount,
  flag,
  data,
};

export function readerFor(shape: ValueShape): Read<unknown> {
  if (typeof shape === "string") return PLAIN[shape];
  if ("oneOf" in shape) return oneOf(shape.oneOf);
  if ("listOf" in shape) return list(readerFor(shape.listOf));
  const readers = Object.entries(shape.keys).map(([key, inner]) => [key, readerFor(inner)]);
  return record(Object.fromEntries(readers), shape.main);
}

/** Whether a value is plainly of a shape, with none of the tolerance that reading it has. */
function fits(node: YamlNode, shape: ValueShape): boolean {
  if (node.kind === "scalar" && !node.value) return true;
  if (typeof shape === "object") {
    if ("oneOf" in shape) return node.kind === "scalar" && shape.oneOf.includes(node.value ?? "");
    if ("listOf" in shape) return node.kind === "list" && node.items.every((item) => fits(item, shape.listOf));
    const { keys } = shape;
    return (
      node.kind === "map" &&
      node.pairs.every(({ key, value }) => Object.hasOwn(keys, key) && fits(value, keys[key] as ValueShape))
    );
  }
  if (node.kind !== "scalar") return shape === "data" || (isList(shape) && fits(node, { listOf: "text" }));
  const trial = new FieldReader("");
  readerFor(shape)(trial, node, "");
  return trial.invalidFields.length === 0;
}

function fieldReader({ shape, ifInvalid }: FieldRules): Read<unknown> {
  const read = readerFor(shape);
  if (ifInvalid !== "unknown") return read;
  return (reader, node, name) => (fits(node, shape) ? read(reader, node, name) : NOT_OURS);
}

let task: Shape | undefined;

/** A reader for each field of a task. It is made on first use, since a warm read parses no task. */
export function taskShape(): Shape {
  task ??= Object.fromEntries(FIELD_ORDER.map((name) => [name, fieldReader(FIELDS[name])]));
  return task;
}
