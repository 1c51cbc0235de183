import { CodificaError, fail } from "../../model/errors.js";
import type {
  BranchMove,
  Commit,
  FileChange,
  Git,
  GitOptions,
  LogQuery,
  MoveObstacle,
  NewCommit,
  PushAnswer,
  TreeFile,
} from "../git.js";
import { moveBranch } from "../move-branch.js";
import { redact } from "../redact.js";
import { configuredRemotes, hashOf, hasRefFiles, type Repository, readRef, readSymbolicRef } from "../repository.js";
import { recover } from "../undo-move.js";
import { cannot, USE_GIT } from "./cannot.js";
import type { Store } from "./store.js";

type Parts = typeof import("./parts.js");

/** The back end for a machine with no git program. The library loads only when refs alone don't give the answer. */
export class IsomorphicGit implements Git {
  readonly backEnd = "isomorphic";
  #store: Store | undefined;

  constructor(
    readonly repository: Repository,
    private readonly options: GitOptions,
  ) {}

  private checkFormat(): void {
    if (hashOf(this.repository) === "sha256") cannot("read a SHA-256 repository");
    if (!hasRefFiles(this.repository)) cannot("read refs that are stored as a reftable");
  }

  private async use<T>(work: (parts: Parts, store: Store) => Promise<T>): Promise<T> {
    this.checkFormat();
    const parts = await import("./parts.js");
    this.#store ??= new parts.Store(this.repository, this.options);
    try {
      return await work(parts, this.#store);
    } catch (error) {
      if (error instanceof CodificaError || (error as NodeJS.ErrnoException).syscall) throw error;
      if (parts.isMissing(error)) this.#store.explainMissing();
      const message = `isomorphic-git failed: ${redact(String((error as Error).message ?? error), this.options.env)}`;
      return fail("git-failed", message, USE_GIT);
    }
  }

  async remotes(): Promise<string[]> {
    this.checkFormat();
    if (!/^[ \t]*\[include/im.test(this.repository.configText)) return configuredRemotes(this.repository);
    return this.use(async (_, store) => (await store.settings()).remotes());
  }

  async ref(name: string): Promise<string | undefined> {
    return readRef(this.repository, name);
  }

  async currentBranch(): Promise<string | undefined> {
    return readSymbolicRef(this.repository.gitDir, "HEAD")?.replace(/^refs\/heads\//, "");
  }

  resolve(revision: string): Promise<string | undefined> {
    return this.use((parts, store) => parts.resolve(store, revision));
  }

  async mergeBase(a: string, b: string): Promise<string | undefined> {
    return a === b ? a : this.use((parts, store) => parts.mergeBase(store, a, b));
  }

  listFiles(commit: string, paths: readonly string[]): Promise<TreeFile[]> {
    return this.use((parts, store) => parts.listFiles(store, commit, paths));
  }

  async readBlobs(oids: readonly string[]): Promise<Buffer[]> {
    return oids.length === 0 ? [] : this.use((_, store) => store.blobs(oids));
  }

  diff(from: string | undefined, to: string): Promise<FileChange[]> {
    return this.use((parts, store) => parts.diff(store, from, to));
  }

  log(query: LogQuery): Promise<Commit[]> {
    return this.use((parts, store) => parts.log(store, query));
  }

  uncommitted(): Promise<string[]> {
    return this.use((parts, store) => parts.uncommitted(store));
  }

  defaultBranch(remote: string, guesses: readonly string[], timeout?: number): Promise<string | undefined> {
    return this.use((parts, store) => parts.defaultBranch(store, remote, guesses, timeout));
  }

  fetch(remote: string, branch: string, timeout?: number): Promise<string | undefined> {
    return this.use((parts, store) => parts.fetchBranch(store, remote, branch, timeout));
  }

  commit(commit: NewCommit): Promise<string> {
    return this.use((parts, store) => parts.makeCommit(store, commit));
  }

  push(remote: string, branch: string, commit: string, tip: string | undefined): Promise<PushAnswer> {
    return this.use((parts, store) => parts.push(store, remote, branch, commit, tip));
  }

  moveBranch(move: BranchMove): Promise<MoveObstacle | undefined> {
    return this.use((parts, store) => moveBranch(parts.plumbing(this, store), move));
  }

  recover(): Promise<void> {
    return this.use((parts, store) => recover(parts.plumbing(this, store)));
  }

  async isSignedBy(): Promise<boolean> {
    return cannot("verify a signature, which engine.signers asks for");
  }
}
