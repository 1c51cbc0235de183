/** The one way to write. Each request is planned on the ledger's tip, checked, committed and pushed. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Committed, WriteOptions } from "../api/index.js";
import { ownFolder } from "../git/repository.js";
import { Batch, type WriteAnswer } from "./batch.js";
import { LedgerBranch } from "./branch.js";
import type { Context } from "./context.js";
import type { Draft, ReadyCommit, Write } from "./draft.js";
import { type Evaluation, evaluate } from "./evaluate.js";
import { Followers, follow } from "./followers.js";
import { Leader } from "./leader.js";
import { takeStamp } from "./op-id.js";
import { enterQueue } from "./queue-socket.js";
import { firstOutcome, warnOfRepeat } from "./repeat.js";
import { NO_CHANGE, newRequestId, type Outcome, type WriteRequest } from "./request.js";
import { holdsWriteLock, lockPatience } from "./write-lock.js";
import { committed } from "./writing.js";

export type { Draft };

const MOST_WARNINGS = 20;
/** Part of a queue's name, so that versions whose messages differ never meet. */
const QUEUE_PROTOCOL = 1;

/** Commits one request on the ledger's branch, if the rules allow it. */
export async function transact<Prepared>(request: WriteRequest<Prepared>): Promise<Outcome> {
  return onlyValue(await commitAll([request]));
}

/**
 * Commits requests for one ledger in order, a commit each, with one push. Each is planned on the ledger as those
 * before it left it, and has its own outcome or refusal.
 */
export async function commitAll(requests: readonly WriteRequest[]): Promise<PromiseSettledResult<Outcome>[]> {
  const context = requests[0]?.context;
  if (!context) return [];
  for (const request of requests) request.context.requireActor();
  const branch = await LedgerBranch.find(context, "write");
  const writes = requests.map(
    (request): Write => ({
      ...request,
      pushFirst: request.pushFirst ?? !request.prepare,
      draft: (tip, requireFreshTip) => evaluate(request, { branch, tip, requireFreshTip }),
    }),
  );
  const answers = await commitStamped(context, branch, writes);
  return Promise.allSettled(answers.map((answer, index) => outcomeOf(requests[index] as WriteRequest, branch, answer)));
}

async function outcomeOf(request: WriteRequest, branch: LedgerBranch, answer: WriteAnswer): Promise<Outcome> {
  const written = onlyValue([answer]);
  if (written.repeats) return { ...committed(written), ...(await firstOutcome(request, branch, written.repeats)) };
  const { after, tasks, warnings } = written.draft as Evaluation;
  for (const warning of warnings.slice(0, MOST_WARNINGS)) request.context.warn(warning);
  return { ...committed(written), snapshot: after, tasks };
}

/** What an earlier call with this one's op-id wrote, for a verb whose later calls would make other writes. */
export async function earlierOutcomes(context: Context): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  while (context.options.opId) {
    const outcome = await transact({ id: newRequestId(), context, plan: () => NO_CHANGE });
    if (!outcome.repeated) break;
    outcomes.push(outcome);
  }
  return outcomes;
}

/** Commits what `draft` makes of the tip, with no rules applied. It is for starting a ledger. */
export async function commitOnTip(
  context: Context,
  branch: LedgerBranch,
  { dryRun }: WriteOptions,
  draft: (tip: string | undefined) => Promise<Draft>,
): Promise<Committed> {
  return committed(onlyValue(await commitStamped(context, branch, [{ id: newRequestId(), context, dryRun, draft }])));
}

/**
 * Lands a commit that `build` makes on the tip, and makes again on each new one. That tip may be a commit that goes
 * out in the same push. Gives the commit, or `undefined` if `build` gave none.
 */
export async function landCommit(
  context: Context,
  branch: LedgerBranch,
  build: (tip: string) => Promise<ReadyCommit | undefined>,
): Promise<string | undefined> {
  const write: Write = { id: newRequestId(), context, draft: async (tip) => (tip ? build(tip) : undefined) };
  return onlyValue(await commitWrites(context, branch, [write])).commit ?? undefined;
}

function onlyValue<T>([result]: PromiseSettledResult<T>[]): T {
  if (result?.status === "fulfilled") return result.value;
  throw result?.reason;
}

/** Every write that a verb makes comes through here, so this is where each gets the caller's op-id. */
async function commitStamped(context: Context, branch: LedgerBranch, writes: Write[]): Promise<WriteAnswer[]> {
  const stamps = writes.map((write) => takeStamp(write.context));
  const stamped = writes.map((write, index) => ({ ...write, stamp: stamps[index]?.stamp }));
  const answers = await commitWrites(context, branch, stamped);
  for (const [index, answer] of [...answers.entries()].reverse()) {
    const written = answer.status === "fulfilled" ? answer.value : undefined;
    if (written?.repeats) warnOfRepeat((writes[index] as Write).context, written.repeats);
    if (!written?.commit) stamps[index]?.giveBack();
  }
  return answers;
}

async function commitWrites(context: Context, branch: LedgerBranch, writes: Write[]): Promise<WriteAnswer[]> {
  const batch = new Batch(context, branch, writes);
  const deadline = { at: performance.now() + lockPatience(context).total };
  try {
    while (!batch.isAnswered) {
      if (batch.pause > 0) await sleep(batch.pause);
      batch.pause = 0;
      await leadOrFollow(batch, deadline);
    }
  } catch (error) {
    batch.fail(error);
  }
  return batch.answers;
}

async function leadOrFollow(batch: Batch, deadline: { at: number }): Promise<void> {
  const { context, branch } = batch;
  const followers = new Followers(context);
  const name = JSON.stringify([QUEUE_PROTOCOL, branch.label, context.prefix]);
  const place = mayShare(batch) && (await enterQueue(ownFolder(context.git.repository), name, followers.admit));
  if (place && "socket" in place) return follow(place.socket, batch, deadline);
  try {
    await new Leader(batch, followers).run();
  } finally {
    if (place) place.listener.close();
    followers.dismiss();
  }
}

function mayShare({ context, branch, goesAlone }: Batch): boolean {
  // A leader would wait for the lock that this caller holds, or move the checkout under the commit whose hook this is.
  const isTiedUp = holdsWriteLock(context) || context.env.GIT_INDEX_FILE !== undefined;
  return branch.remote !== undefined && !goesAlone && !isTiedUp;
}
