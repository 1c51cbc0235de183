/** A task's branch over its attempts: bringing it up to date, gathering the work on it, and pushing it. */
import type { FileChange } from "../git/git.js";
import type { Config } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { fail } from "../model/errors.js";
import { branchFor, isBranchOf, isRefName } from "../model/naming.js";
import { isStateFile } from "../model/paths.js";
import type { Task } from "../model/task.js";
import type { Desk, Look } from "./desk.js";
import { isSquashedInto } from "./merger.js";
import { cut } from "./result.js";
import type { Progress, Seat } from "./seat.js";
import { Setback } from "./setback.js";
import { submissionOf } from "./standing.js";
import type { TaskLog } from "./task-log.js";
import { TaskWorktree } from "./task-worktree.js";

const MOST_PATCH = 20_000;

export interface Gathered {
  commit: string;
  /** Against the default branch, as of the last time that the two met. */
  changes: FileChange[];
  /** State files whose edits were left out. */
  dropped: string[];
}

/** A branch keeps its name when the task's title changes. */
function nameOf(config: Config, task: Task): string {
  const { branch } = submissionOf(task);
  return branch && isRefName(branch) && isBranchOf(branch, task.id) ? branch : branchFor(config, task);
}

export class TaskBranch {
  readonly name: string;
  #worktree: TaskWorktree | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly seat: Seat,
    private readonly log: TaskLog,
    private readonly task: Task,
    config: Config,
  ) {
    this.name = seat.progressOf(task.id)?.branch ?? nameOf(config, task);
  }

  get progress(): Progress {
    return this.seat.progressOf(this.task.id) ?? { id: this.task.id, branch: this.name };
  }

  keep(changed: Partial<Progress>): void {
    this.seat.keep({ ...this.progress, ...changed });
  }

  /** With `update`, a branch that has work on it already is made ready for another attempt. */
  async open(look: Look, update: boolean): Promise<TaskWorktree> {
    const { desk, name, task } = this;
    const first = task.state_transitions.filter(({ to }) => to === "in_progress").length < 2;
    const { ledgerBranch, tip } = await desk.code(look);
    if (!isRefName(name) || name === ledgerBranch.name || name === look.snapshot.config.engine.branch)
      fail("config-invalid", `${name} can't be a task's branch.`, "A human has to correct rules.branch_pattern.");
    const theirs = ledgerBranch.remote && !first ? await this.#fetch(ledgerBranch.remote) : undefined;
    const existed = await desk.caller.git.ref(`refs/heads/${name}`);
    const worktree = await TaskWorktree.open(desk, task.id, name, theirs ?? tip);
    this.#worktree = worktree;
    if (update && (existed || theirs)) await this.#update(worktree, look, tip, theirs);
    return worktree;
  }

  /** Commits what the command left. Its edits of the state files go to the log instead: they could undo a claim. */
  async gather(worktree: TaskWorktree, look: Look): Promise<Gathered> {
    const { caller } = this.desk;
    await worktree.stage();
    const { tip } = await this.desk.code(look);
    const base = await this.#base(worktree, tip);
    const all = await worktree.changesFrom(base);
    const isState = ({ path }: FileChange): boolean => isStateFile(look.snapshot.config, caller.fromRepository(path));
    const dropped = all.filter(isState).map(({ path }) => path);
    if (dropped.length > 0) {
      this.log.say(`These edits of the ledger are left out:\n${await worktree.patch(base, undefined, dropped)}`);
      await worktree.putBack(base, dropped);
    }
    const commit = await worktree.commitStaged(this.task.title);
    return { commit, changes: all.filter((change) => !isState(change)), dropped };
  }

  /** Commits what is there, and removes the worktree if that made it safe. */
  async putAway(look: Look, gathered = false): Promise<void> {
    try {
      const worktree = this.#worktree ?? (await TaskWorktree.find(this.desk, this.task.id, this.name));
      if (!worktree) return;
      if (!this.#worktree) await worktree.mend();
      if (!gathered) await this.gather(worktree, look);
      if (!(await worktree.removeIfSafe()))
        this.log.say(`${worktree.checkout.top} is kept: the branch lacks some of it.`);
    } catch (error) {
      this.log.say(`The worktree is kept. ${(error as Error).message}`);
    }
  }

  /** Says why the remote refused, if it did. Commits that others pushed to the branch are never overwritten. */
  async push(look: Look, commit: string): Promise<string | undefined> {
    const { desk, name } = this;
    const { git } = desk.caller;
    const { remote } = await desk.codeHome(look);
    if (!remote) return undefined;
    let answer = await git.push(remote, name, commit, this.progress.pushed);
    if (answer.outcome !== "accepted") {
      const theirs = await this.#fetch(remote);
      if (theirs && theirs !== this.progress.pushed && (await git.mergeBase(theirs, commit)) !== theirs)
        return `${remote}/${name} has commits that this work lacks.`;
      answer = await git.push(remote, name, commit, theirs);
    }
    if (answer.outcome === "lost")
      fail("remote-unreachable", `${remote} didn't answer the push of ${name}: ${answer.detail}`, "Run again later.");
    if (answer.outcome === "rejected") return `${remote} refused ${name}: ${answer.detail}`;
    this.keep({ pushed: commit });
    return undefined;
  }

  /** Makes sure that this clone has a submitted commit, which another may have pushed. */
  async require(look: Look, commit: string | undefined): Promise<string> {
    const { desk } = this;
    const find = async (): Promise<string | undefined> => commit && desk.caller.git.resolve(commit);
    const here = await find();
    const { remote } = await desk.codeHome(look);
    if (!here && remote) await this.#fetch(remote);
    const found = here ?? (await find());
    if (!found) throw new Setback(`The submitted commit is not on ${this.name}.`);
    return found;
  }

  async #update(worktree: TaskWorktree, look: Look, tip: string, theirs: string | undefined): Promise<void> {
    try {
      await this.gather(worktree, look);
    } catch (error) {
      // What the last attempt left unfinished is for this one to finish.
      if (error instanceof Setback && !error.details.final) return;
      throw error;
    }
    if (theirs && theirs !== this.progress.pushed) await this.#bringIn(worktree, theirs);
    if (theirs) this.keep({ pushed: theirs });
    await this.#takeOutForbidden(worktree, look, tip);
    if (await isSquashedInto(this.desk.caller.git, await worktree.head(), tip)) await worktree.startOverFrom(tip);
    else await this.#bringIn(worktree, tip);
  }

  /** The command never meets conflict markers. It gets the other side's file, and is told what to do again. */
  async #bringIn(worktree: TaskWorktree, commit: string): Promise<void> {
    const [before, base] = [await worktree.head(), await this.#base(worktree, commit)];
    if (base === commit) return;
    await worktree.bringIn(commit, async (paths) => {
      const { paths: earlier = [], patch = "" } = this.progress.undone ?? {};
      this.log.say(`A conflict undoes the changes to ${listOf(paths)}. They are in ${before}.`);
      const whole = cut(patch + (await worktree.patch(base, before, paths)), MOST_PATCH);
      this.keep({ undone: { paths: [...new Set([...earlier, ...paths])], patch: whole, head: before } });
    });
    const { undone } = this.progress;
    if (undone?.head === before) this.keep({ undone: { ...undone, head: await worktree.head() } });
  }

  /** The branch becomes one commit without those files, so that they are never pushed, not even in its history. */
  async #takeOutForbidden(worktree: TaskWorktree, { snapshot }: Look, tip: string): Promise<void> {
    const { desk, task } = this;
    if (!this.progress.setback?.forbidden) return;
    const base = await this.#base(worktree, tip);
    const changes = await worktree.changesFrom(base);
    // A human may have widened the scope since.
    const objected = new Set(desk.objections(snapshot, task.id, changes).map(({ file }) => file));
    const paths = changes.map(({ path }) => path).filter((path) => objected.has(desk.caller.fromRepository(path)));
    if (paths.length === 0) return;
    this.log.say(`Putting back ${listOf(paths)}. The attempt that changed them is ${await worktree.head()}.`);
    await worktree.uncommit(base);
    await worktree.putBack(base, paths);
    await worktree.commitStaged(task.title);
  }

  #fetch(remote: string): Promise<string | undefined> {
    return this.desk.locked(({ git }) => git.fetch(remote, this.name));
  }

  async #base(worktree: TaskWorktree, commit: string): Promise<string> {
    const base = await this.desk.caller.git.mergeBase(await worktree.head(), commit);
    if (!base) throw new Setback(`${this.name} has no history in common with the default branch.`, { final: true });
    return base;
  }
}
