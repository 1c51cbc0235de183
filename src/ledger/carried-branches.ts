/** The other branches of a push. One that the remote refuses is left behind, so that the ledger's commits still go. */
import type { Git, PushFailure } from "../git/git.js";
import { pushHint } from "../git/push-failure.js";
import { CodificaError } from "../model/errors.js";
import type { CarriedBranch } from "./chain.js";

export class CarriedBranches {
  readonly refused: Record<string, PushFailure> = {};
  /** The error to end the push with, once a required branch has been refused. */
  error: CodificaError | undefined;

  constructor(
    private readonly git: Git,
    private readonly remote: string,
    /** Those that are still to go. */
    public pending: readonly CarriedBranch[],
  ) {}

  /** Deals with a refusal that names one of these branches, or their number. Says whether it was such a one. */
  async answerFor(failure: PushFailure): Promise<boolean> {
    if (failure.reason === "no-atomic" && this.pending.length > 0) {
      await this.#pushOneByOne();
      return true;
    }
    const blamed = this.pending.filter(({ branch }) => branch === failure.branch);
    this.leave(blamed, failure);
    return blamed.length > 0;
  }

  leave(branches: readonly CarriedBranch[], failure: PushFailure): void {
    this.pending = this.pending.filter((each) => !branches.includes(each));
    for (const { branch, required } of branches) {
      this.refused[branch] = failure;
      if (required) this.error ??= this.#errorFor(branch, failure);
    }
  }

  /** They go before the ledger's commits, which must never speak of work that isn't there. */
  async #pushOneByOne(): Promise<void> {
    for (const each of this.pending) {
      const answer = await this.git.push(this.remote, each.branch, each.commit, each.expected);
      if (answer.outcome !== "accepted") this.leave([each], answer);
    }
    this.pending = [];
  }

  #errorFor(branch: string, failure: PushFailure): CodificaError {
    const { remote } = this;
    if (failure.reason === "stale") {
      const message = `${remote}/${branch} has moved meanwhile. Nothing was written.`;
      return new CodificaError({ code: "contention", message, hint: "Fetch it, and try again." });
    }
    const message = `${remote} refused the push to ${branch}: ${failure.detail}`;
    return new CodificaError({ code: "push-refused", message, hint: pushHint(failure, remote, branch) });
  }
}
