import type { EditInput } from "../../api/index.js";
import { fail } from "../../model/errors.js";
import { CONTEXT_FIELDS, editedBy, givenFields, TASK_FIELDS } from "../field-input.js";
import { ID } from "../input.js";
import { planFor } from "../moving.js";
import type { WriteOperation } from "../operation.js";

export const edit: WriteOperation<EditInput> = {
  summary: 'Change a task\'s fields; a list replaces the old one, and "" clears a field',
  examples: ["edit FEAT-101 --priority high --label api,auth --as human"],
  offered: {
    group: "loop",
    done: "Edited",
    mcp: {
      fields: ["id", "title", "description", "label", "checklist", "context"],
      summary: "Change your task; a list replaces the old one",
    },
    board: ["id", "title", ...Object.keys(TASK_FIELDS)],
  },
  fields: { id: ID, title: { type: "text", value: "text", help: "the title" }, ...TASK_FIELDS, ...CONTEXT_FIELDS },
  plan(writing, input) {
    const task = writing.snapshot.requireTask(input.id);
    const patch = givenFields(writing, input, task);
    const fields = Object.entries(patch).flatMap(([field, value]) => (value === undefined ? [] : field));
    if (fields.length === 0) fail("usage", "There is nothing to change.", "`codifica edit --help` lists the fields.");
    return planFor(input.id, `edit ${fields.join(", ")}`, { ...patch, ...editedBy(writing, task, patch) });
  },
};
