import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import { fail } from "../model/errors.js";

export const ALLOW_WRITES =
  "A write needs the git folder. Check its owner and permissions; in an agent's sandbox, add it to the writable folders.";

/** Throws a clear error if `error` came of a read-only folder on the way to `path`. */
export function throwIfReadOnly(error: unknown, path: string): void {
  let folder = path;
  while (!existsSync(folder) && dirname(folder) !== folder) folder = dirname(folder);
  let { code = "" } = error as NodeJS.ErrnoException;
  try {
    // Node's recursive mkdir reports a read-only file system as ENOENT.
    accessSync(folder, constants.W_OK);
  } catch (refusal) {
    code = (refusal as NodeJS.ErrnoException).code ?? code;
  }
  if (["EROFS", "EACCES", "EPERM"].includes(code))
    fail("git-failed", `${folder} is read-only for this process (${code}).`, ALLOW_WRITES);
}
