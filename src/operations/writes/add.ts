import type { AddInput, Many } from "../../api/index.js";
import { fail } from "../../model/errors.js";
import { checkNewId, idSequence, placement, STATE_FILE } from "../adding.js";
import { addedBy, CONTEXT_FIELDS, givenFields, TASK_FIELDS } from "../field-input.js";
import type { WriteOperation } from "../operation.js";

export const add: WriteOperation<AddInput & { from?: string; var?: Many }> = {
  summary: "Add a task, or a whole plan",
  examples: [
    'add "Rate-limit the login" --acceptance "The sixth try in a minute gets a 429" --label api',
    "add --from plan.yaml",
  ],
  makesIds: true,
  offered: {
    group: "loop",
    done: "Added",
    mcp: {
      fields: [
        "title",
        "type",
        "priority",
        "label",
        "dependsOn",
        "acceptance",
        "description",
        "derivedFrom",
        "parent",
        "checklist",
        "context",
      ],
      required: ["title"],
      summary: "Add a task; a build task needs acceptance criteria",
    },
    board: ["title", "id", ...Object.keys(TASK_FIELDS)],
  },
  fields: {
    title: { type: "text", help: "a title", positional: true },
    from: { type: "text", value: "file", help: "add a whole plan: a YAML or JSON list, or a markdown checklist" },
    id: { type: "text", help: "the id; by default, the next free one" },
    prefix: { type: "text", help: "the prefix of a generated id" },
    var: { type: "texts", value: "name=value", help: "fill in {{name}} in the plan; repeat it for more" },
    ...TASK_FIELDS,
    ...CONTEXT_FIELDS,
    proposed: { type: "flag", help: "keep it from agents until a human approves it" },
    stateFile: STATE_FILE,
  },
  plan(writing, input) {
    const { snapshot } = writing;
    if (input.id !== undefined && input.prefix !== undefined) {
      fail("usage", "--id and --prefix contradict each other.", "Give one of them.");
    }
    const id = input.id === undefined ? idSequence(snapshot, input.prefix)() : checkNewId(snapshot, input.id);
    const given = { ...givenFields(writing, input), ...addedBy(writing, input.proposed) };
    const task = { ...given, id, title: input.title, type: given.type ?? "build", owner: given.owner ?? "unassigned" };
    return {
      subject: "add",
      added: [{ ...placement(snapshot, input.stateFile)(id), task: { ...task, state: "todo" } }],
    };
  },
};
