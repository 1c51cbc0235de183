import {
  type BranchMove,
  type Commit,
  type FileChange,
  fetchedRef,
  type Git,
  type GitOptions,
  type LogQuery,
  type MoveObstacle,
  type NewCommit,
  type PushAnswer,
  type TreeFile,
} from "../git.js";
import { moveBranch } from "../move-branch.js";
import { configuredRemotes, hasRefFiles, type Repository, readRef } from "../repository.js";
import { recover } from "../undo-move.js";
import { makeCommit } from "./commit.js";
import { diff, listFiles, log, readBlobs, streamBlobs } from "./objects.js";
import { headOf, systemPlumbing } from "./plumbing.js";
import { GitProcess, splitNul } from "./process.js";
import { defaultBranch, fetchBranch, push } from "./remote.js";
import { isSignedBy } from "./signatures.js";

/** The default back end: the git program. */
export class SystemGit implements Git {
  readonly backEnd = "system";
  readonly process: GitProcess;
  /** What the last push changes, found while it is under way: a checkout is about to follow it. */
  #pushed: { from: string | undefined; to: string; changes: Promise<FileChange[]> } | undefined;
  #signsAlways: Promise<boolean> | undefined;
  #lastBase: { of: string; base: Promise<string | undefined> } | undefined;

  constructor(
    readonly repository: Repository,
    options: GitOptions,
  ) {
    this.process = new GitProcess(repository, options);
  }

  async remotes(): Promise<string[]> {
    if (!/^[ \t]*\[include/im.test(this.repository.configText)) return configuredRemotes(this.repository);
    return (await this.process.line(["remote"])).split("\n").filter(Boolean);
  }

  async ref(name: string): Promise<string | undefined> {
    return hasRefFiles(this.repository) ? readRef(this.repository, name) : this.resolve(name);
  }

  async currentBranch(): Promise<string | undefined> {
    return (await headOf(this.process, this.repository))?.replace(/^refs\/heads\//, "");
  }

  async resolve(revision: string): Promise<string | undefined> {
    const ran = await this.process.attempt(["rev-parse", "-q", "--verify", "--end-of-options", `${revision}^{commit}`]);
    const oid = ran.stdout.toString().trim();
    return ran.status === 0 && /^\w+$/.test(oid) ? oid : undefined;
  }

  async mergeBase(a: string, b: string): Promise<string | undefined> {
    if (a === b) return a;
    // A write asks twice about the same two commits: for a rewritten branch, and before it moves the checkout.
    if (this.#lastBase?.of !== `${a} ${b}`)
      this.#lastBase = { of: `${a} ${b}`, base: this.process.lineIfAny(["merge-base", a, b]) };
    return this.#lastBase.base;
  }

  listFiles(commit: string, paths: readonly string[]): Promise<TreeFile[]> {
    return listFiles(this.process, commit, paths);
  }

  readBlobs(oids: readonly string[]): Promise<Buffer[]> {
    return readBlobs(this.process, oids);
  }

  streamBlobs(oids: readonly string[]): AsyncGenerator<Buffer> {
    return streamBlobs(this.process, oids);
  }

  diff(from: string | undefined, to: string): Promise<FileChange[]> {
    const known = this.#pushed;
    return known && known.from === from && known.to === to ? known.changes : diff(this.process, from, to);
  }

  log(query: LogQuery): Promise<Commit[]> {
    return log(this.process, query);
  }

  async uncommitted(): Promise<string[]> {
    const args = ["status", "--porcelain", "-z", "--no-renames", "--untracked-files=all", "--ignore-submodules=dirty"];
    return splitNul(await this.process.run(args)).map((line) => line.slice(3));
  }

  defaultBranch(remote: string, guesses: readonly string[], timeout?: number): Promise<string | undefined> {
    return defaultBranch(this.process, remote, guesses, timeout);
  }

  async fetch(remote: string, branch: string, timeout?: number): Promise<string | undefined> {
    return (await fetchBranch(this.process, remote, branch, timeout))
      ? this.ref(fetchedRef(remote, branch))
      : undefined;
  }

  commit(commit: NewCommit): Promise<string> {
    return makeCommit(this.process, commit, () => {
      this.#signsAlways ??= this.process
        .lineIfAny(["config", "--type=bool", "commit.gpgSign"])
        .then((value) => value === "true");
      return this.#signsAlways;
    });
  }

  push(remote: string, branch: string, commit: string, tip: string | undefined): Promise<PushAnswer> {
    const answer = push(this.process, remote, branch, commit, tip);
    this.#pushed = { from: tip, to: commit, changes: diff(this.process, tip, commit) };
    this.#pushed.changes.catch(() => {});
    return answer;
  }

  moveBranch(move: BranchMove): Promise<MoveObstacle | undefined> {
    return moveBranch(systemPlumbing(this, this.process), move);
  }

  recover(): Promise<void> {
    return recover(systemPlumbing(this, this.process));
  }

  isSignedBy(commit: string, allowedSigners: Buffer): Promise<boolean> {
    return isSignedBy(this.process, commit, allowedSigners);
  }
}
