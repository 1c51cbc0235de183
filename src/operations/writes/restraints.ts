/** `halt`, `resume`, `lock` and `unlock`: a human's changes to `engine`. */
import type { HaltInput, LockInput, ResumeInput, UnlockInput } from "../../api/index.js";
import { agentName, parseActor } from "../../model/actor.js";
import type { Engine, Halt } from "../../model/config.js";
import { listOf } from "../../model/eligibility.js";
import { CodificaError, fail } from "../../model/errors.js";
import { globFault, hasWildcards } from "../../model/glob.js";
import { insideRoot } from "../../model/paths.js";
import { namesActor } from "../../model/roles.js";
import { type Field, REASON, type Valid } from "../input.js";
import type { Described, OwnInput, Writing } from "../operation.js";

export interface RestraintOperation<Input> extends Described<OwnInput<Input>> {
  /** What only a human may do, which is also the commit's subject. */
  deed: string;
  /** It can't wait for a paced or shared push. */
  urgent?: true;
  /** The new values of keys under `engine`. */
  plan(writing: Writing, input: Valid<OwnInput<Input>>): Pick<Engine, "halted" | "locks">;
}

const AGENT: Field = { type: "text", value: "name", help: "one agent, or a glob of names; by default, all" };
const GLOB: Field = {
  type: "text",
  help: "a path or a glob, from the ledger's root",
  positional: true,
  required: true,
};
const WHY: Field = { ...REASON, required: true };

function checkGlob(glob: string): string {
  const fault = globFault(glob) ?? (insideRoot(glob) ? undefined : "it names nothing inside the ledger's folder");
  if (fault) fail("usage", `${glob} can't be used: ${fault}.`, "Globs have *, **, ?, [a-z] and {a,b}.");
  return glob;
}

function readAgent(typed: string | undefined): string | undefined {
  if (typed === undefined) return undefined;
  if (hasWildcards(typed)) return checkGlob(agentName(typed));
  if (parseActor(typed) === "human") fail("usage", "Only agents can be halted.", "Give an agent's name.");
  return agentName(typed);
}

function orNone<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

/** A list with this item in place of its like. One that differs only in its time stays as it is. */
function withItem<Item extends { reason?: string }>(list: Item[], item: Item, isLike: (old: Item) => boolean): Item[] {
  if (list.some((old) => isLike(old) && old.reason === item.reason)) return list;
  return [...list.filter((old) => !isLike(old)), item];
}

export const halt: RestraintOperation<HaltInput> = {
  summary: "Stop all agents, or one. A halted agent can only leave a note",
  examples: ['halt --reason "Release freeze" --as human', 'halt --agent builder --reason "It loops" --as human'],
  offered: { group: "team", board: ["reason", "agent"] },
  fields: { reason: WHY, agent: AGENT },
  deed: "halt agents",
  urgent: true,
  plan({ snapshot, time }, input) {
    const agent = readAgent(input.agent);
    const isLike = (old: Halt): boolean => (old.agent && agentName(old.agent)) === agent;
    return {
      halted: withItem(snapshot.config.engine.halted ?? [], { agent, reason: input.reason, since: time }, isLike),
    };
  },
};

export const resume: RestraintOperation<ResumeInput> = {
  summary: "Let agents go on after a halt or a checkpoint",
  examples: ["resume --as human", "resume --agent builder --as human"],
  offered: { group: "team", board: ["agent", "only"] },
  fields: {
    agent: AGENT,
    only: {
      type: "text",
      value: "what",
      help: "lift one thing and leave other halts",
      choices: ["halt", "checkpoint"],
    },
  },
  deed: "resume agents",
  plan({ snapshot, warn }, input) {
    const agent = readAgent(input.agent);
    const all = snapshot.config.engine.halted ?? [];
    if (input.only === "checkpoint") return {};
    const lifts = (old: Halt): boolean => {
      if (input.only === "halt") return (old.agent && agentName(old.agent)) === agent;
      return agent === undefined || (old.agent !== undefined && namesActor(agent, old.agent));
    };
    const left = all.filter((old) => !lifts(old));
    const wider = agent && left.find((old) => old.agent === undefined || namesActor(old.agent, agent));
    if (wider) {
      const problem = {
        code: "halted",
        message: `${agent} stays halted, with ${wider.agent ?? "all agents"}.`,
        hint: "Resume them all, then halt those that should stay stopped.",
      } as const;
      if (left.length === all.length) throw new CodificaError(problem);
      warn(problem);
    }
    return { halted: orNone(left) };
  },
};

export const lock: RestraintOperation<LockInput> = {
  summary: "Keep agents out of some files",
  examples: ['lock "db/migrations/**" --reason "Migrating by hand" --as human'],
  offered: { group: "team" },
  fields: { glob: GLOB, reason: WHY },
  deed: "lock paths",
  plan({ snapshot, time }, { glob, reason }) {
    const item = { glob: checkGlob(glob), reason, since: time };
    return { locks: withItem(snapshot.config.engine.locks ?? [], item, (old) => old.glob === glob) };
  },
};

export const unlock: RestraintOperation<UnlockInput> = {
  summary: "Lift a lock",
  examples: ['unlock "db/migrations/**" --as human'],
  offered: { group: "team", board: ["glob"] },
  fields: { glob: GLOB },
  deed: "unlock paths",
  plan({ snapshot }, { glob }) {
    const locks = snapshot.config.engine.locks ?? [];
    const globs = locks.map((old) => old.glob);
    if (!globs.includes(glob)) {
      const hint = globs.length > 0 ? `Give one as it was locked: ${listOf(globs)}.` : "Nothing is locked.";
      fail("usage", `There is no lock on ${glob}.`, hint);
    }
    return { locks: orNone(locks.filter((old) => old.glob !== glob)) };
  },
};
