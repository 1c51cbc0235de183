/** Who made a change. This is attribution, not authentication: only `engine.signers` proves anything. */
import { type Agent, asAgent, isActor, isAgent } from "../model/actor.js";
import type { Config } from "../model/config.js";
import { hasWildcards } from "../model/glob.js";
import { idsStarting } from "../model/naming.js";
import type { TaskFacts } from "../model/task-facts.js";
import type { Attribution, Change, Origin, TaskWork } from "./change.js";

export const UNKNOWN: Attribution = { actor: undefined };

function only(named: Origin["named"]): Attribution | undefined {
  const actor = named[0]?.actor;
  return actor && named.every((each) => each.actor === actor) ? { actor, basis: "trailer" } : undefined;
}

function isAmong(addresses: readonly string[] | undefined, email: string | undefined): boolean {
  return addresses?.some((address) => address.toLowerCase() === email?.toLowerCase()) === true;
}

export function isListedHuman(email: string | undefined, config: Config): boolean {
  return isAmong(config.engine.humans, email);
}

/** The agent, or the role of agents, under which `engine.agents` lists an address. */
export function listedAgent(email: string | undefined, config: Config): Agent | undefined {
  const name = Object.entries(config.engine.agents ?? {}).find(([, role]) => isAmong(role.emails, email))?.[0];
  return name === undefined ? undefined : asAgent(name);
}

/**
 * The known agent that amended, rebased or cherry-picked a commit whose author is no agent.
 * Git keeps the author's name through all three, whatever else changes, so the commit is then that agent's.
 */
export function replayingAgent({ email, committer }: Origin, config: Config): Agent | undefined {
  return listedAgent(email, config) ? undefined : listedAgent(committer, config);
}

/** Anyone can give a commit the subject of a squash, so a known agent gains nothing by it. */
export function withoutOwnSquash(origin: Origin, config: Config): Origin {
  const maker = listedAgent(origin.committer, config) ?? (origin.replayed && listedAgent(origin.email, config));
  return origin.squash && maker ? { ...origin, squash: false, ownSquash: true } : origin;
}

/** Whether one commit may hold several moves of a task, and its creation too. */
export function mayHoldChain({ squash, ownSquash }: Origin): boolean {
  return squash === true || ownSquash === true;
}

/** Whether somebody other than its author committed a commit, and not a known agent: as a rule, on a forge. */
export function isCommittedByOther({ email, committer }: Origin, config: Config): boolean {
  return committer !== undefined && !isAmong([committer], email) && !listedAgent(committer, config);
}

export function byAddress(origin: Origin, config: Config): Attribution | undefined {
  const agent = listedAgent(origin.email, config) ?? listedAgent(origin.committer, config);
  if (agent) return { actor: agent, basis: "address" };
  return origin.web || isListedHuman(origin.email, config) ? { actor: "human", basis: "address" } : undefined;
}

/** A human's trailer or entry doesn't count in a commit that an agent replayed. */
function unlessReplayed(found: Attribution, origin: Origin, config: Config): Attribution {
  const agent = found.actor === "human" ? replayingAgent(origin, config) : undefined;
  return agent ? { actor: agent, basis: "address" } : found;
}

/** Who made a commit as a whole, by its trailer or its addresses. */
export function makerOf(origin: Origin, config: Config): Attribution {
  return unlessReplayed(only(origin.named) ?? byAddress(origin, config) ?? UNKNOWN, origin, config);
}

/** Whether a known human made a commit. Its files are then no part of an agent's work, even on the task's branch. */
export function isByHuman(origin: Origin, config: Config): boolean {
  return makerOf(origin, config).actor === "human";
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
  const { config } = change.before;
  const recorded: Attribution | undefined = isActor(by) ? { actor: by, basis: "entry" } : undefined;
  // A squash may hold work by hand beside the commits that left trailers, so its entries come first.
  const stated = origin.squash ? (recorded ?? namedOnTask(origin, id)) : (only(origin.named) ?? recorded);
  return unlessReplayed(stated ?? byAddress(origin, config) ?? UNKNOWN, origin, config);
}

function namedOnTask({ named }: Origin, id: string): Attribution | undefined {
  const onTask = named.filter(({ tasks }) => tasks.length === 0 || tasks.includes(id));
  return only(onTask.filter(({ actor }) => actor === "human")) ?? only(onTask);
}

/** For a commit's files, with the task that they are work on. */
export function attributePaths(change: Change): Attribution & { facts: TaskFacts | undefined } {
  const work = change.workedOn === undefined ? workNamedIn(change) : change.workedOn;
  const maker = makerOf(change.origin, change.before.config);
  const facts = work?.facts;
  if (!work?.holder) return { ...maker, facts };
  if (!maker.actor) return { actor: work.holder, basis: work.basis, facts };
  return isVague(maker) ? { ...maker, actor: work.holder, facts } : { ...maker, facts };
}

/** The task that a change names, as the change's own two snapshots have it. */
export function workNamedIn(change: Change): TaskWork | undefined {
  const ids = change.task ? [change.task] : idsStarting(change.origin.subject ?? "");
  const works = ids.flatMap((id) => workOn(change, id) ?? []);
  return works.find(({ holder }) => holder) ?? works[0];
}

function workOn(change: Change, id: string): TaskWork | undefined {
  const [before, after] = [change.before.facts(id), change.after.facts(id)];
  const facts = before ?? after;
  const finished = after?.state === "done" && before?.state !== "done" ? after : undefined;
  const owner = ([before, after].find(isHeld) ?? finished)?.owner;
  return facts && { facts, holder: isAgent(owner) ? owner : undefined, basis: "subject" };
}

/** Whether a task is in progress or submitted. */
export function isHeld(facts: TaskFacts | undefined): boolean {
  return facts?.state === "in_progress" || facts?.state === "to_be_tested";
}
