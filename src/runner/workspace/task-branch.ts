/** A task's branch over its attempts: bringing it up to date, gathering the work on it, and pushing it. */

import type { FileChange } from "../../git/git.js";
import { listOf } from "../../model/eligibility.js";
import { fail } from "../../model/errors.js";
import { isRefName } from "../../model/naming.js";
import { isStateFile } from "../../model/paths.js";
import type { Task } from "../../model/task.js";
import { AttemptFailed } from "../attempt-failed.js";
import { isSquashedInto } from "../landing/merge-landing.js";
import type { LedgerClient, TipView } from "../ledger-client.js";
import { cut } from "../result.js";
import type { ProgressRecord } from "../runner-folder.js";
import type { TaskLog } from "../task-log.js";
import { TaskWorktree } from "./task-worktree.js";
import type { CollectedWork, WorkFolder, Workspace } from "./workspace.js";

const MOST_PATCH = 20_000;

export class TaskBranch implements Workspace {
  #worktree: TaskWorktree | undefined;

  constructor(
    private readonly ledger: LedgerClient,
    private readonly log: TaskLog,
    private readonly task: Task,
    private readonly progress: ProgressRecord,
  ) {}

  get branch(): string {
    return this.progress.current.branch;
  }

  async open(view: TipView, update: boolean): Promise<WorkFolder> {
    const { ledger, branch, task } = this;
    const first = task.state_transitions.filter(({ to }) => to === "in_progress").length < 2;
    const { ledgerBranch, tip } = await ledger.defaultTip(view);
    if (!isRefName(branch) || branch === ledgerBranch.name || branch === view.snapshot.config.engine.branch)
      fail("config-invalid", `${branch} can't be a task's branch.`, "A human has to correct rules.branch_pattern.");
    const theirs = ledgerBranch.remote && !first ? await this.#fetch(ledgerBranch.remote) : undefined;
    const existed = await ledger.caller.git.ref(`refs/heads/${branch}`);
    const worktree = await TaskWorktree.open(ledger, task.id, branch, theirs ?? tip);
    this.#worktree = worktree;
    if (update && (existed || theirs)) await this.#update(worktree, view, tip, theirs);
    return { top: worktree.checkout.top, root: worktree.root };
  }

  withChangesUndone<T>(action: () => Promise<T>): Promise<T> {
    return this.#opened.withChangesUndone(action);
  }

  /** Commits what the command left. Its edits of the state files go to the log instead: they could undo a claim. */
  async collect(view: TipView): Promise<CollectedWork> {
    const worktree = this.#opened;
    const { caller } = this.ledger;
    await worktree.stage();
    const { tip } = await this.ledger.defaultTip(view);
    const base = await this.#base(worktree, tip);
    const all = await worktree.changesFrom(base);
    const isState = ({ path }: FileChange): boolean => isStateFile(view.snapshot.config, caller.fromRepository(path));
    const dropped = all.filter(isState).map(({ path }) => path);
    if (dropped.length > 0) {
      this.log.say(`These edits of the ledger are left out:\n${await worktree.patch(base, undefined, dropped)}`);
      await worktree.putBack(base, dropped);
    }
    const commit = await worktree.commitStaged(this.task.title);
    return { commit, changes: all.filter((change) => !isState(change)), dropped };
  }

  async dispose(view: TipView, collected = false): Promise<void> {
    try {
      const worktree = this.#worktree ?? (await TaskWorktree.find(this.ledger, this.task.id, this.branch));
      if (!worktree) return;
      if (!this.#worktree) await worktree.repair();
      this.#worktree = worktree;
      if (!collected) await this.collect(view);
      if (!(await worktree.removeIfSafe()))
        this.log.say(`${worktree.checkout.top} is kept: the branch lacks some of it.`);
    } catch (error) {
      this.log.say(`The worktree is kept. ${(error as Error).message}`);
    }
  }

  /** Commits that others pushed to the branch are never overwritten. */
  async push(view: TipView, commit: string): Promise<string | undefined> {
    const { ledger, branch: name } = this;
    const { git } = ledger.caller;
    const { remote } = await ledger.defaultBranch(view);
    if (!remote) return undefined;
    let answer = await git.push(remote, name, commit, this.progress.current.pushed);
    if (answer.outcome !== "accepted") {
      const theirs = await this.#fetch(remote);
      if (theirs && theirs !== this.progress.current.pushed && (await git.mergeBase(theirs, commit)) !== theirs)
        return `${remote}/${name} has commits that this work lacks.`;
      answer = await git.push(remote, name, commit, theirs);
    }
    if (answer.outcome === "lost")
      fail("remote-unreachable", `${remote} didn't answer the push of ${name}: ${answer.detail}`, "Run again later.");
    if (answer.outcome === "rejected") return `${remote} refused ${name}: ${answer.detail}`;
    this.progress.save({ pushed: commit });
    return undefined;
  }

  async fetchSubmitted(view: TipView, commit: string | undefined): Promise<string> {
    const { ledger } = this;
    const find = async (): Promise<string | undefined> => commit && ledger.caller.git.resolve(commit);
    const here = await find();
    const { remote } = await ledger.defaultBranch(view);
    if (!here && remote) await this.#fetch(remote);
    const found = here ?? (await find());
    if (!found) throw new AttemptFailed(`The submitted commit is not on ${this.branch}.`);
    if (!(await ledger.caller.git.ref(`refs/heads/${this.branch}`)))
      await ledger.git.run(["update-ref", `refs/heads/${this.branch}`, found, ""]);
    return found;
  }

  get #opened(): TaskWorktree {
    return this.#worktree ?? fail("internal", `${this.task.id} has no worktree yet.`, "Please report this.");
  }

  async #update(worktree: TaskWorktree, view: TipView, tip: string, theirs: string | undefined): Promise<void> {
    try {
      await this.collect(view);
    } catch (error) {
      // What the last attempt left unfinished is for this one to finish.
      if (error instanceof AttemptFailed && !error.details.final) return;
      throw error;
    }
    if (theirs && theirs !== this.progress.current.pushed) await this.#bringIn(worktree, theirs);
    if (theirs) this.progress.save({ pushed: theirs });
    await this.#takeOutForbidden(worktree, view, tip);
    if (await isSquashedInto(this.ledger.caller.git, await worktree.head(), tip)) await worktree.startOverFrom(tip);
    else await this.#bringIn(worktree, tip);
  }

  /** The command never meets conflict markers. It gets the other side's file, and is told what to do again. */
  async #bringIn(worktree: TaskWorktree, commit: string): Promise<void> {
    const [before, base] = [await worktree.head(), await this.#base(worktree, commit)];
    if (base === commit) return;
    await worktree.bringIn(commit, async (paths) => {
      const { paths: earlier = [], patch = "" } = this.progress.current.undone ?? {};
      this.log.say(`A conflict undoes the changes to ${listOf(paths)}. They are in ${before}.`);
      const whole = cut(patch + (await worktree.patch(base, before, paths)), MOST_PATCH);
      this.progress.save({ undone: { paths: [...new Set([...earlier, ...paths])], patch: whole, head: before } });
    });
    const { undone } = this.progress.current;
    if (undone?.head === before) this.progress.save({ undone: { ...undone, head: await worktree.head() } });
  }

  /** The branch becomes one commit without those files, so that they are never pushed, not even in its history. */
  async #takeOutForbidden(worktree: TaskWorktree, { snapshot }: TipView, tip: string): Promise<void> {
    const { ledger, task } = this;
    if (!this.progress.current.failure?.forbidden) return;
    const base = await this.#base(worktree, tip);
    const changes = await worktree.changesFrom(base);
    // A human may have widened the scope since.
    const objected = new Set(ledger.objections(snapshot, task.id, changes).map(({ file }) => file));
    const paths = changes.map(({ path }) => path).filter((path) => objected.has(ledger.caller.fromRepository(path)));
    if (paths.length === 0) return;
    this.log.say(`Putting back ${listOf(paths)}. The attempt that changed them is ${await worktree.head()}.`);
    await worktree.uncommit(base);
    await worktree.putBack(base, paths);
    await worktree.commitStaged(task.title);
  }

  #fetch(remote: string): Promise<string | undefined> {
    return this.ledger.locked(({ git }) => git.fetch(remote, this.branch));
  }

  async #base(worktree: TaskWorktree, commit: string): Promise<string> {
    const base = await this.ledger.caller.git.mergeBase(await worktree.head(), commit);
    if (!base)
      throw new AttemptFailed(`${this.branch} has no history in common with the default branch.`, { final: true });
    return base;
  }
}
