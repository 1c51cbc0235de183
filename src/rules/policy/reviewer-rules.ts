/** Who may add to a task's `reviews`. */
import { isAgent } from "../../model/actor.js";
import { submissionsOf } from "../../model/reviews.js";
import { mayReview } from "../../model/roles.js";
import type { Act, Change } from "../change.js";
import type { Violation } from "../rule.js";

/** Why an agent may not add this entry, if it may not. */
export function reviewDenied(act: Act, { before, origin }: Change): Violation | undefined {
  if (act.kind !== "verdict" || !isAgent(act.actor)) return undefined;
  const { actor, task, entry } = act;
  const denied = (
    message: string,
    hint = "Leave that to a human, or to an agent whose role has review.",
  ): Violation => ({ message, hint });
  if (entry.by === undefined) return denied(`A review of ${task.id} doesn't say whose it is.`);
  const count = submissionsOf(task).length;
  const { submission = 0 } = entry;
  // A squash may hold later rounds too.
  const isOnSubmission = origin.squash
    ? submission >= 1 && submission <= count
    : act.before?.state === "to_be_tested" && submission === count;
  if (!isOnSubmission)
    return denied(
      `An agent reviews only work that is submitted, and ${task.id} is ${act.before?.state ?? "new"}.`,
      "Wait until it is submitted.",
    );
  if (entry.source !== undefined)
    return entry.status === "pass" ? denied(`Feedback that ${actor} relays can't pass ${task.id}.`) : undefined;
  if (!mayReview(actor, before.config))
    return denied(`${actor} may not review ${task.id}: its role doesn't list review in can.`);
  const isOwn = submissionsOf(task)[submission - 1]?.by === actor || (!origin.squash && act.owners.includes(actor));
  return isOwn ? denied(`${task.id} is the work of ${actor}, and an agent never reviews its own.`) : undefined;
}
