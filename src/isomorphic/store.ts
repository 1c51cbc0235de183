/** A repository's objects, through the library. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { CommitObject, PromiseFsClient, TreeEntry } from "isomorphic-git";
import type { GitOptions } from "../git/git.js";
import { type Repository, shallowCommits } from "../git/repository.js";
import type { GitSettings } from "../git/settings.js";
import { readSettings } from "../git/settings-files.js";
import { cannot } from "./cannot.js";
import { fileSystem } from "./file-system.js";
import { Errors, readBlob, readCommit, readTree } from "./isomorphic.vendor.js";

export function isMissing(error: unknown): boolean {
  return error instanceof Errors.NotFoundError;
}

export class Store {
  /** What every call of the library takes. */
  readonly where: { fs: PromiseFsClient; gitdir: string; cache: object };
  /** The commits at which a shallow clone's history is cut. */
  readonly shallow: ReadonlySet<string>;
  private readonly commits = new Map<string, CommitObject>();
  readonly settings: GitSettings;

  constructor(
    readonly repository: Repository,
    readonly options: GitOptions,
  ) {
    this.where = { fs: fileSystem(repository), gitdir: repository.commonDir, cache: {} };
    this.settings = readSettings(repository, options.env, false);
    this.shallow = shallowCommits(repository);
  }

  /** As git shows it: a commit at a shallow boundary has no parents. */
  async commit(oid: string): Promise<CommitObject> {
    let commit = this.commits.get(oid);
    if (!commit) {
      ({ commit } = await readCommit({ ...this.where, oid }));
      if (this.shallow.has(oid)) commit.parent = [];
      this.commits.set(oid, commit);
    }
    return commit;
  }

  /** The entries of a tree or of a commit's tree, by name. */
  async tree(oid: string | undefined): Promise<Map<string, TreeEntry>> {
    const entries = oid ? (await readTree({ ...this.where, oid })).tree : [];
    return new Map(entries.map((entry) => [entry.path, entry]));
  }

  async blobs(oids: readonly string[]): Promise<Buffer[]> {
    const blobs: Buffer[] = [];
    for (const oid of oids) blobs.push(Buffer.from((await readBlob({ ...this.where, oid })).blob));
    return blobs;
  }

  /** Throws if it is the kind of clone that keeps some objects elsewhere. */
  explainMissing(): void {
    const { commonDir } = this.repository;
    if (existsSync(join(commonDir, "objects/info/alternates")))
      cannot("read the objects that this clone borrows from another (objects/info/alternates)");
    if (this.settings.promisor()) cannot("fetch the objects that a partial clone left out");
  }
}
