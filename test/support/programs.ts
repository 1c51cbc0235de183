/** Programs that tests need, write or stand in front of. */
import { chmodSync, existsSync } from "node:fs";
import { delimiter, join } from "node:path";

function onPath(program) {
  return process.env.PATH.split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);
}

/** Skips the test without an optional program, or fails it in CI. */
export function needs(program, { skip }) {
  if (onPath(program)) return;
  if (process.env.CI) throw new Error(`CI needs ${program}.`);
  skip(`${program} is not installed`);
}

/** Writes a shell script, such as a hook, and gives its path. */
export function script(folder, name, body) {
  folder.write({ [name]: `#!/bin/sh\n${body}\n` });
  chmodSync(folder.path(name), 0o755);
  return folder.path(name);
}

/** A PATH with the system's programs and the git under test, and no codifica. */
export function barePath(world) {
  return [wrappedGit(world, "").PATH.split(delimiter)[0], "/usr/bin", "/bin"].join(delimiter);
}

/** An environment in which `body` runs before every git. The real one is `$GIT`. */
export function wrappedGit(world, body) {
  const folder = world.folder("wrapped-git");
  script(folder, "git", `GIT='${onPath("git")}'\n${body}\nexec "$GIT" "$@"`);
  return { PATH: folder.dir + delimiter + process.env.PATH };
}
