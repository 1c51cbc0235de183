/**
 * Lands submitted work on the default branch, as one commit on its tip. The branch's own commits stay behind, so
 * what the rules judge here is all that the audit will see.
 */

import type { Context } from "../../ledger/context.js";
import { newRequestId } from "../../ledger/request.js";
import { landCommit } from "../../ledger/transaction.js";
import { CONFIG_FILE, type Config } from "../../model/config.js";
import { listOf } from "../../model/eligibility.js";
import { isAsset, isStateFile } from "../../model/paths.js";
import type { Task } from "../../model/task.js";
import { digest } from "../../store/cache-folder.js";
import { workTrailer } from "../../work/find-work.js";
import { workMessage } from "../../work/workspace-git.js";
import { AttemptFailed, failOnObjections } from "../attempt-failed.js";
import type { LedgerClient, TipView } from "../ledger-client.js";
import type { RunnerFolder } from "../runner-folder.js";
import { ScratchWorktree } from "../workspace/scratch-worktree.js";
import { isOnDefaultBranch } from "./landed.js";
import type { Landing, SubmittedWork } from "./landing.js";

/** A merge on one tip, with the task and the configuration that say which checks it has to pass. */
interface CandidateMerge {
  commit: string;
  operation: string;
  config: Config;
  task: Task;
}

export class MergeLanding implements Landing {
  /** Merges are made in one worktree and checked in another, which keeps its installed packages between tasks. */
  readonly #merging: ScratchWorktree;
  readonly #checking: ScratchWorktree;
  #opened: Promise<unknown> | undefined;
  #checked: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly ledger: LedgerClient,
    folder: RunnerFolder,
  ) {
    const runner = digest(folder.path).slice(0, 8);
    this.#merging = new ScratchWorktree(ledger, `.merge-${runner}`);
    this.#checking = new ScratchWorktree(ledger, `.check-${runner}`);
  }

  /** Work with checks lands one at a time, since each merge calls for the next one's checks again. The rest share pushes. */
  land(work: SubmittedWork): Promise<void> {
    const landed = this.#checked.then(() => this.#land(work));
    if (work.hasChecks) this.#checked = landed.catch(() => {});
    return landed;
  }

  async close(): Promise<void> {
    await this.#merging.remove();
    await this.#checking.remove();
  }

  async #land(work: SubmittedWork): Promise<void> {
    this.#opened ??= this.#merging.at(work.commit, { submodules: false });
    await this.#opened.catch((error) => {
      this.#opened = undefined;
      throw error;
    });
    // The checks run outside the write, since they take long and the other workers go on writing.
    for (let due = await this.#publish(work, undefined); due; due = await this.#publish(work, due)) {
      const worktree = await this.#checking.at(due.commit);
      await work.verify(due.config, due.task, worktree.folder).finally(() => worktree.dropEdits());
    }
  }

  /** Lands the merge if `verified` covers it. Otherwise gives the merge that has to be checked first. */
  async #publish(work: SubmittedWork, verified: CandidateMerge | undefined): Promise<CandidateMerge | undefined> {
    const { ledger } = this;
    // Work with checks lands one at a time, so the others can't join its push.
    if (!work.hasChecks) await ledger.gate.pass(work.id);
    const context = ledger.newContext();
    const apart = work.view.snapshot.config.engine.branch ?? context.checkoutConfig?.engine.branch;
    const before = apart ? await ledger.read() : undefined;
    const branch = await ledger.defaultBranch(before ?? work.view);
    let due: CandidateMerge | undefined;
    await landCommit(context, branch, async (tip) => {
      const view = before ?? (await ledger.readAt(tip)) ?? work.view;
      const candidate = await this.#merge(work, view, tip, branch.label);
      const isChecked = !candidate?.task.verify.length || (verified && (await covers(context, verified, candidate)));
      due = isChecked ? undefined : candidate;
      return isChecked ? candidate : undefined;
    });
    return due;
  }

  /** Makes one commit of the work on `tip`. `undefined` if `tip` has the work already. */
  async #merge(work: SubmittedWork, view: TipView, tip: string, label: string): Promise<CandidateMerge | undefined> {
    const { ledger } = this;
    const task = work.confirm(view);
    const { config } = view.snapshot;
    if (await isOnDefaultBranch(ledger.caller, view, work.commit, tip)) return undefined;
    const scratch = await this.#merging.at(tip, { submodules: false });
    const conflicts = await scratch.merge(work.commit, ["--squash", "--ff"]);
    if (conflicts.length > 0) throw new AttemptFailed(`The work conflicts with ${label} in ${listOf(conflicts)}.`);
    const changes = await scratch.changesFrom(tip);
    if (changes.length === 0) return undefined;
    const paths = changes.map(({ path }) => ledger.caller.fromRepository(path));
    const states = paths.filter((path) => isStateFile(config, path));
    if (states.length > 0) throw new AttemptFailed(`The work changes ${listOf(states)}, which only the ledger may.`);
    failOnObjections(ledger.objections(view.snapshot, task.id, changes));
    const operation = newRequestId();
    const trailers = [`Codifica-Op: ${operation}`, workTrailer(work.commit)];
    await scratch.commit(workMessage(ledger.agent, task.id, task.title, trailers));
    return { commit: await scratch.line(["rev-parse", "HEAD"]), operation, config, task };
  }
}

/** Ledger commits arrive all the time, and don't call for the checks to run again. Any other change does. */
async function covers(context: Context, verified: CandidateMerge, next: CandidateMerge): Promise<boolean> {
  const checks = ({ config, task }: CandidateMerge): string =>
    JSON.stringify(task.verify.map((name) => config.engine.checks?.[name]));
  if (checks(verified) !== checks(next)) return false;
  const { config } = next;
  return (await context.git.diff(verified.commit, next.commit))
    .map(({ path }) => context.fromRepository(path))
    .every((path) => path === CONFIG_FILE || isStateFile(config, path) || isAsset(config, path));
}
