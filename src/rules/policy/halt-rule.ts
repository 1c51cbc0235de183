import { type Agent, isAgent } from "../../model/actor.js";
import type { Config } from "../../model/config.js";
import { haltOf } from "../../model/roles.js";
import { isCommittedByOther } from "../attribution.js";
import type { Act } from "../change.js";
import { isOwnEvidence, onPath } from "../path-rules.js";
import type { Violation } from "../rule.js";
import { because, type PolicyRule } from "./claims.js";

function haltOn(agent: Agent | undefined, config: Config): Violation | undefined {
  const halt = haltOf(agent, config);
  return halt && { message: `${halt.agent ? `${agent} is` : "All agents are"} halted${because(halt.reason)}` };
}

/** A note, or the artifacts that it declares. */
export function isNoting(act: Act): boolean {
  if (act.kind !== "edit") return act.kind === "note";
  return act.field === "artifacts" && act.task.execution_notes.length > (act.before?.execution_notes.length ?? 0);
}

export const HALT_RULE: PolicyRule = {
  code: "halted",
  section: "§7.2",
  severity: "error",
  hint: "Stop work. `codifica note ID TEXT` can still say where your task stands.",
  barsAgent: ({ agent, before }) => haltOn(agent, before.config),
  barsCommand: (agent, _, config) => haltOn(agent, config),
  change: (act, change) => {
    const { config } = change.before;
    const halt = isAgent(act.actor) && haltOn(act.actor, config);
    if (!halt || isNoting(act)) return undefined;
    if (act.kind !== "path") return halt;
    // Merging a halted agent's earlier work is the merger's act.
    if (change.origin.squash && isCommittedByOther(change.origin, config)) return undefined;
    const isEvidence = act.status === "added" && isOwnEvidence(act.path, act, change);
    return !isEvidence && onPath(act, change, act.path, halt.message);
  },
};
