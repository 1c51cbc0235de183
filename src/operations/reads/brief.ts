import type { Brief, Handoff, TaskInput } from "../../api/index.js";
import type { Snapshot } from "../../format/snapshot.js";
import { isAgent } from "../../model/actor.js";
import type { FileScope } from "../../model/config.js";
import { branchFor } from "../../model/naming.js";
import { roleOf } from "../../model/roles.js";
import { ID } from "../input.js";
import type { ReadOperation } from "../operation.js";

/** `context` is left for the ledger to fill, since that takes reading files. */
export const brief: ReadOperation<TaskInput, Brief> = {
  summary: "Print all that an agent needs to start a task",
  examples: ["brief FEAT-101"],
  offered: { group: "loop", mcp: { fields: ["id"], summary: "Get all that you need to start a task" } },
  fields: { id: ID },
  answer({ snapshot, actor }, { id }) {
    const { config } = snapshot;
    const task = snapshot.requireTask(id);
    const worker = [actor, task.owner].find(isAgent);
    const role = worker && roleOf(worker, config)?.file_scope;
    const references = [task.derived_from ?? [], task.context.references].flat();
    return {
      task,
      dependencies: handoffs(snapshot, task.depends_on),
      references: handoffs(
        snapshot,
        references.filter((other) => !task.depends_on.includes(other)),
      ),
      scope: {
        ...withDefaults(config.scope),
        role: role ? withDefaults(role) : null,
        allowed_paths: task.allowed_paths,
        locked: (config.engine.locks ?? []).map(({ glob }) => glob),
      },
      branch: branchFor(config, task),
      context: [],
      require_review: config.engine.require_review === true && actor !== "human",
      require_agent_review: config.engine.require_agent_review === true && actor !== "human",
      require_merge: config.engine.require_merge === true,
    };
  },
};

function withDefaults({ include = ["**"], exclude = [] }: FileScope): Required<FileScope> {
  return { include: [...include], exclude: [...exclude] };
}

function handoffs(snapshot: Snapshot, ids: readonly string[]): Handoff[] {
  return [...new Set(ids)].flatMap((id) => {
    const [facts, task] = [snapshot.facts(id), snapshot.task(id)];
    if (!facts || !task) return [];
    const closing = task.execution_notes.findLast((note) => note.summary) ?? task.execution_notes.at(-1);
    const { title, state, finished_by, summary } = facts;
    return { id, title, state, finished_by, summary, note: closing?.note ?? null, artifacts: task.artifacts };
  });
}
