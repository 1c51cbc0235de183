/** What of a worktree may be pushed. A file that is out of scope or local is in no pushed commit, not even an early one. */
import type { FileChange } from "../../git/git.js";
import { splitNul } from "../../git/system/process.js";
import { isStateFile } from "../../model/paths.js";
import { workMessage } from "../../work/workspace-git.js";
import { localFilesOf } from "../../work/workspace-ignore.js";
import type { LedgerClient, TipView } from "../ledger-client.js";
import type { TaskWorktree } from "./task-worktree.js";
import { RESULT_FILE } from "./workspace.js";

export class Publishable {
  constructor(
    private readonly ledger: LedgerClient,
    private readonly view: TipView,
    private readonly worktree: TaskWorktree,
  ) {}

  /** New files that were copied into the worktree, made by its set-up, or hold a result. */
  local(changes: readonly FileChange[]): string[] {
    const local = new Set([...localFilesOf(this.worktree.checkout), this.ledger.caller.prefix + RESULT_FILE]);
    return changes.filter(({ path, from }) => !from && local.has(path)).map(({ path }) => path);
  }

  stateFiles(changes: readonly FileChange[]): string[] {
    const { config } = this.view.snapshot;
    return changes
      .map(({ path }) => path)
      .filter((path) => isStateFile(config, this.ledger.caller.fromRepository(path)));
  }

  /** Files that the rules don't let this agent change for this task. */
  forbidden(changes: readonly FileChange[]): string[] {
    const { ledger, view, worktree } = this;
    const objected = new Set(ledger.objections(view.snapshot, worktree.id, changes).map(({ file }) => file));
    return changes.map(({ path }) => path).filter((path) => objected.has(ledger.caller.fromRepository(path)));
  }

  /** The files, changed by any commit of `head` that the `published` commits lack, which must not be pushed. */
  async withheldInHistory(head: string, published: readonly string[]): Promise<string[]> {
    const flags = ["--format=", "--name-only", "-z", "-c", "--no-renames", "--no-show-signature", "--ignore-missing"];
    const listed = await this.worktree.git(["log", ...flags, head, "--not", ...published, "--"]);
    const paths = new Set(splitNul(listed).filter(Boolean));
    return this.#withheld([...paths].map((path) => ({ path, from: undefined, to: head, mode: "100644" })));
  }

  /**
   * A commit of the files as they are now, less those that must not be pushed. It follows `pushed`, so that the remote's
   * branch only moves forward. `undefined` if it would have nothing new.
   */
  async checkpoint(base: string, pushed: string | undefined): Promise<string | undefined> {
    const { ledger, worktree } = this;
    const tree = await worktree.snapshot(async (env) => {
      const changes = await worktree.changesFrom(base, env);
      // A pointer to a repository inside this one may name a commit that nobody else has.
      const pointers = changes.filter(({ mode }) => mode === "160000").map(({ path }) => path);
      await worktree.onPaths(["reset", "--quiet", base], [...this.#withheld(changes), ...pointers], env);
    });
    if (tree === (await worktree.line(["rev-parse", `${pushed ?? base}^{tree}`]))) return undefined;
    const hasBase = pushed && (await ledger.caller.git.mergeBase(pushed, base)) === base;
    const parents = [pushed ?? [], hasBase ? [] : base].flat().flatMap((parent) => ["-p", parent]);
    const signs = (await ledger.git.lineIfAny(["config", "--type=bool", "commit.gpgSign"])) === "true";
    const input = workMessage(ledger.agent, worktree.id, "unfinished work");
    return worktree.line(["commit-tree", ...(signs ? ["-S"] : []), ...parents, tree], { input, mayPrompt: true });
  }

  #withheld(changes: readonly FileChange[]): string[] {
    return [...new Set([...this.local(changes), ...this.stateFiles(changes), ...this.forbidden(changes)])];
  }
}
