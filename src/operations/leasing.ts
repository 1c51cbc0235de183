/** The renewal of leases, which any write by their holder brings. */
import type { Patch } from "../format/edit-task.js";
import { isAgent } from "../model/actor.js";
import { hasExpired, holdingSession, leaseFrom } from "../model/leases.js";
import type { Task } from "../model/task.js";
import { factsOf } from "../model/task-facts.js";
import { holdings } from "../rules/state-rules.js";
import type { Plan, Writing } from "./operation.js";

/** The tasks that the acting agent has in progress, under any session. */
export function heldTasks({ snapshot, actor }: Writing): Task[] {
  const ids = isAgent(actor) ? (snapshot.derive(holdings).get(actor) ?? []) : [];
  return ids.flatMap((id) => snapshot.task(id) ?? []);
}

/**
 * The plan, also renewing the leases of the writer's session. One that has expired is renewed only by a write on
 * that task, since its holder may have forgotten it.
 */
export function withRenewals(writing: Writing, plan: Plan): Plan {
  const { snapshot, session, now } = writing;
  const { engine } = snapshot.config;
  const until = leaseFrom(now, engine);
  if (until === undefined) return plan;
  const renewals = new Map<string, Patch>();
  for (const task of heldTasks(writing)) {
    const patch = plan.patches?.get(task.id);
    const isWritten = patch !== undefined || plan.added?.some((added) => added.task.parent === task.id) === true;
    const isKept = isWritten || (holdingSession(task) === session && !hasExpired(factsOf(task), engine, now));
    // A file that the plan writes whole takes no patch.
    if (isKept && patch?.state === undefined && !plan.files?.has(task.file))
      renewals.set(task.id, { lease_until: until });
  }
  return { ...plan, renewals };
}
