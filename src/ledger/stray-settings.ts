/**
 * With the ledger on a branch of its own, the `codifica.json` on other branches only points to it. A setting that is
 * added to such a copy has no effect, though its author will think that it has.
 */
import { readConfig } from "../format/read-config.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { CodificaError, type Problem } from "../model/errors.js";
import { sameData } from "../model/task.js";
import { digest } from "../store/cache-folder.js";
import type { LedgerBranch } from "./branch.js";
import type { Context } from "./context.js";
import { findDefaultBranch } from "./default-branch.js";

/** Each value that isn't a set of keys, by its path. */
type FlatSettings = Map<string, unknown>;

/** A warning for the checkout's copy or the default branch's, if it has settings that the ledger never had. */
export async function straySettings(
  context: Context,
  branch: LedgerBranch,
  tip: string,
  ledger: Config,
): Promise<Problem[]> {
  if (!branch.ownBranch) return [];
  const { git, snapshots } = context;
  const { name } = await findDefaultBranch(context, branch.remote, "offline");
  if (name === branch.name) return [];
  const mainTip = await git.ref(branch.remote ? `refs/remotes/${branch.remote}/${name}` : `refs/heads/${name}`);
  const copies = [
    { place: `on ${name}`, copy: mainTip && (await snapshots.manifest(mainTip).catch(() => undefined))?.config },
    { place: "in this checkout", copy: (await git.currentBranch()) !== branch.name && context.checkoutConfig },
  ];
  for (const { place, copy } of copies) {
    const keys = copy && copy.text !== ledger.text ? await strayKeys(context, copy, tip, ledger) : [];
    if (keys.length === 0) continue;
    const message = `${CONFIG_FILE} ${place} sets ${listOf(keys)}, which has no effect: the ledger has its own copy, on ${branch.label}.`;
    const hint = `Make the change there: git worktree add ../ledger ${branch.name}, edit its ${CONFIG_FILE}, and run \`codifica sync\`.`;
    return [{ code: "unpublished-edits", message, hint, file: CONFIG_FILE }];
  }
  return [];
}

/** A value that the ledger had once and has since changed only shows that the copy is old. */
async function strayKeys(context: Context, copy: Config, tip: string, ledger: Config): Promise<string[]> {
  const { git, cache, prefix } = context;
  const stray = without(settingsOf(copy), ledger);
  // These two say where the ledger is, and take effect in the copy.
  for (const key of ["engine.branch", "engine.remote"]) stray.delete(key);
  if (stray.size === 0) return [];
  const record = `stray-${digest(`${copy.text}\0${ledger.text}`)}`;
  const known = cache.read<string[]>(record);
  if (known) return known;
  const path = prefix + CONFIG_FILE;
  const changes = (await git.log({ include: [tip], touching: [path] })).flatMap((commit) => commit.changes);
  for (const raw of await git.readBlobs(changes.flatMap((change) => (change.path === path && change.to) || []))) {
    try {
      without(stray, readConfig(raw));
    } catch (error) {
      if (!(error instanceof CodificaError)) throw error;
    }
  }
  cache.write(record, [...stray.keys()]);
  cache.prune("stray-", 8);
  return [...stray.keys()];
}

/** Takes out the settings that this configuration has too. */
function without(settings: FlatSettings, config: Config): FlatSettings {
  for (const [key, value] of settingsOf(config)) if (sameData(settings.get(key), value)) settings.delete(key);
  return settings;
}

function settingsOf({ text }: Config): FlatSettings {
  const settings: FlatSettings = new Map();
  const visit = (value: unknown, path: string[]): void => {
    if (typeof value !== "object" || Array.isArray(value)) settings.set(path.join("."), value);
    else for (const [key, inner] of Object.entries(value ?? {})) visit(inner, [...path, key]);
  };
  visit(JSON.parse(text), []);
  return settings;
}
