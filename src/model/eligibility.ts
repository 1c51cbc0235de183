import { type Actor, isAgent } from "./actor.js";
import type { Problem } from "./errors.js";
import { describeRoute } from "./moves.js";
import { isBuild, PRIORITIES, type State } from "./task.js";
import type { TaskFacts } from "./task-facts.js";

type ClaimCandidate = Pick<TaskFacts, "id" | "type" | "state" | "owner" | "priority" | "depends_on" | "has_acceptance">;

/** A task's state by id; `undefined` for a task that is missing or can't be read. */
export type StateOf = (id: string) => State | undefined;

export type Obstacle = "state" | "owner" | "review" | "acceptance" | "dependency";

/** The first thing that keeps `actor` from claiming a task (§5.1). With no actor: any agent. */
export function obstacleTo(task: ClaimCandidate, actor: Actor | undefined, stateOf: StateOf): Obstacle | undefined {
  if (task.state !== "todo") return "state";
  if (task.owner !== "unassigned" && task.owner !== actor) return "owner";
  if (task.type === "review" && actor !== "human") return "review";
  if (!task.has_acceptance && isBuild(task.type)) return "acceptance";
  return task.depends_on.length > 0 && waits(task, stateOf) ? "dependency" : undefined;
}

function waits({ depends_on }: ClaimCandidate, stateOf: StateOf): boolean {
  return depends_on.some((id) => stateOf(id) !== "done");
}

/** Priority, then tasks with no dependencies. A stable sort leaves other ties in ledger order. */
export function claimingRank(task: Pick<ClaimCandidate, "priority" | "depends_on">): number {
  return PRIORITIES.indexOf(task.priority) * 2 + (task.depends_on.length > 0 ? 1 : 0);
}

export function explainObstacle(
  obstacle: Obstacle,
  task: ClaimCandidate,
  actor: Actor | undefined,
  stateOf: StateOf,
): Problem {
  const { id, state, owner } = task;
  const other = "`codifica claim` with no id takes the next task that is ready.";
  switch (obstacle) {
    case "state":
      if (state === "in_progress") {
        return { code: "already-claimed", message: `${id} is already claimed by ${owner}.`, hint: other };
      }
      return {
        code: state === "blocked" && isAgent(actor) ? "human-only" : "transition-illegal",
        message: `${id} is ${state}, and only a todo task can be claimed.`,
        hint: actor === "human" ? describeRoute(state, "in_progress", task.type, false) : other,
      };
    case "owner":
      return { code: "not-owner", message: `${id} is assigned to ${owner}.`, hint: other };
    case "review":
      return { code: "human-only", message: `${id} is a review task, which is for a human.`, hint: other };
    case "acceptance":
      return {
        code: "acceptance-missing",
        message: `${id} is a ${task.type} task with no acceptance criteria.`,
        hint: isAgent(actor)
          ? `A human has to add one first. ${other}`
          : `Add one: codifica edit ${id} --acceptance "…"`,
      };
    case "dependency": {
      const unmet = task.depends_on.filter((dependency) => stateOf(dependency) !== "done");
      const named = unmet.map((dependency) => `${dependency} (${stateOf(dependency) ?? "missing or unreadable"})`);
      return { code: "dependency-unmet", message: `${id} waits on ${listOf(named)}.`, hint: other };
    }
  }
}

/** Names the first few items and counts the rest. */
export function listOf(items: readonly string[], most = 5): string {
  const named = items.slice(0, most).join(", ");
  return items.length > most ? `${named} and ${items.length - most} more` : named;
}
