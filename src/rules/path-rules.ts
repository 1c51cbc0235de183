/** Change rules about files: what agents may touch. */
import { inheritedScopes } from "../format/snapshot-tree.js";
import { type Agent, isAgent } from "../model/actor.js";
import type { Config } from "../model/config.js";
import { isAsset, isStateFile, scopeFault } from "../model/paths.js";
import { roleOf } from "../model/roles.js";
import { isGoverning } from "./authority.js";
import { type Act, type Change, isHandIn } from "./change.js";
import { widerThanParent } from "./plan-rules.js";
import type { Rule, Violation } from "./rule.js";

/** Why an agent may not change a path, if it may not. State files and assets have rules of their own. */
export function outOfScope(
  path: string,
  agent: Agent,
  config: Config,
  allowedPaths?: readonly string[],
): string | undefined {
  if (isStateFile(config, path) || isAsset(config, path)) return undefined;
  const scopes = [
    ["file_scope", config.scope],
    [`the file_scope of ${agent}`, roleOf(agent, config)?.file_scope ?? {}],
    ["the task's allowed_paths", allowedPaths?.length ? { include: [...allowedPaths] } : {}],
  ] as const;
  for (const [name, scope] of scopes) {
    const fault = scopeFault(scope, path);
    if (fault) return `${name} ${fault}`;
  }
  return undefined;
}

/** The paths that an agent's act changes or declares, with the task's own bounds. */
export function pathsTouched(act: Act): { paths: string[]; allowed: readonly string[] | undefined } {
  if (act.kind === "path") return { paths: [act.path], allowed: act.facts?.rare?.allowed_paths };
  const paths = act.task.artifacts.map(({ path }) => path.replace(/^\.\//, "")).filter((path) => !path.includes("://"));
  const allowed = act.task.allowed_paths;
  // Work that has landed was judged as it was submitted, and the artifacts aren't those of whoever completes it.
  if (isHandIn(act)) return { paths: act.entry?.landed_sha && act.actor !== act.owner ? [] : paths, allowed };
  if (act.kind !== "edit" || act.field !== "artifacts" || act.moves.some(isHandIn)) return { paths: [], allowed };
  return { paths: paths.slice(act.before?.artifacts.length), allowed };
}

/** A violation on a file. It only warns where the actor was guessed from a squash's subject: others' files are in it too. */
export function onPath(act: Act, { origin }: Change, path: string, message: string): Violation {
  const guessed = origin.squash && act.kind === "path" && act.basis === "subject";
  return { message, ...(act.kind === "path" && { file: path }), ...(guessed && { severity: "warning" }) };
}

export const PATH_RULES: readonly Rule[] = [
  {
    code: "config-edited",
    section: "§7.2",
    severity: "error",
    hint: "Undo that change, and ask a human for it.",
    change: (act, change) =>
      act.kind === "path" &&
      isAgent(act.actor) &&
      isGoverning(act.path, change.before.config) &&
      onPath(act, change, act.path, `${act.actor} changed ${act.path}, which is for humans.`),
  },
  {
    code: "asset-modified",
    section: "§9",
    severity: "error",
    hint: "Put the file back, and add new evidence under a new name.",
    change: (act, change) =>
      act.kind === "path" &&
      isAgent(act.actor) &&
      act.status !== "added" &&
      isAsset(change.before.config, act.path) &&
      !isStateFile(change.before.config, act.path) &&
      onPath(act, change, act.path, `${act.actor} ${act.status} the asset ${act.path}.`),
  },
  {
    code: "out-of-scope",
    section: "§3.1",
    severity: "error",
    hint: "Take that file out of the work. If the task needs it, ask a human.",
    change: (act, change) => {
      const { actor } = act;
      const tooWide = widerThanParent(act, change);
      if (tooWide.length > 0 || !isAgent(actor)) return tooWide;
      const { config } = change.before;
      const inherited = inheritedScopes(change.before, act.kind === "path" ? act.facts?.rare?.parent : act.task.parent);
      const scopeFaultOf = (path: string): string | undefined =>
        [allowed, ...inherited.map(({ globs }) => globs)]
          .map((globs) => outOfScope(path, actor, config, globs))
          .find(Boolean);
      const { paths, allowed } = pathsTouched(act);
      return paths.flatMap((path) => {
        if (act.kind === "path" && isGoverning(path, config)) return [];
        const fault = isGoverning(path, config) ? "it is for humans" : scopeFaultOf(path);
        return fault ? onPath(act, change, path, `${path} is out of scope: ${fault}.`) : [];
      });
    },
  },
];
