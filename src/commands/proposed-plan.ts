/** A plan that an agent wrote, on its way into the ledger as proposed tasks. */
import type { WriteOptions, WrittenMany } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import { readPlan } from "../importers/index.js";
import type { Context } from "../ledger/context.js";
import { NO_CHANGE, newRequestId } from "../ledger/request.js";
import { transact } from "../ledger/transaction.js";
import { manyTasks, writingOn } from "../ledger/writing.js";
import type { Agent } from "../model/actor.js";
import { CodificaError, type Problem } from "../model/errors.js";
import { placement } from "../operations/adding.js";
import { applyPlan } from "../operations/apply-plan.js";
import { givenFields } from "../operations/field-input.js";
import type { Writing } from "../operations/operation.js";
import { plannedTasks, type Sourced } from "../operations/planning.js";
import { judgeWrite } from "../rules/judge.js";
import { addAll } from "./add-all.js";

export interface PlanPlacement extends WriteOptions {
  parent?: string | undefined;
  prefix?: string | undefined;
  label?: string[] | undefined;
}

/** The tasks that an earlier call added under the op-id of this context, if one did. It writes nothing. */
export async function addedEarlier(context: Context): Promise<WrittenMany | undefined> {
  const outcome = await transact({ id: newRequestId(), context, plan: () => NO_CHANGE });
  return outcome.commit ? manyTasks(outcome) : undefined;
}

export class ProposedPlan {
  /** `text` is as `add --from` takes it, and `file` is where it is kept. */
  constructor(
    private readonly text: string,
    private readonly file: string,
    private readonly author: Agent,
    private readonly options: PlanPlacement,
  ) {}

  /** All that the rules have against adding it. A write would give only the first. */
  findings(context: Context, snapshot: Snapshot): Problem[] {
    try {
      const writing = writingOn(context, snapshot);
      const tasks = this.#tasks(writing).map(({ task }) => task);
      const placeFor = placement(snapshot, undefined);
      const added = tasks.map((task) => ({ ...placeFor(task.id), task }));
      const after = context.snapshots.withFiles(snapshot, applyPlan(snapshot, { subject: "plan", added }));
      const origin = { named: [{ actor: writing.actor, tasks: tasks.map(({ id }) => id) }], byHand: false };
      const found = judgeWrite({ before: snapshot, after, paths: [], origin, time: writing.now });
      // The author hasn't seen the ids, so each is followed by its title.
      const titles = new Map(tasks.map(({ id, title }) => [id, `${id} (${JSON.stringify(title)})`]));
      const titled = (message: string): string => message.replace(/[\w.-]*\w/g, (word) => titles.get(word) ?? word);
      return found
        .filter(
          ({ severity, code }) =>
            code === "acceptance-missing" || (severity === "error" && code !== "signature-required"),
        )
        .map(({ code, message, hint }) => ({
          code,
          message: titled(message),
          hint: code === "acceptance-missing" ? "Give it criteria." : hint,
        }));
    } catch (error) {
      if (error instanceof CodificaError) return [error.toJSON()];
      throw error;
    }
  }

  /** What the plan cost is a note on its first task, where budgets and reports count it. */
  add(context: Context, { cost_usd, tokens }: { cost_usd: number; tokens: number }): Promise<WrittenMany> {
    return addAll(context, this.options, "plan", (writing) => {
      const tasks = this.#tasks(writing);
      const note = {
        by: writing.actor,
        note: "The cost of making this plan.",
        cost_usd,
        tokens: tokens || undefined,
        timestamp: writing.time,
      };
      if (tasks[0] && cost_usd > 0) tasks[0].task.execution_notes = [note];
      return tasks;
    });
  }

  /** Whatever the plan says, each task awaits approval and is marked as an agent's text. */
  #tasks(writing: Writing): Sourced[] {
    const { parent, prefix, label } = this.options;
    const items = readPlan(this.text, this.file, () => {});
    return plannedTasks(writing, items, givenFields(writing, { parent, label }), prefix).map(({ task, place }) => ({
      place,
      task: { ...task, proposed: true, written_by: this.author },
    }));
  }
}
