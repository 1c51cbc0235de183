import { dirname } from "node:path";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";
import { LedgerBranch } from "./branch.js";
import type { Context } from "./context.js";

/**
 * Makes sure that there is a ledger. A checkout that is older than the ledger has no configuration,
 * so the default branch is asked too, as it was last seen.
 */
export async function locate(context: Context): Promise<Context> {
  if (context.checkoutConfig) return context;
  const { repository } = context;
  const tip =
    repository &&
    (await LedgerBranch.find(context, "offline").then(
      (branch) => branch.knownTip(),
      () => undefined,
    ));
  for (let folder = context.cwd; tip && folder.startsWith(repository.top); folder = dirname(folder)) {
    const candidate = context.at(folder);
    if (await candidate.snapshots.manifest(tip)) return candidate;
    if (folder === repository.top) break;
  }
  return fail(
    "config-missing",
    `There is no ${CONFIG_FILE} in ${context.cwd} or above it.`,
    "Run `codifica init` to start a ledger, or go to one with -C DIR.",
  );
}
