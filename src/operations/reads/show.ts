import type { Shown, TaskInput } from "../../api/index.js";
import { judgeState } from "../../rules/judge.js";
import { barOnActor, barOnTask } from "../choosing.js";
import { ID } from "../input.js";
import type { ReadOperation } from "../operation.js";

export const show: ReadOperation<TaskInput, Shown> = {
  summary: "Show one task in full, and why it can't be claimed if it can't",
  examples: ["show FEAT-101"],
  offered: { group: "ask" },
  fields: { id: ID },
  answer(view, { id }) {
    const { snapshot } = view;
    const entry = snapshot.require(id);
    const { facts } = entry.reading;
    for (const finding of judgeState(snapshot, view.now, [entry])) {
      if (finding.code === "stale-claim" || /^dependency-(regressed|rejected|cycle)$/.test(finding.code))
        view.warn(finding);
    }
    // A reader who gave no name wants to know whether the task's own owner could start it.
    const claimer = { ...view, actor: view.actor ?? (facts.owner === "unassigned" ? undefined : facts.owner) };
    return {
      task: snapshot.requireTask(id),
      waiting_on: facts.depends_on.filter((dependency) => snapshot.stateOf(dependency) !== "done"),
      dependents: snapshot.sound
        .filter(({ reading }) => reading.facts.depends_on.includes(id))
        .map(({ reading }) => reading.id),
      not_eligible: barOnTask(claimer, facts) ?? barOnActor(claimer) ?? null,
    };
  },
};
