/** Git in one of the runner's worktrees. Nothing here reaches any other checkout. */
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { FileChange } from "../../git/git.js";
import type { Checkout } from "../../git/repository.js";
import { parseChanges, RAW_DIFF } from "../../git/system/objects.js";
import { type GitRunOptions, gitFailed, type Ran, splitNul } from "../../git/system/process.js";
import type { Agent } from "../../model/actor.js";
import type { LedgerClient } from "../ledger-client.js";
import { cut } from "../result.js";

/** Settings with which git would do more than it is asked to. */
const PLAIN = ["maintenance.auto=false", "gc.auto=0", "rerere.enabled=false", "submodule.recurse=false"].flatMap(
  (setting) => ["-c", setting],
);
const DISCARDED = ".discarded-";

/** Only the words of `subject` are kept. A title's other characters could skip CI or close an issue. */
export function workMessage(agent: Agent, id: string, subject: string, trailers: readonly string[] = []): string {
  const words = subject.replace(/[^\p{L}\p{M}\p{N},.'_/+-]+/gu, " ").trim();
  const lines = [`Codifica-Actor: ${agent}`, `Codifica-Task: ${id}`, ...trailers];
  return `${id}: ${cut(words, 100) || "work"}\n\n${lines.join("\n")}\n`;
}

export class Worktree {
  constructor(
    protected readonly ledger: LedgerClient,
    readonly checkout: Checkout,
  ) {}

  /** The ledger's folder in this worktree. */
  get root(): string {
    return join(this.checkout.top, this.ledger.caller.prefix).replace(/[\\/]$/, "");
  }

  /** Git is told where it is, since an agent may have removed the file that says so. */
  async attempt(args: readonly string[], options: GitRunOptions = {}): Promise<Ran> {
    const { checkout, ledger } = this;
    const env = { ...(await ledger.identity()), GIT_DIR: checkout.gitDir, GIT_WORK_TREE: checkout.top };
    return ledger.git.attempt([...PLAIN, ...args], { ...options, checkout, env });
  }

  async git(args: readonly string[], options?: GitRunOptions): Promise<Buffer> {
    const ran = await this.attempt(args, options);
    return ran.status === 0 ? ran.stdout : gitFailed(args, ran);
  }

  /** For a command that takes its paths on stdin, where there is no limit to their number. */
  async onPaths(args: readonly string[], paths: readonly string[]): Promise<void> {
    await this.git([...args, "--pathspec-from-file=-", "--pathspec-file-nul"], { input: paths.join("\0") });
  }

  /** Makes the index and the files those of a commit. Ignored files, such as installed packages, stay. */
  async resetTo(commit: string): Promise<void> {
    await this.git(["reset", "--quiet", "--hard", commit, "--"]);
  }

  /** Drops whatever isn't committed. */
  async restore(): Promise<void> {
    await this.resetTo("HEAD");
    await this.git(["clean", "--quiet", "--force", "-d"]);
  }

  /** How the index differs from a commit. */
  async changesFrom(commit: string): Promise<FileChange[]> {
    return parseChanges(await this.git(["diff-index", "--cached", ...RAW_DIFF, commit, "--"]));
  }

  /** Commits the index. It may be signed, and so may wait on a signing program. */
  async commit(message: string): Promise<void> {
    const flags = ["--quiet", "--allow-empty", "--cleanup=whitespace", "--file=-"];
    await this.git(["-c", "i18n.commitEncoding=UTF-8", "commit", ...flags], { input: message, mayPrompt: true });
  }

  /** Merges a commit into the index and the files, and gives the paths in conflict. */
  async merge(commit: string, flags: readonly string[]): Promise<string[]> {
    const args = ["merge", "--quiet", "--no-autostash", "--no-verify-signatures", ...flags, commit];
    const ran = await this.attempt(args);
    const conflicts = ran.status === 0 ? [] : await this.conflicts();
    return ran.status === 0 || conflicts.length > 0 ? conflicts : gitFailed(args, ran);
  }

  async conflicts(): Promise<string[]> {
    const lines = splitNul(await this.git(["ls-files", "-z", "--unmerged"]));
    return [...new Set(lines.map((line) => line.slice(line.indexOf("\t") + 1)))];
  }

  /** The folder goes in one step. Had a kill left half of it, the missing files would pass for an agent's work. */
  async discard(): Promise<void> {
    const { top, gitDir } = this.checkout;
    const folder = dirname(top);
    await this.ledger.locked(async () => {
      if (existsSync(top)) renameSync(top, join(folder, DISCARDED + randomBytes(6).toString("hex")));
      rmSync(gitDir, { recursive: true, force: true });
    });
    try {
      for (const name of readdirSync(folder).filter((each) => each.startsWith(DISCARDED)))
        await rm(join(folder, name), { recursive: true, force: true });
      await this.ledger.locked(async () => rmdirSync(folder));
    } catch {
      // The folder has other worktrees. What can't be deleted now is tried again with the next.
    }
  }
}
