/** The ledger as each commit of a range has it. */
import { Snapshot } from "../format/snapshot.js";
import { parseStateFile, type StateFile } from "../format/state-file.js";
import type { Commit, FileChange } from "../git/git.js";
import type { Context } from "../ledger/context.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { CodificaError } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import { BlobQueue } from "./blob-queue.js";

const SNAPSHOTS_KEPT = 8;
/** How far before a range to look for a version that can be read. */
const LOOK_BACK = 50;

/**
 * The configuration and the state files of a commit. Commits that leave those alone share one version.
 * Where a configuration or a state file can't be
 * read, the last one that could stands in, so that breaking a file hides no change from the rules.
 */
export interface LedgerVersion {
  config: Config;
  /** State files, each with its blob. */
  oids: ReadonlyMap<string, string>;
  /** The commit that brought this version. */
  commit: string;
  /** Why the commit's own configuration isn't `config`. */
  fault?: CodificaError;
}

export interface LoadedVersion {
  snapshot: Snapshot;
  /** Why an older state file stands in. */
  fault?: CodificaError;
}

export class History {
  readonly commits: ReadonlyMap<string, Commit>;
  private readonly versions = new Map<string, LedgerVersion | undefined>();
  private readonly loaded = new Map<LedgerVersion, LoadedVersion>();
  private readonly latest = new Map<string, { oid: string; file: StateFile }>();
  private blobs: BlobQueue;

  /** Parents come before their children. */
  constructor(
    readonly context: Context,
    commits: readonly Commit[],
  ) {
    this.commits = new Map(commits.map((commit) => [commit.oid, commit]));
    this.blobs = new BlobQueue(context.git);
  }

  /** Starts one git process that reads the state files of these commits ahead of the walk. `close` ends it. */
  async expect(wanted: readonly Commit[]): Promise<void> {
    for (const oid of this.commits.keys()) await this.versionAt(oid);
    const expected = new Set<string>();
    for (const { oid, parents } of wanted) {
      for (const each of [...parents, oid])
        for (const blob of (await this.versionAt(each))?.oids.values() ?? []) expected.add(blob);
    }
    this.blobs = new BlobQueue(this.context.git, expected);
  }

  close(): Promise<void> {
    return this.blobs.close();
  }

  /** `undefined` for a commit from before the ledger. */
  async versionAt(oid: string | undefined, lookBack = LOOK_BACK): Promise<LedgerVersion | undefined> {
    if (oid === undefined) return undefined;
    if (!this.versions.has(oid)) this.versions.set(oid, await this.findVersion(oid, lookBack));
    return this.versions.get(oid);
  }

  private async findVersion(oid: string, lookBack: number): Promise<LedgerVersion | undefined> {
    const { context } = this;
    const commit = this.commits.get(oid);
    const path = (change: FileChange): string => context.fromRepository(change.path);
    const derive = (parent: LedgerVersion, changes: readonly FileChange[]): LedgerVersion => {
      const own = changes.filter((change) => isStateFile(parent.config, path(change)));
      if (own.length === 0) return parent;
      const oids = new Map(parent.oids);
      for (const change of own) change.to ? oids.set(path(change), change.to) : oids.delete(path(change));
      return { ...parent, oids, commit: oid };
    };
    if (commit && commit.parents.length < 2 && !commit.changes.some((change) => path(change) === CONFIG_FILE)) {
      const parent = await this.versionAt(commit.parents[0]);
      return parent && derive(parent, commit.changes);
    }
    let fault: CodificaError;
    try {
      const manifest = await context.snapshots.manifest(oid);
      if (manifest) return { ...manifest, commit: oid };
      if (!commit) return undefined;
      const hint = "Put it back: git history has it.";
      fault = new CodificaError({
        code: "config-missing",
        message: `${CONFIG_FILE} was deleted.`,
        hint,
        file: CONFIG_FILE,
        commit: oid,
      });
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      fault = error;
    }
    const before = lookBack > 0 ? await this.parentOf(oid) : undefined;
    const parent = await this.versionAt(before, lookBack - 1);
    return parent && { ...derive(parent, await context.git.diff(before, oid)), commit: oid, fault };
  }

  private async parentOf(oid: string): Promise<string | undefined> {
    const commit = this.commits.get(oid);
    return commit ? commit.parents[0] : this.context.git.resolve(`${oid}^`);
  }

  async load(version: LedgerVersion, lookBack = LOOK_BACK): Promise<LoadedVersion> {
    const loaded = this.loaded.get(version) ?? (await this.read(version, lookBack));
    this.loaded.delete(version);
    this.loaded.set(version, loaded);
    if (this.loaded.size > SNAPSHOTS_KEPT) this.loaded.delete(this.loaded.keys().next().value as LedgerVersion);
    return loaded;
  }

  async snapshotAt(oid: string | undefined): Promise<Snapshot | undefined> {
    const version = await this.versionAt(oid);
    return version && (await this.load(version)).snapshot;
  }

  private async read(version: LedgerVersion, lookBack: number): Promise<LoadedVersion> {
    const files: StateFile[] = [];
    const unread: [path: string, oid: string][] = [];
    for (const [path, oid] of version.oids) {
      const known = this.latest.get(path);
      if (known?.oid === oid) files.push(known.file);
      else unread.push([path, oid]);
    }
    const blobs = await this.blobs.read(unread.map(([, oid]) => oid));
    let fault: CodificaError | undefined;
    for (const [index, [path, oid]] of unread.entries()) {
      try {
        const file = parseStateFile(path, blobs[index] as Buffer, this.latest.get(path)?.file);
        this.latest.set(path, { oid, file });
        files.push(file);
      } catch (error) {
        if (!isUnreadable(error)) throw error;
        fault = new CodificaError({ ...error.toJSON(), commit: version.commit }, error.exitStatus);
        const older = lookBack > 0 ? await this.versionAt(await this.parentOf(version.commit)) : undefined;
        const standIns = older ? (await this.load(older, lookBack - 1)).snapshot.files : [];
        files.push(...standIns.filter((file) => file.path === path));
      }
    }
    return { snapshot: new Snapshot(version.config, files), fault };
  }
}

function isUnreadable(error: unknown): error is CodificaError {
  return error instanceof CodificaError && error.code !== "git-failed";
}
