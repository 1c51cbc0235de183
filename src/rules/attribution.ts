/** Who made a change. This is attribution, not authentication: only `engine.signers` proves anything. */
import { type Actor, asAgent, isActor, isAgent } from "../model/actor.js";
import type { Config } from "../model/config.js";
import { hasWildcards } from "../model/glob.js";
import { idsStarting } from "../model/naming.js";
import type { TaskFacts } from "../model/task-facts.js";
import type { Attribution, Change, Origin } from "./change.js";

export const UNKNOWN: Attribution = { actor: undefined };

function only(named: Origin["named"]): Attribution | undefined {
  const actor = named[0]?.actor;
  return actor && named.every((each) => each.actor === actor) ? { actor, basis: "trailer" } : undefined;
}

export function byAddress({ email, web }: Origin, config: Config): Attribution | undefined {
  const isListed = (addresses: string[] | undefined): boolean =>
    addresses?.some((address) => address.toLowerCase() === email?.toLowerCase()) === true;
  const name = Object.entries(config.engine.agents ?? {}).find(([, role]) => isListed(role.emails))?.[0];
  if (name !== undefined) return { actor: asAgent(name), basis: "address" };
  return web || isListed(config.engine.humans) ? { actor: "human", basis: "address" } : undefined;
}

/** Whether an actor found by address is a role such as `builder-*`, which says "an agent" but not which. */
export function isVague({ actor, basis }: Attribution): boolean {
  return basis === "address" && isAgent(actor) && hasWildcards(actor);
}

/** Whether a squash holds a human's write on a task, which may have changed its fields at any point in the chain. */
export function editedByHuman({ squash, named }: Origin, id: string): boolean {
  return squash === true && named.some(({ actor, tasks }) => actor === "human" && tasks.includes(id));
}

/** For an act on a task; `by` is from the entry that records the act. */
export function attributeTaskAct(change: Change, id: string, by: string | undefined): Attribution {
  const { origin } = change;
  const recorded: Attribution | undefined = isActor(by) ? { actor: by, basis: "entry" } : undefined;
  if (!origin.squash) return only(origin.named) ?? recorded ?? byAddress(origin, change.before.config) ?? UNKNOWN;
  // A squash may hold work by hand beside the commits that left trailers, so the entries come first.
  const onTask = origin.named.filter(({ tasks }) => tasks.length === 0 || tasks.includes(id));
  const named = only(onTask.filter(({ actor }) => actor === "human")) ?? only(onTask);
  return recorded ?? named ?? byAddress(origin, change.before.config) ?? UNKNOWN;
}

/** For a commit's files, with the task that they are work on. */
export function attributePaths(change: Change): Attribution & { facts: TaskFacts | undefined } {
  const { origin, before, after } = change;
  const ids = change.task ? [change.task] : idsStarting(origin.subject ?? "");
  const holder = ids.map((id) => holderOf(change, id)).find(Boolean);
  const facts = holder?.facts ?? ids.map((id) => before.facts(id) ?? after.facts(id)).find(Boolean);
  const addressed = byAddress(origin, before.config);
  const bySubject: Attribution | undefined = holder && { actor: holder.actor, basis: "subject" };
  const address = addressed && isVague(addressed) && holder ? { ...addressed, actor: holder.actor } : addressed;
  return { ...(only(origin.named) ?? address ?? bySubject ?? UNKNOWN), facts };
}

function holderOf(change: Change, id: string): { actor: Actor; facts: TaskFacts } | undefined {
  const [before, after] = [change.before.facts(id), change.after.facts(id)];
  const held = [before, after].find((facts) => facts?.state === "in_progress" || facts?.state === "to_be_tested");
  const facts = held ?? (after?.state === "done" && before?.state !== "done" ? after : undefined);
  if (facts) return isAgent(facts.owner) ? { actor: facts.owner, facts: before ?? facts } : undefined;
  return change.holderOf?.(id);
}
