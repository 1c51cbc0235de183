/** A foreign task's state and owner, made to fit the ledger's rules. */
import type { Snapshot } from "../../format/snapshot.js";
import { type Agent, agentName, asAgent, isAgent, type Owner } from "../../model/actor.js";
import { safeName } from "../../model/naming.js";
import { roleOf } from "../../model/roles.js";
import { isFinished, type State } from "../../model/task.js";
import { holdings, isAllowed } from "../../rules/state-rules.js";
import type { Doubt, Foreign } from "../foreign.js";
import { stateNamed } from "../vocabulary.js";

const NOBODY = /^(unassigned|nobody|none|tbd|any|anyone|\?+)$/i;
const PERSON = /^(me|user)$|\bhuman\b/i;
const MACHINE = /^agent:|\b(agent|bot|claude|codex|copilot|cursor|devin|gemini|aider)\b/i;
const REASSIGN = "`codifica edit ID --owner NAME` changes that.";

export interface StateAndOwner {
  state: State;
  owner: Owner;
  blocked_reason?: string;
}

export class StatesAndOwners {
  /** How many tasks each agent has in progress. */
  private readonly held: Map<string, number>;
  private readonly people: Set<string>;

  constructor(
    private readonly snapshot: Snapshot,
    people: readonly string[],
  ) {
    this.held = new Map([...snapshot.derive(holdings)].map(([owner, ids]) => [owner, ids.length]));
    const addresses = snapshot.config.engine.humans ?? [];
    const names = [...people, ...addresses.map((address) => address.replace(/@.*/, ""))];
    this.people = new Set(names.map((name) => handleOf(name).toLowerCase()));
  }

  /** `isNew` is false for a task that the ledger has, and that so counts towards its owner's limit already. */
  of(
    foreign: Foreign,
    doubts: Doubt[],
    { isNew, hasOpenChildren }: { isNew: boolean; hasOpenChildren: boolean },
  ): StateAndOwner {
    const { config } = this.snapshot;
    const { status } = foreign;
    let state = foreign.state ?? (status === undefined ? "todo" : stateNamed(status));
    if (!state) {
      const message = `The status ${JSON.stringify(status)} is not known, so it is blocked.`;
      doubts.push({ message, hint: "Change the status in the source first, or `codifica unblock` it afterwards." });
      state = "blocked";
    }
    let owner = this.ownerOf(foreign, doubts);
    if (isAgent(owner) && !isFinished(state) && !isAllowed(owner, config)) {
      doubts.push({ message: `${owner} is not in allowed_agents, so a human owns it.`, hint: REASSIGN });
      owner = "human";
    }
    if (owner === "unassigned" && state === "in_progress" && hasOpenChildren) {
      const message = "In progress with no owner, so it is todo and waits for its children.";
      doubts.push({ message, hint: "It is ready again once they are finished." });
      state = "todo";
    }
    if (owner === "unassigned" && (state === "in_progress" || state === "to_be_tested")) {
      const message = `${state === "in_progress" ? "In progress" : "In review"} with no owner, so a human holds it.`;
      doubts.push({ message, hint: `\`codifica ${state === "in_progress" ? "reclaim" : "rework"}\` frees it.` });
      owner = "human";
    }
    if (isNew && state === "in_progress" && isAgent(owner)) {
      const count = (this.held.get(owner) ?? 0) + 1;
      this.held.set(owner, count);
      if (count > (config.maxConcurrent ?? count)) {
        doubts.push({ message: `${owner} is at its limit, so this waits in todo.`, hint: "It stays that agent's." });
        state = "todo";
      }
    }
    if (state !== "blocked") return { state, owner };
    return { state, owner, blocked_reason: foreign.blockedReason ?? `Imported with the status ${status ?? state}.` };
  }

  private ownerOf({ assignees = [], assigneesAre }: Foreign, doubts: Doubt[]): Owner {
    const [first, ...others] = assignees.map(handleOf).filter((name) => !NOBODY.test(name));
    if (!first) return "unassigned";
    if (others.length > 0) doubts.push({ message: "It has several assignees, and the first owns it.", hint: REASSIGN });
    if (this.people.has(first.toLowerCase()) || PERSON.test(first)) return "human";
    const agent: Agent = asAgent(
      safeName(agentName(first))
        .replace(/^_+|(?<!-)-+$/g, "")
        .slice(0, 100) || "unnamed",
    );
    const { config } = this.snapshot;
    if (assigneesAre === "agents" || MACHINE.test(first)) return agent;
    if (config.allowedAgents.includes(agent) || roleOf(agent, config)) return agent;
    if (assigneesAre === "people") return "human";
    if (/[\s@]/.test(first)) {
      doubts.push({ message: `${first} is taken to be a person, so a human owns it.`, hint: REASSIGN });
      return "human";
    }
    doubts.push({ message: `${first} is taken to be an agent.`, hint: `For a person, import with --human ${first}.` });
    return agent;
  }
}

export function handleOf(name: string): string {
  return name.replace(/^@/, "");
}
