import type { EditInput } from "../../api/index.js";
import { fail } from "../../model/errors.js";
import { givenFields, TASK_FIELDS } from "../field-input.js";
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
      fields: ["id", "title", "description", "label"],
      summary: "Change your task; a list replaces the old one",
    },
    board: ["id", "title", ...Object.keys(TASK_FIELDS)],
  },
  fields: { id: ID, title: { type: "text", value: "text", help: "the title" }, ...TASK_FIELDS },
  plan({ snapshot }, input) {
    snapshot.require(input.id);
    const patch = givenFields(snapshot, input);
    const fields = Object.entries(patch).flatMap(([field, value]) => (value === undefined ? [] : field));
    if (fields.length === 0) fail("usage", "There is nothing to change.", "`codifica edit --help` lists the fields.");
    return planFor(input.id, `edit ${fields.join(", ")}`, patch);
  },
};
