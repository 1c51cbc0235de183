import { fail } from "../model/errors.js";
import { findProgram } from "../process/platform.js";
import { rememberMainCheckout } from "./checkouts.js";
import type { Git, GitOptions } from "./git.js";
import { USE_GIT } from "./isomorphic/cannot.js";
import { IsomorphicGit } from "./isomorphic/isomorphic-git.js";
import type { Repository } from "./repository.js";
import type { GitProcess } from "./system/process.js";
import { SystemGit } from "./system/system-git.js";

export function openGit(repository: Repository, options: GitOptions): Git {
  rememberMainCheckout(repository);
  const chosen = options.env.CODIFICA_GIT || (findProgram("git", options.env) ? "system" : "isomorphic");
  if (chosen === "system") return new SystemGit(repository, options);
  if (chosen === "isomorphic") return new IsomorphicGit(repository, options);
  return fail(
    "usage",
    `CODIFICA_GIT is ${chosen}, which is no back end.`,
    "Set it to system or isomorphic, or unset it.",
  );
}

/** The git program, for what only it can do. */
export function gitProgram(git: Git, purpose: string): GitProcess {
  if (git instanceof SystemGit) return git.process;
  return fail("git-failed", `${purpose} needs the git program.`, USE_GIT);
}
