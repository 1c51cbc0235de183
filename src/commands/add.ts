import type { AddInput, AddPlanInput, Written, WrittenMany } from "../api/index.js";
import { fail } from "../model/errors.js";
import { givenFields } from "../operations/field-input.js";
import { plannedTasks } from "../operations/planning.js";
import { add } from "../operations/writes/add.js";
import { addAll } from "./add-all.js";
import type { Command } from "./command.js";
import { readGiven } from "./given-source.js";
import { writer } from "./write.js";

const one: Command<AddInput, Written> = writer(add);

export const addCommand: Command<Partial<AddInput & AddPlanInput>, Written | WrittenMany> = {
  ...one,
  async run(context, { from, ...input }) {
    const { title, id, prefix } = input;
    if (from === undefined) {
      if (!title?.trim()) fail("usage", "add needs a title, or --from.", "`codifica add --help` shows how.");
      return one.run(context, { ...input, title });
    }
    if (title !== undefined || id !== undefined) {
      fail("usage", "A plan has its own titles and ids.", `Leave out ${id === undefined ? "the title" : "--id"}.`);
    }
    const items = (await import("../importers/index.js")).readPlan(...readGiven(context, from), context.warn);
    return addAll(context, input, "add", ({ snapshot }) =>
      plannedTasks(snapshot, items, givenFields(snapshot, input), prefix),
    );
  },
};
