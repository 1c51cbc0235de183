/** The options of `add` and `edit`, from the field table. */
import type { FieldsInput } from "../api/index.js";
import type { Patch } from "../format/edit-task.js";
import type { Snapshot } from "../format/snapshot.js";
import { parseOwner } from "../model/actor.js";
import { FIELD_ORDER, FIELDS, type FieldRules, type InputKey } from "../model/fields.js";
import type { Field, Fields, Valid } from "./input.js";
import type { OwnInput } from "./operation.js";

const SETTABLE = FIELD_ORDER.flatMap((name) => {
  const { shape, input } = FIELDS[name];
  return input ? { name, shape, input } : [];
});

function optionFor(shape: FieldRules["shape"], { key: _, prose, ...help }: NonNullable<FieldRules["input"]>): Field {
  return { type: shape === "names" || shape === "texts" ? shape : prose ? "prose" : "text", ...help };
}

export const TASK_FIELDS = Object.fromEntries(
  SETTABLE.map(({ shape, input }) => [input.key, optionFor(shape, input)]),
) as Record<InputKey, Field> satisfies Fields<OwnInput<FieldsInput>>;

/** The task fields that an input sets. Empty text clears a field that may be absent. */
export function givenFields(snapshot: Snapshot, given: Valid<OwnInput<FieldsInput>> & { title?: string }): Patch {
  if (given.derivedFrom) snapshot.require(given.derivedFrom);
  const values = SETTABLE.map(({ name, shape, input }) => {
    const value = given[input.key as InputKey];
    if (shape === "actor" && typeof value === "string") return [name, parseOwner(value)];
    return [name, value === "" && FIELDS[name].ifInvalid !== "required" ? null : value];
  });
  return { title: given.title, ...Object.fromEntries(values) };
}
