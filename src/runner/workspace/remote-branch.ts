/** The remote's copy of a task's branch. Commits that others pushed to it are never overwritten. */
import { fail } from "../../model/errors.js";
import { uploadLargeFiles } from "../../work/workspace-lfs.js";
import type { LedgerClient } from "../ledger-client.js";
import type { ProgressRecord } from "../runner-folder.js";

export class RemoteBranch {
  constructor(
    private readonly ledger: LedgerClient,
    private readonly remote: string,
    private readonly progress: ProgressRecord,
  ) {}

  fetch(): Promise<string | undefined> {
    return this.ledger.locked(({ git }) => git.fetch(this.remote, this.progress.current.branch));
  }

  /** Whether the runner pushed this commit, or has taken it into its work. */
  isKnown(commit: string): boolean {
    const { pushed, checkpoint } = this.progress.current;
    return commit === pushed || commit === checkpoint;
  }

  /** Says why the remote refused, if it did. */
  async push(commit: string): Promise<string | undefined> {
    const { remote } = this;
    const { caller } = this.ledger;
    const { git } = caller;
    const { branch, pushed } = this.progress.current;
    await uploadLargeFiles(caller, remote, commit);
    let answer = await git.push(remote, branch, commit, pushed);
    if (answer.outcome !== "accepted") {
      const theirs = await this.fetch();
      if (theirs && !this.isKnown(theirs) && (await git.mergeBase(theirs, commit)) !== theirs)
        return `${remote}/${branch} has commits that this work lacks.`;
      answer = await git.push(remote, branch, commit, theirs);
    }
    if (answer.outcome === "lost")
      fail("remote-unreachable", `${remote} didn't answer the push of ${branch}: ${answer.detail}`, "Run again later.");
    if (answer.outcome === "rejected") return `${remote} refused ${branch}: ${answer.detail}`;
    this.progress.save({ pushed: commit });
    return undefined;
  }
}
