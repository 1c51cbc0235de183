/** Rules that limit claims. Each states its limit once, for choosing a task and for judging a claim alike. */

import type { Snapshot } from "../../format/snapshot.js";
import { type Agent, isAgent } from "../../model/actor.js";
import type { Config } from "../../model/config.js";
import { factsOf, type TaskFacts } from "../../model/task-facts.js";
import { type Act, type Change, isClaim } from "../change.js";
import type { Rule, Violation } from "../rule.js";

/** A claim that is being considered, or has been made. */
export interface Claiming {
  /** With none, any agent. */
  agent: Agent | undefined;
  before: Snapshot;
  /** With the claim and whatever its commit holds besides. While choosing, the same as `before`. */
  after: Snapshot;
  time: number;
  /** The task, once it has been claimed. */
  id?: string;
}

export interface PolicyRule extends Rule {
  /** Why the agent may claim nothing at all. */
  barsAgent?: (claiming: Claiming) => Violation | undefined;
  /** Why the agent may not use a command that leaves no act of its own. */
  barsCommand?: (agent: Agent, command: string, config: Config) => Violation | undefined;
  /** A test of each task, which says why it is not on offer. None, where the rule withholds nothing. */
  barsTasks?: (claiming: Claiming) => ((facts: TaskFacts) => string | undefined) | undefined;
}

/** Makes a rule's bars part of its change rule. */
export function onClaims(rule: PolicyRule): PolicyRule {
  return { ...rule, change: (act, change) => judgeClaim(rule, act, change) ?? rule.change?.(act, change) };
}

function judgeClaim(rule: PolicyRule, act: Act, { before, after, time, origin }: Change): Violation | undefined {
  if (!isClaim(act) || !isAgent(act.actor)) return undefined;
  const claiming = { agent: act.actor, before, after, time, id: act.task.id };
  const withheld = rule.barsTasks?.(claiming)?.(before.facts(act.task.id) ?? factsOf(act.task));
  const bar = withheld ? { message: withheld } : rule.barsAgent?.(claiming);
  // A squash no longer shows how the ledger stood at the moment of the claim.
  return bar && origin.squash ? { ...bar, severity: "warning" } : bar;
}

/** A human's reason, as the end of a message. */
export function because(reason: string | undefined): string {
  return reason?.trim() ? `: ${reason.trim().replace(/([^.!?])$/, "$1.")}` : ".";
}
