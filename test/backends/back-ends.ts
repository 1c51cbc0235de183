import { existsSync, symlinkSync } from "node:fs";
import { findRepository } from "../../src/git/repository.js";
import { openGit } from "../../src/ledger/back-end.js";
import { SYSTEM_CLOCK } from "../../src/model/clock.js";

export const BACK_ENDS = ["system", "isomorphic"];

/** The environment that leads to a back end. The isomorphic one is chosen by a PATH that holds only Node. */
export function envFor(world, backEnd) {
  if (backEnd === "system") return {};
  const folder = world.folder("only-node");
  if (!existsSync(folder.path("node"))) symlinkSync(process.execPath, folder.path("node"));
  return { PATH: folder.dir };
}

export function backEndOf(repo, backEnd, options = {}) {
  const env = { ...repo.world.env, ...envFor(repo.world, backEnd) };
  const git = openGit(findRepository(repo.dir, env), {
    env,
    interactive: false,
    timeout: 60_000,
    clock: SYSTEM_CLOCK,
    ...options,
  });
  if (git.backEnd !== backEnd) throw new Error(`The back end is ${git.backEnd}.`);
  return git;
}
