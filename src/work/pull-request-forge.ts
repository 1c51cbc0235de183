import type { Forge } from "../forge/forge.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Context } from "../ledger/context.js";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";
import { defaultBranchOf } from "./find-work.js";

/** A repository on a forge, and how this clone reaches it with git. */
export interface HostedRepository {
  forge: Forge;
  remote: string;
  /** The default branch, which pull requests merge into. */
  base: string;
}

/** Sends no request, so it fails only if the settings name no forge. */
export async function hostedRepository(context: Context, snapshot: Snapshot): Promise<HostedRepository> {
  const { remote, name: base } = await defaultBranchOf(context, snapshot);
  if (!remote) {
    const hint = "Add the forge's repository with `git remote add origin URL`.";
    fail("config-invalid", "This needs a forge, and the repository has no remote.", hint, { file: CONFIG_FILE });
  }
  const { forgeAddress, openForge } = await import("../forge/index.js");
  const address = forgeAddress(snapshot.config.engine.forge, await context.git.remoteUrls(remote));
  return { forge: openForge(address, context.gitOptions), remote, base };
}
