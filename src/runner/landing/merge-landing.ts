/**
 * Lands submitted work on the default branch, as one commit on its tip. The branch's own commits stay behind, so
 * what the rules judge here is all that the audit will see.
 */

import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Git } from "../../git/git.js";
import { checkoutsOf } from "../../git/repository.js";
import { mergeEditsByTask } from "../../ledger/checkout.js";
import type { Context } from "../../ledger/context.js";
import { publish } from "../../ledger/publish.js";
import { CONFIG_FILE, type Config } from "../../model/config.js";
import { listOf } from "../../model/eligibility.js";
import { fail } from "../../model/errors.js";
import { isAsset, isStateFile } from "../../model/paths.js";
import type { Task } from "../../model/task.js";
import { digest } from "../../store/cache-folder.js";
import { workTrailer } from "../../work/find-work.js";
import { addWorktree, forgetLostWorktrees, isWorktreeFor } from "../../work/worktrees.js";
import { AttemptFailed, failOnObjections } from "../attempt-failed.js";
import type { LedgerClient } from "../ledger-client.js";
import type { RunnerFolder } from "../runner-folder.js";
import { Worktree, workMessage } from "../workspace/worktree.js";
import type { Landing, SubmittedWork } from "./landing.js";

const MOST_RACES = 100;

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

export class MergeLanding implements Landing {
  readonly #name: string;
  #scratch: Worktree | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly ledger: LedgerClient,
    folder: RunnerFolder,
  ) {
    this.#name = `.merge-${digest(folder.path).slice(0, 8)}`;
  }

  /** One at a time, since all share the scratch worktree. */
  land(request: SubmittedWork): Promise<void> {
    const merged = this.#queue.then(() => this.#land(request));
    this.#queue = merged.catch(() => {});
    return merged;
  }

  /** Removes the scratch worktree, or a killed runner's. Nothing in it is needed. */
  async close(): Promise<void> {
    const { ledger } = this;
    const { repository } = ledger.git;
    this.#scratch = undefined;
    for (const checkout of checkoutsOf(repository))
      if (isWorktreeFor(repository, checkout, this.#name)) await new Worktree(ledger, checkout).discard();
  }

  async #land(request: SubmittedWork): Promise<void> {
    const scratch = await this.#open(request.commit);
    let verified: Candidate | undefined;
    for (let races = 1; races <= MOST_RACES; races++) {
      const started = this.ledger.caller.clock.now();
      const outcome = await this.ledger.locked((context) => this.#try(context, scratch, request, verified));
      if (outcome === "landed") return;
      if (outcome === "overtaken")
        await sleep(Math.random() * Math.min((this.ledger.caller.clock.now() - started) * races, 5000));
      else {
        // Outside the lock, since checks take long and the other workers go on writing.
        await request
          .verify(outcome.config, outcome.task, { top: scratch.checkout.top, root: scratch.root })
          .finally(() => scratch.restore());
        verified = outcome;
      }
    }
    fail("contention", `Others wrote to the default branch first, ${MOST_RACES} times running.`, "Run again.");
  }

  /** Gives a candidate if its checks have to run first. */
  async #try(
    context: Context,
    scratch: Worktree,
    { commit: work, confirm }: SubmittedWork,
    verified: Candidate | undefined,
  ): Promise<"landed" | "overtaken" | Candidate> {
    const { ledger } = this;
    const { git } = context;
    const view = await ledger.read(context);
    const task = confirm(view);
    const { config } = view.snapshot;
    const { ledgerBranch, tip } = await ledger.defaultTip(view, context);
    if (await isSquashedInto(git, work, tip)) return "landed";
    await scratch.resetTo(tip);
    const conflicts = await scratch.merge(work, ["--squash", "--ff"]);
    if (conflicts.length > 0)
      throw new AttemptFailed(`The work conflicts with ${ledgerBranch.label} in ${listOf(conflicts)}.`);
    const changes = await scratch.changesFrom(tip);
    if (changes.length === 0) return "landed";
    const states = changes.map(({ path }) => context.fromRepository(path)).filter((path) => isStateFile(config, path));
    if (states.length > 0) throw new AttemptFailed(`The work changes ${listOf(states)}, which only the ledger may.`);
    failOnObjections(ledger.objections(view.snapshot, task.id, changes));
    const operation = randomBytes(12).toString("hex");
    await scratch.commit(
      workMessage(ledger.agent, task.id, task.title, [`Codifica-Op: ${operation}`, workTrailer(work)]),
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
    const { ledger } = this;
    await this.close();
    const checkout = await ledger.locked(() => {
      forgetLostWorktrees(ledger.git.repository);
      return addWorktree(ledger.git, this.#name, ["--no-checkout", "--detach"], start);
    });
    const scratch = new Worktree(ledger, checkout);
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
