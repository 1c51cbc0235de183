/** Chooses between the git program and isomorphic-git. */
import { rememberMainCheckout } from "../git/checkouts.js";
import type { Git, GitOptions } from "../git/git.js";
import type { Repository } from "../git/repository.js";
import { SystemGit } from "../git/system/system-git.js";
import { IsomorphicGit } from "../isomorphic/isomorphic-git.js";
import { fail } from "../model/errors.js";
import { findProgram } from "../process/platform.js";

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
