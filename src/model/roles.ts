import { type Agent, agentName } from "./actor.js";
import type { Config, Halt, Role } from "./config.js";
import { matchesGlob } from "./glob.js";

/** Whether a name or a glob of names, with or without `agent:`, stands for this actor. */
export function namesActor(pattern: string, actor: string): boolean {
  return (
    agentName(pattern) === agentName(actor) || matchesGlob(agentName(pattern), agentName(actor).replaceAll("/", "-"))
  );
}

/** The role under an agent's own name, else the first whose glob matches. */
export function roleOf(agent: Agent, config: Config): Role | undefined {
  const roles = Object.entries(config.engine.agents ?? {});
  return (roles.find(([name]) => agentName(name) === agentName(agent)) ??
    roles.find(([name]) => namesActor(name, agent)))?.[1];
}

export function haltOf(agent: Agent | undefined, config: Config): Halt | undefined {
  return config.engine.halted?.find((halt) => halt.agent === undefined || (agent && namesActor(halt.agent, agent)));
}

/** Unlike other commands, `review` has to be listed: a role with no `can` doesn't have it. */
export function mayReview(agent: Agent, config: Config): boolean {
  return roleOf(agent, config)?.can?.includes("review") === true;
}
