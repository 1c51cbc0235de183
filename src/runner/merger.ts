/**
 * Lands submitted work on the default branch, as one commit on its tip. The branch's own commits stay behind, so
 * what the rules judge here is all that the audit will see.
 */

import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Git } from "../git/git.js";
import { checkoutsOf } from "../git/repository.js";
import { mergeEditsByTask } from "../ledger/checkout.js";
import type { Context } from "../ledger/context.js";
import { publish } from "../ledger/publish.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { fail } from "../model/errors.js";
import { isAsset, isStateFile } from "../model/paths.js";
import type { Task } from "../model/task.js";
import { digest } from "../store/cache-folder.js";
import { workTrailer } from "../work/find-work.js";
import { addWorktree, forgetLostWorktrees, isWorktreeFor } from "../work/worktrees.js";
import type { Desk, Look } from "./desk.js";
import type { Seat } from "./seat.js";
import { refuse, Setback } from "./setback.js";
import { Worktree, workMessage } from "./worktree.js";

const MOST_RACES = 100;

export interface MergeRequest {
  /** The submitted commit. */
  commit: string;
  /** Gives the task, or throws if it is not to be merged any more. */
  confirm(look: Look): Task;
  /** Runs the task's checks in a folder. */
  verify(config: Config, task: Task, folder: string): Promise<void>;
}

/** A merge, and the checks that it has to pass or has passed. */
interface Candidate {
  commit: string;
  config: Config;
  task: Task;
}

/** Whether the default branch has a commit of the runner's that stands for this one. */
export async function isSquashedInto(git: Git, commit: string, tip: string): Promise<boolean> {
  return (await git.log({ include: [tip], exclude: [commit], mentioning: workTrailer(commit) })).length > 0;
}

export class Merger {
  readonly #name: string;
  #scratch: Worktree | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly desk: Desk,
    seat: Seat,
  ) {
    this.#name = `.merge-${digest(seat.folder).slice(0, 8)}`;
  }

  /** One at a time. Work that is there already is left as it is. */
  merge(request: MergeRequest): Promise<void> {
    const merged = this.#queue.then(() => this.#land(request));
    this.#queue = merged.catch(() => {});
    return merged;
  }

  /** Removes the scratch worktree, or a killed runner's. Nothing in it is needed. */
  async close(): Promise<void> {
    const { desk } = this;
    const { repository } = desk.git;
    this.#scratch = undefined;
    for (const checkout of checkoutsOf(repository))
      if (isWorktreeFor(repository, checkout, this.#name)) await new Worktree(desk, checkout).discard();
  }

  async #land(request: MergeRequest): Promise<void> {
    const scratch = await this.#open(request.commit);
    let verified: Candidate | undefined;
    for (let races = 1; races <= MOST_RACES; races++) {
      const started = Date.now();
      const outcome = await this.desk.locked((context) => this.#try(context, scratch, request, verified));
      if (outcome === "landed") return;
      if (outcome === "overtaken") await sleep(Math.random() * Math.min((Date.now() - started) * races, 5000));
      else {
        // Outside the lock, since checks take long and the other workers go on writing.
        await request.verify(outcome.config, outcome.task, scratch.root).finally(() => scratch.restore());
        verified = outcome;
      }
    }
    fail("contention", `Others wrote to the default branch first, ${MOST_RACES} times running.`, "Run again.");
  }

  /** Gives a candidate if its checks have to run first. */
  async #try(
    context: Context,
    scratch: Worktree,
    { commit: work, confirm }: MergeRequest,
    verified: Candidate | undefined,
  ): Promise<"landed" | "overtaken" | Candidate> {
    const { desk } = this;
    const { git } = context;
    const look = await desk.look(context);
    const task = confirm(look);
    const { config } = look.snapshot;
    const { ledgerBranch, tip } = await desk.code(look, context);
    if (await isSquashedInto(git, work, tip)) return "landed";
    await scratch.resetTo(tip);
    const conflicts = await scratch.merge(work, ["--squash", "--ff"]);
    if (conflicts.length > 0)
      throw new Setback(`The work conflicts with ${ledgerBranch.label} in ${listOf(conflicts)}.`);
    const changes = await scratch.changesFrom(tip);
    if (changes.length === 0) return "landed";
    const states = changes.map(({ path }) => context.fromRepository(path)).filter((path) => isStateFile(config, path));
    if (states.length > 0) throw new Setback(`The work changes ${listOf(states)}, which only the ledger may.`);
    refuse(desk.objections(look.snapshot, task.id, changes));
    const operation = randomBytes(12).toString("hex");
    await scratch.commit(
      workMessage(desk.agent, task.id, task.title, [`Codifica-Op: ${operation}`, workTrailer(work)]),
    );
    const commit = (await scratch.git(["rev-parse", "HEAD"])).toString().trim();
    const candidate = { commit, config, task };
    if (task.verify.length > 0 && !(verified && (await covers(context, verified, candidate)))) return candidate;
    const landed = await publish(context, ledgerBranch, {
      commit,
      parent: tip,
      operation,
      mergeLocalEdits: mergeEditsByTask(context, config),
    });
    return landed ? "landed" : "overtaken";
  }

  async #open(start: string): Promise<Worktree> {
    if (this.#scratch) return this.#scratch;
    const { desk } = this;
    await this.close();
    const checkout = await desk.locked(() => {
      forgetLostWorktrees(desk.git.repository);
      return addWorktree(desk.git, this.#name, ["--no-checkout", "--detach"], start);
    });
    const scratch = new Worktree(desk, checkout);
    await scratch.resetTo(start);
    this.#scratch = scratch;
    return scratch;
  }
}

/** Ledger commits arrive all the time, and don't call for the checks to run again. Any other change does. */
async function covers(context: Context, verified: Candidate, next: Candidate): Promise<boolean> {
  const checks = ({ config, task }: Candidate): string =>
    JSON.stringify(task.verify.map((name) => config.engine.checks?.[name]));
  if (checks(verified) !== checks(next)) return false;
  const { config } = next;
  return (await context.git.diff(verified.commit, next.commit))
    .map(({ path }) => context.fromRepository(path))
    .every((path) => path === CONFIG_FILE || isStateFile(config, path) || isAsset(config, path));
}
