import { USE_GIT } from "../git/git.js";
import { fail } from "../model/errors.js";

/** Refuses, by name, something that only the git program can do. */
export function cannot(what: string, hint = USE_GIT): never {
  return fail("git-failed", `The isomorphic-git back end can't ${what}.`, hint);
}
