/** The environment and the settings with which git is started. */
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { samePath } from "../../process/platform.js";
import { leadsTo } from "../checkouts.js";
import type { Env, GitOptions } from "../git.js";
import { type Checkout, findRepository, type Repository } from "../repository.js";
import type { GitSettings } from "../settings.js";

/** What a hook exports. With these, git would work on the hook's repository and index instead of ours. */
const LOCATING = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX|NAMESPACE|(GLOB|NOGLOB|ICASE)_PATHSPECS)$/;
/** In pre-receive, the pushed objects can be read only through these. */
const QUARANTINE = /^GIT_(OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|QUARANTINE_PATH)$/;

/** The environment without what ties it to one repository, index or commit. */
export function unlocated(env: Env, bare = false): Env {
  const inHook = env.GIT_INDEX_FILE !== undefined;
  const drops = (name: string): boolean =>
    LOCATING.test(name) || (!bare && QUARANTINE.test(name)) || (inHook && name.startsWith("GIT_AUTHOR_"));
  return Object.fromEntries(Object.entries(env).filter(([name]) => !drops(name)));
}

export function baseEnvironment({ bare }: Repository, { env, timeout, interactive }: GitOptions): Env {
  const noPrompts = interactive ? {} : { GIT_TERMINAL_PROMPT: "0", GCM_INTERACTIVE: "never" };
  return {
    // If we are killed, nobody keeps the deadline of a transfer that has stalled. With these, git does.
    GIT_HTTP_LOW_SPEED_LIMIT: "1",
    GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(timeout / 1000) + 5),
    ...unlocated(env, bare),
    ...noPrompts,
    // It would make `git config` read one file, and hide the settings that every other command goes by.
    GIT_CONFIG: undefined,
    GIT_LITERAL_PATHSPECS: "1",
    GIT_NO_REPLACE_OBJECTS: "1",
    GIT_OPTIONAL_LOCKS: "0",
    LANGUAGE: "en",
  };
}

/**
 * What leads git to a checkout. As a rule its folder does, and nothing is set: git skips its `safe.directory` and
 * `safe.bareRepository` checks for a repository that is named outright.
 */
export function locatingEnvironment(repository: Repository, { top, gitDir }: Checkout, env: Env): Env {
  if (leadsTo(top, gitDir)) return {};
  if (!repository.bare || gitDir !== repository.gitDir) return { GIT_DIR: gitDir, GIT_WORK_TREE: top };
  const named = env.GIT_DIR !== undefined && samePath(resolve(top, env.GIT_DIR), gitDir);
  return named || isOwnBareRepository(gitDir) ? { GIT_DIR: gitDir } : {};
}

/** Those checks guard against another user's repository, and against a bare one that came among a clone's files. */
function isOwnBareRepository(gitDir: string): boolean {
  return statSync(gitDir).uid === process.getuid?.() && findRepository(dirname(gitDir), {}) === undefined;
}

/** The events of githooks(5) that the commands which we run can raise. */
const HOOK_EVENTS = [
  "pre-commit",
  "pre-merge-commit",
  "prepare-commit-msg",
  "commit-msg",
  "post-commit",
  "pre-rebase",
  "post-rewrite",
  "post-checkout",
  "post-merge",
  "pre-push",
  "pre-auto-gc",
  "reference-transaction",
  "post-index-change",
];

/** Hooks may be files or settings. Git 2.54 turns a setting off only by its name, and later ones by its event too. */
export function hooksOff(settings: GitSettings): string[] {
  const named = settings.under("hook", "event").flatMap(([name]) => (name.includes("=") ? [] : name));
  const switches = [...new Set([...HOOK_EVENTS, ...named])].map((name) => `hook.${name}.enabled=false`);
  return ["core.hooksPath=/dev/null", ...switches].flatMap((setting) => ["-c", setting]);
}
