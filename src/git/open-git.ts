import { fail } from "../model/errors.js";
import { type Git, USE_GIT } from "./git.js";
import type { GitProcess } from "./system/process.js";
import { SystemGit } from "./system/system-git.js";

/** The git program, for what only it can do. */
export function gitProgram(git: Git, purpose: string): GitProcess {
  if (git instanceof SystemGit) return git.process;
  return fail("git-failed", `${purpose} needs the git program.`, USE_GIT);
}
