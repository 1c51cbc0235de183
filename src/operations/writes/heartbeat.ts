import type { HeartbeatInput } from "../../api/index.js";
import { CodificaError } from "../../model/errors.js";
import { holdingSession, isShutOut, leaseFrom } from "../../model/leases.js";
import type { Task } from "../../model/task.js";
import { MINUTE } from "../../model/time.js";
import { problemOf } from "../../rules/judge.js";
import { heldTasks } from "../leasing.js";
import type { WriteOperation, Writing } from "../operation.js";

export const heartbeat: WriteOperation<HeartbeatInput> = {
  summary: "Renew the leases on your tasks, where engine.lease_minutes gives claims one",
  examples: ["heartbeat --as builder", "heartbeat FEAT-101 --due --as builder"],
  offered: { group: "team", done: "Renewed" },
  fields: {
    id: { type: "names", help: "the tasks' ids; by default, all that you hold", positional: true },
    due: { type: "flag", help: "only once half of a lease has passed" },
  },
  plan(writing, input) {
    const { snapshot, session, now } = writing;
    const { engine } = snapshot.config;
    const isOwn = (task: Task): boolean =>
      session === undefined ? !isShutOut(task, session) : holdingSession(task) === session;
    const tasks = input.id?.length ? input.id.map((id) => requireHeld(writing, id)) : heldTasks(writing).filter(isOwn);
    const until = leaseFrom(now, engine);
    const halfway = now + ((engine.lease_minutes ?? 0) * MINUTE) / 2;
    const isDue =
      !input.due || tasks.some(({ lease_until }) => lease_until === null || Date.parse(lease_until) <= halfway);
    const renewed = until !== undefined && isDue ? tasks : [];
    return { subject: "heartbeat", patches: new Map(renewed.map(({ id }) => [id, { lease_until: until }])) };
  },
};

/** A renewal is no act, so the rule table wouldn't see one of a task that the caller has lost. */
function requireHeld({ snapshot, actor, session }: Writing, id: string): Task {
  const task = snapshot.requireTask(id);
  const { state, owner } = task;
  if (state === "in_progress" && owner === actor && !isShutOut(task, session)) return task;
  const holder = owner === actor ? `another session of ${owner}` : owner;
  const message = state === "in_progress" ? `${id} is held by ${holder}.` : `${id} is ${state}, so it has no lease.`;
  throw new CodificaError({ ...problemOf("not-owner", message), task: id });
}
