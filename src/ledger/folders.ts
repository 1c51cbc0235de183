/** Finds the ledger's folder from the caller's. */
import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";
import { canonicalPath } from "../process/platform.js";

export function realFolder(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
    fail("usage", `There is no folder ${path}.`, "Check the path.");
  return canonicalPath(path);
}

/** The nearest folder upwards that holds a configuration. */
export function nearestRoot(cwd: string): string | undefined {
  for (let folder = cwd; ; folder = dirname(folder)) {
    if (existsSync(join(folder, CONFIG_FILE))) return folder;
    if (dirname(folder) === folder) return undefined;
  }
}
