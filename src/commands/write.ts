/** Makes commands of pure writes, by running them as requests. */

import type { SubmitInput, WriteOptions, Written } from "../api/index.js";
import type { Context } from "../ledger/context.js";
import { loadFormerIds } from "../ledger/former-ids.js";
import { unpublishedWarning } from "../ledger/hand-edits.js";
import { otherLedgersOf } from "../ledger/reading.js";
import { NO_CHANGE, newRequestId, type Outcome } from "../ledger/request.js";
import { transact } from "../ledger/transaction.js";
import { oneTask, waitPastAgentsSecond, writingOn } from "../ledger/writing.js";
import { isAgent } from "../model/actor.js";
import { CodificaError } from "../model/errors.js";
import type { OtherLedgers } from "../model/other-ledgers.js";
import { applyPlan, tasksOf } from "../operations/apply-plan.js";
import type { Valid } from "../operations/input.js";
import { withRenewals } from "../operations/leasing.js";
import type { OwnInput, WriteOperation } from "../operations/operation.js";
import type { PathChange } from "../rules/change.js";
import { afterChecks, type CheckedWrite } from "../work/checks.js";
import { checksSeeCommit, type HandIn, prepareHandIn, warnAfterHandIn } from "../work/hand-in.js";
import { PullRequestStep } from "../work/pull-request-step.js";
import { placeAttachments } from "./attachments.js";
import { type Command, writeHeader } from "./command.js";

export function writer<Input extends WriteOptions, Data = Written>(
  operation: WriteOperation<Input>,
  answer?: (outcome: Outcome, context: Context, input: Valid<Input>) => Data | Promise<Data>,
): Command<Input, Data> {
  return {
    ...writeHeader(operation),
    async run(context, input) {
      const outcome = await perform(context, operation, input);
      return answer ? answer(outcome, context, input) : (oneTask(outcome) as Data);
    },
  };
}

interface Prepared {
  attachments: Awaited<ReturnType<typeof placeAttachments>>;
  handIn?: HandIn;
  otherLedgers?: OtherLedgers;
}

/** Runs a write operation as a request, with what it needs from outside the ledger. */
export async function perform<Input extends WriteOptions>(
  context: Context,
  operation: WriteOperation<Input>,
  input: Valid<Input>,
): Promise<Outcome> {
  const { id, attach = [], dryRun, branch, pr } = input as Partial<Valid<SubmitInput>>;
  const requestId = newRequestId();
  const pullRequest = new PullRequestStep(context);
  let last: HandIn | undefined;
  let others: Promise<OtherLedgers | undefined> | undefined;
  let onCommit: Promise<boolean> | undefined;
  const write: CheckedWrite<Outcome> = (checks) =>
    transact<Prepared>({
      id: requestId,
      context,
      dryRun: !checks,
      pushFirst: true,
      preconditions: context.options.preconditions,
      async prepare(base) {
        const { snapshot, tip, requireFreshTip } = base;
        if (operation.makesIds) await loadFormerIds(context, base);
        const to = operation.handsIn;
        const task = to && id !== undefined ? snapshot.task(id) : undefined;
        // Which checks to run is never decided on a tip that may be stale.
        if (task?.verify.length) requireFreshTip();
        last = to && task && (await prepareHandIn({ context, snapshot }, tip, task, { to, branch }));
        if (last?.needsChecks) checks?.demand(snapshot.config, last.task, last.work);
        if (last && task?.state === "in_progress" && task.verify.length > 0) {
          // Asked before the checks run, since they may leave files behind.
          onCommit ??= checksSeeCommit(context, snapshot, last);
          if (await onCommit) last.record.checks = [...new Set(task.verify)];
        }
        if (last && to === "to_be_tested" && !pr) pullRequest.demand(snapshot.config, last);
        const attachments = await placeAttachments(context, snapshot, tip, id ?? "", attach);
        await waitPastAgentsSecond(context, snapshot, id);
        if (operation.starts) others ??= otherLedgersOf(context, snapshot, { fetch: true });
        return { attachments, handIn: last, otherLedgers: await others };
      },
      plan({ snapshot }, { attachments, handIn, otherLedgers }, now) {
        const writing = { ...writingOn(context, snapshot, now), attachments, otherLedgers, work: handIn?.record };
        const given = pullRequest.url ? { ...input, pr: pullRequest.url } : input;
        const plan = operation.plan(writing, given as Valid<OwnInput<Input>>);
        if (checks && (checks.areDue || pullRequest.isDue)) return NO_CHANGE;
        const files = applyPlan(snapshot, withRenewals(writing, plan));
        for (const { path, bytes, isNew } of attachments) if (isNew) files.set(path, bytes);
        const work = handIn && new Map([[handIn.task.id, handIn.facts]]);
        return { subject: plan.subject, tasks: tasksOf(plan), files, workPaths: pathsToJudge(context, handIn), work };
      },
    });
  const outcome = await (dryRun ? write() : afterChecks(context, pullRequest.before(write))).catch((error) =>
    explainUnknownTask(context, error),
  );
  if (last) await warnAfterHandIn(context, outcome.snapshot, last);
  return outcome;
}

/** Scope binds agents, and one that completes another's merged task has no files of its own in it. */
function pathsToJudge({ actor }: Context, handIn: HandIn | undefined): PathChange[] {
  return isAgent(actor) && handIn?.task.owner === actor ? handIn.work.paths : [];
}

/** A task that the caller can see in their own file, and the tip doesn't have. */
async function explainUnknownTask(context: Context, error: unknown): Promise<never> {
  const config = context.checkoutConfig;
  if (error instanceof CodificaError && error.code === "task-unknown" && config) {
    const entry = (await context.snapshots.inWorkingTree(config).catch(() => undefined))?.entry(error.task ?? "");
    const message = `${error.task} is in your copy of ${entry?.file.path}, but not in the published ledger.`;
    if (entry)
      throw new CodificaError({
        ...unpublishedWarning([entry.file.path]),
        message,
        task: error.task,
        line: entry.line,
      });
  }
  throw error;
}
