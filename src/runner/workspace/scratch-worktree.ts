/** Worktrees on no branch, in which the runner merges, checks and reviews commits. */
import { checkoutsOf } from "../../git/checkouts.js";
import { updateSubmodules } from "../../work/workspace.js";
import { Worktree } from "../../work/workspace-git.js";
import { addWorktree, forgetLostWorktrees, isWorktreeFor } from "../../work/worktrees.js";
import type { LedgerClient } from "../ledger-client.js";

export class ScratchWorktree {
  #worktree: Worktree | undefined;

  constructor(
    private readonly ledger: LedgerClient,
    private readonly name: string,
  ) {}

  /** Gives the worktree with a commit's files, and no others but ignored ones. */
  async at(commit: string, { submodules = true } = {}): Promise<Worktree> {
    const { ledger } = this;
    if (!this.#worktree) {
      await this.remove();
      const checkout = await ledger.locked(() => {
        forgetLostWorktrees(ledger.git.repository);
        return addWorktree(ledger.git, this.name, ["--no-checkout", "--detach"], commit);
      });
      this.#worktree = new Worktree(ledger, checkout);
    }
    await this.#worktree.resetTo(commit);
    if (submodules) await updateSubmodules(ledger.git, this.#worktree.checkout);
    return this.#worktree;
  }

  /** Also removes one that a killed runner left, after saving any edits: a person may have been there since. */
  async remove(): Promise<void> {
    const { ledger } = this;
    const { repository } = ledger.git;
    const own = this.#worktree?.checkout.top;
    this.#worktree = undefined;
    for (const checkout of checkoutsOf(repository).filter((each) => isWorktreeFor(repository, each, this.name))) {
      const worktree = new Worktree(ledger, checkout);
      if (checkout.top !== own && (await worktree.hasEdits())) await worktree.saveEdits();
      await worktree.discard();
    }
  }
}
