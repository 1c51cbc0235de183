/** The one way to write: fetch, plan, check, commit, push; and after a lost race, all of it again. */
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Committed, WriteOptions } from "../api/index.js";
import { BackOff } from "./back-off.js";
import { Batch, type Chain } from "./batch.js";
import { LedgerBranch } from "./branch.js";
import { mergeEditsByTask } from "./checkout.js";
import type { Context } from "./context.js";
import type { Draft, Write } from "./draft.js";
import { type Evaluation, evaluate } from "./evaluate.js";
import { publish } from "./publish.js";
import { newRequestId, type Outcome, type WriteRequest } from "./request.js";
import { withWriteLock } from "./write-lock.js";

export type { Draft };

const MOST_WARNINGS = 20;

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
  const evaluations: Evaluation[] = [];
  const writes = requests.map(
    (request, index): Write => ({
      ...request,
      async draft(parent) {
        evaluations[index] = await evaluate(request, branch, parent);
        return evaluations[index];
      },
    }),
  );
  const answers = await commitWrites(context, branch, writes);
  return answers.map((answer, index) => {
    if (answer.status === "rejected") return answer;
    const { after, tasks, warnings } = evaluations[index] as Evaluation;
    for (const warning of warnings.slice(0, MOST_WARNINGS)) writes[index]?.context.warn(warning);
    return { status: "fulfilled", value: { ...answer.value, snapshot: after, tasks } };
  });
}

/** Commits what `draft` makes of the tip, with no rules applied. It is for starting a ledger. */
export async function commitOnTip(
  context: Context,
  branch: LedgerBranch,
  { dryRun }: WriteOptions,
  draft: (tip: string | undefined) => Promise<Draft>,
): Promise<Committed> {
  return onlyValue(await commitWrites(context, branch, [{ id: newRequestId(), context, dryRun, draft }]));
}

function onlyValue<T>([result]: PromiseSettledResult<T>[]): T {
  if (result?.status === "fulfilled") return result.value;
  throw result?.reason;
}

async function commitWrites(
  context: Context,
  branch: LedgerBranch,
  writes: readonly Write[],
): Promise<PromiseSettledResult<Committed>[]> {
  const batch = new Batch(writes);
  const backOff = new BackOff(context);
  let lost: Chain | undefined;
  try {
    while (!batch.isAnswered) {
      const started = context.clock.now();
      lost = await withWriteLock(context, () => attempt(context, branch, batch, lost));
      if (batch.pause > 0) await sleep(batch.pause);
      if (!lost) continue;
      const givenUp = backOff.lose(branch.label);
      if (givenUp) throw givenUp;
      await sleep(backOff.pauseAfter(context.clock.now() - started));
    }
  } catch (error) {
    batch.fail(error);
  }
  return batch.answers;
}

/** One fetch and one push. Gives the chain if it lost the race. */
async function attempt(
  context: Context,
  branch: LedgerBranch,
  batch: Batch,
  lost: Chain | undefined,
): Promise<Chain | undefined> {
  const [tip] = await Promise.all([
    branch.tipForWriting(!lost),
    lost || meanwhile(() => readKnownTip(context, branch)),
  ]);
  const chain: Chain = { tip, head: tip };
  await batch.extend(chain);
  const { head: commit, last } = chain;
  if (!commit || !last) return undefined;
  const { operation, draft } = last;
  const mergeLocalEdits = draft.mergeLocalEdits ?? mergeEditsByTask(context, draft.config);
  const firstOnTip = !lost || lost.tip !== tip;
  const [landed] = await Promise.all([
    publish(context, branch, { commit, parent: tip, operation, mergeLocalEdits, firstOnTip }),
    lost || meanwhile(() => draft.cache?.(commit)),
  ]);
  if (!landed) return chain;
  batch.landed();
  return undefined;
}

/** Work that only saves time later, done while git talks to the remote. */
async function meanwhile(work: () => unknown): Promise<void> {
  await nextTurn();
  await Promise.resolve()
    .then(work)
    .catch(() => {});
}

/** Parses the last tip seen, since the new one is as a rule the same, or a task or two away from it. */
async function readKnownTip({ snapshots }: Context, branch: LedgerBranch): Promise<void> {
  const tip = await branch.knownTip();
  const snapshot = tip ? await snapshots.atCommit(tip) : undefined;
  if (snapshot?.sound) snapshots.parsed.save(snapshot.files, "cold");
}
