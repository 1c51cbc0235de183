/** Paths that are taken: by a human's lock, or by a task in progress. */

import type { Snapshot } from "../../format/snapshot.js";
import { treeOf } from "../../format/snapshot-tree.js";
import { isAgent } from "../../model/actor.js";
import type { Config, PathLock } from "../../model/config.js";
import { mayOverlap } from "../../model/glob.js";
import { forbids, isAsset, isStateFile } from "../../model/paths.js";
import type { TaskFacts } from "../../model/task-facts.js";
import { onPath, pathsTouched } from "../path-rules.js";
import { because, onClaims, type PolicyRule } from "./claims.js";

/** State files and evidence are never locked, or nobody could leave a note. */
function lockOn(path: string, config: Config): PathLock | undefined {
  if (isStateFile(config, path) || isAsset(config, path)) return undefined;
  return config.engine.locks?.find(({ glob }) => forbids(glob, path));
}

/** The lock that a task's glob meets. A lock with no slash holds at any depth, but counts here only if the glob names it. */
function lockAcross(paths: string, config: Config): PathLock | undefined {
  return config.engine.locks?.find(({ glob }) => mayOverlap(glob, paths) || forbids(glob, paths));
}

interface PathUse {
  facts: TaskFacts;
  glob: string;
}

/** Finds the tasks in progress that may overlap a glob. Many tasks share a glob, so each answer is kept. */
function usesIn({ sound }: Snapshot): (paths: string) => PathUse[] {
  const uses = sound
    .filter(({ reading: { facts } }) => facts.state === "in_progress" && facts.rare?.allowed_paths)
    .flatMap(({ reading: { facts } }) => (facts.rare?.allowed_paths ?? []).map((glob) => ({ facts, glob })));
  const known = new Map<string, PathUse[]>();
  return (paths) => {
    const overlapping = known.get(paths) ?? uses.filter(({ glob }) => mayOverlap(glob, paths));
    known.set(paths, overlapping);
    return overlapping;
  };
}

export const LOCK_RULE: PolicyRule = onClaims({
  code: "path-locked",
  section: "§7.2",
  severity: "error",
  hint: "Leave those files alone until they are free. `codifica status` shows the locks, and who holds what.",
  barsTasks:
    ({ before, after, id: claimed }) =>
    ({ id, rare }) => {
      if (!rare?.allowed_paths) return undefined;
      // Work that began and ended in one commit is in nobody's way.
      const isOver = claimed !== undefined && after.stateOf(claimed) !== "in_progress";
      const usesOf = after.derive(usesIn);
      for (const paths of rare.allowed_paths) {
        const lock = lockAcross(paths, before.config);
        if (lock) return `${id} works in ${paths}, and ${lock.glob} is locked${because(lock.reason)}`;
        const used =
          !isOver &&
          usesOf(paths).find(({ facts }) => facts.id !== id && !treeOf(after).ancestorsOf(id).includes(facts.id));
        if (used)
          return `${id} works in ${paths}, and ${used.facts.owner} is working in ${used.glob} for ${used.facts.id}.`;
      }
      return undefined;
    },
  change: (act, change) => {
    const { config } = change.before;
    if (!config.engine.locks?.length || !isAgent(act.actor)) return undefined;
    return pathsTouched(act).paths.flatMap((path) => {
      const lock = lockOn(path, config);
      return lock ? onPath(act, change, path, `${path} is under the lock on ${lock.glob}${because(lock.reason)}`) : [];
    });
  },
});
