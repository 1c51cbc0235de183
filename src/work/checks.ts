/** Runs a task's checks. A task only names them: the commands come from the configuration, which is for humans. */

import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { unlocated } from "../git/system/process.js";
import type { Context } from "../ledger/context.js";
import type { Config } from "../model/config.js";
import { CodificaError, fail } from "../model/errors.js";
import type { Task } from "../model/task.js";
import type { ProcessRequest } from "../process/executor.js";
import { OrphanGuard } from "../process/orphan-guard.js";
import { Supervisor } from "../process/supervisor.js";
import { problemOf } from "../rules/judge.js";
import type { Work } from "./find-work.js";

/** How much of a failed check's output is shown. */
const TAIL = { lines: 40, characters: 4000 };

type Verifiable = Pick<Task, "id" | "verify">;

/** Runs one check's command. `failure` ends the sentence "The check …", and is absent if it passed. */
export type RunCheck = (
  command: string,
  name: string,
  timeoutSeconds?: number,
) => Promise<{ failure: string | undefined; output: string }>;

/** A task's checks as the configuration defines them. Throws `verify-failed` if it lacks one. */
export function checksOf(
  { engine }: Config,
  task: Verifiable,
): { name: string; command: string; timeout_seconds?: number }[] {
  return [...new Set(task.verify)].map((name) => {
    const check = Object.hasOwn(engine.checks ?? {}, name) ? engine.checks?.[name] : undefined;
    if (check !== undefined) return typeof check === "string" ? { name, command: check } : { ...check, name };
    const message = `${task.id} is verified by ${name}, which engine.checks doesn't have.`;
    return fail("verify-failed", message, "A human has to correct one of them.", { task: task.id });
  });
}

/**
 * Runs a task's checks in order, and throws `verify-failed` at the first that fails. `config` has to be
 * that of the ledger's tip, never a checkout's.
 */
export async function runChecks(config: Config, task: Verifiable, run: RunCheck): Promise<void> {
  for (const { name, command, timeout_seconds } of checksOf(config, task)) {
    const { failure, output } = await run(command, name, timeout_seconds);
    if (failure === undefined) continue;
    const lines = stripVTControlCharacters(output.slice(-TAIL.characters)).trimEnd().split(/\r?\n/);
    const message = [`The check ${name} of ${task.id} ${failure}.`, ...lines.slice(-TAIL.lines)].join("\n").trimEnd();
    throw new CodificaError({ ...problemOf("verify-failed", message), task: task.id });
  }
}

/** Runs checks in the shell, in `cwd`: the ledger's root in the checkout that holds the work. */
export function inShell({ cwd, env, signal }: Pick<ProcessRequest, "cwd" | "env" | "signal">): RunCheck {
  return async (command, _name, timeoutSeconds) => {
    // A check that can be stopped has its own process group, which Ctrl-C doesn't reach. The guard ends it with us.
    const guard = timeoutSeconds || signal ? new OrphanGuard() : undefined;
    try {
      return await new Supervisor(guard).run({
        command,
        cwd,
        env: unlocated(env),
        signal,
        timeoutSeconds,
        output() {},
      });
    } finally {
      guard?.close();
    }
  };
}

interface DueChecks {
  config: Config;
  task: Task;
  work: Work;
}

/** Which checks have passed for one write, and which it still needs. */
export class WriteChecks {
  readonly #passed = new Set<string>();
  due: DueChecks | undefined;

  /** While this is true the write proposes no change, so that checks run outside the transaction and its lock. */
  get areDue(): boolean {
    return this.due !== undefined;
  }

  /** A write calls this for each task that it hands in, at each attempt. */
  demand(config: Config, task: Task, work: Work): void {
    if (checksOf(config, task).some(({ command }) => !this.#passed.has(`${work.contentId} ${command}`)))
      this.due ??= { config, task, work };
  }

  pass({ config, task, work }: DueChecks): void {
    for (const { command } of checksOf(config, task)) this.#passed.add(`${work.contentId} ${command}`);
    this.due = undefined;
  }
}

/** With no `checks`, it is a dry run. */
export type CheckedWrite<T> = (checks?: Pick<WriteChecks, "demand" | "areDue">) => Promise<T>;

/** Makes a write once its checks have passed. They run once, however often the write is planned. */
export async function afterChecks<T>(context: Context, write: CheckedWrite<T>): Promise<T> {
  const checks = new WriteChecks();
  for (;;) {
    const result = await write(checks);
    const { due } = checks;
    if (!due) return result;
    // Nothing runs for a write that a rule would refuse anyway.
    await write();
    await runDue(context, due);
    checks.pass(due);
  }
}

async function runDue(context: Context, due: DueChecks): Promise<void> {
  const { config, task, work } = due;
  if (context.options.runChecks) return context.options.runChecks(config, task, work.commit);
  const env = { ...context.env, CODIFICA_TASK: task.id };
  const { signal, onStart } = context.options.checks ?? {};
  const run = inShell({ cwd: await folderOf(context, due), env, signal });
  await runChecks(config, task, (...check) => {
    onStart?.(check[1]);
    return run(...check);
  });
}

/** The caller may hand in a branch from another checkout, and the checks have to see that branch's files. */
export async function folderOf({ git, root, prefix }: Context, { task, work }: DueChecks): Promise<string> {
  const { branch, commit } = work;
  if (!branch || !commit || branch === (await git.currentBranch())) return root;
  const head = await git.ref("HEAD");
  const merged = head !== undefined && (await git.mergeBase(head, commit)) === commit;
  const submitted = task.state === "to_be_tested";
  const checkout = (await git.checkouts()).find((each) => each.branch === branch);
  if (checkout && !(merged && submitted)) return join(checkout.top, prefix);
  // After a squash, submitted work is here though its commit is not.
  if (merged || submitted) return root;
  const message = `The checks of ${task.id} can't run: its work is on ${branch}, which is not checked out.`;
  return fail("verify-failed", message, "Switch to that branch, then hand the task in again.", { task: task.id });
}
