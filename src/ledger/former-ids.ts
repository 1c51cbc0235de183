/** Finds the ids that the ledger has ever had, so that a deleted task's id isn't handed out again. */
import { parseStateFile, type StateFile } from "../format/state-file.js";
import type { Commit } from "../git/git.js";
import { CodificaError } from "../model/errors.js";
import { fixedPart, isStateFile } from "../model/paths.js";
import { highestIds } from "../operations/adding.js";
import { digest } from "../store/cache-folder.js";
import type { Context } from "./context.js";
import type { WriteBase } from "./request.js";

/** About how many bytes of old versions are in memory at once. */
const BATCH_BYTES = 32 * 1024 * 1024;

interface Searched {
  /** The history up to this commit has these highest ids. */
  tip: string;
  ids: string[];
}

/** Fills in the snapshot's `formerIds`. Only the commits since this clone's last search are read. */
export async function loadFormerIds(context: Context, base: WriteBase): Promise<void> {
  const { git, cache, prefix } = context;
  const { snapshot, tip, branch } = base;
  const touching = snapshot.config.state.map((glob) => (prefix + fixedPart(glob)).replace(/\/$/, ""));
  const record = `ids-${digest([branch.label, prefix, ...snapshot.config.state].join("\0"))}`;
  const known = cache.read<Searched>(record);
  let ids = known?.ids ?? [];
  if (known?.tip !== tip) {
    const whole = (): Promise<Commit[]> => git.log({ include: [tip], touching });
    const commits = await (known ? git.log({ include: [tip], exclude: [known.tip], touching }).catch(whole) : whole());
    ids = highestIds([...ids, ...(await idsIn(context, base, commits))]);
    // A commit that is still to be pushed may never land, and a shallow clone may yet get its history.
    if (tip === (await branch.knownTip()) && !git.isShallow()) cache.write(record, { tip, ids } satisfies Searched);
  }
  snapshot.formerIds = ids;
}

/** The engine's commits name their tasks. For the others, the files have to be read. */
async function idsIn(context: Context, { snapshot }: WriteBase, commits: readonly Commit[]): Promise<string[]> {
  const ids = new Set<string>();
  const versions = new Map<string, string>();
  for (const { message, changes } of commits.toReversed()) {
    const named = /^Codifica-Op: /m.test(message) ? (message.match(/(?<=^Codifica-Task: ).+/gm) ?? []) : [];
    for (const id of named) ids.add(id);
    for (const { path, to } of named.length > 0 ? [] : changes) {
      const name = context.fromRepository(path);
      if (to && isStateFile(snapshot.config, name)) versions.set(to, name);
    }
  }
  const add = (file: StateFile): void => {
    for (const { reading } of file.entries) if (reading.id !== undefined) ids.add(reading.id);
  };
  const latest = new Map(snapshot.files.map((file) => [file.path, file]));
  let largest = 64 * 1024;
  for (const file of versions.size > 0 ? snapshot.files : []) {
    if (versions.delete(context.snapshots.parsed.idOf(file))) add(file);
    largest = Math.max(largest, file.raw.length);
  }
  const unread = [...versions];
  while (unread.length > 0) {
    const batch = unread.splice(0, Math.ceil(BATCH_BYTES / largest));
    const blobs = await context.git.readBlobs(batch.map(([oid]) => oid));
    for (const [at, [, path]] of batch.entries()) {
      try {
        const file = parseStateFile(path, blobs[at] as Buffer, latest.get(path));
        latest.set(path, file);
        add(file);
      } catch (error) {
        if (!(error instanceof CodificaError)) throw error;
      }
    }
  }
  return [...ids];
}
