/** The loop of the process that pushes: take a tip, chain everyone's commits on it, push; after a lost race, again. */
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { CodificaError } from "../model/errors.js";
import type { Batch } from "./batch.js";
import type { LedgerBranch } from "./branch.js";
import type { Chain, ChainOutcome } from "./chain.js";
import type { Context } from "./context.js";
import type { Followers } from "./followers.js";
import { indexLandedKeys } from "./op-id.js";
import { Pace } from "./pacing.js";
import { mergeFor, publishChain } from "./publish.js";
import { withWriteLock } from "./write-lock.js";

/** A pause to take between attempts, with the write lock free. */
interface Pause {
  milliseconds: number;
  onEnd?(): void;
}

export class Leader {
  private readonly context: Context;
  private readonly branch: LedgerBranch;
  private readonly pace: Pace;
  /** Whether the next attempt may use the last known tip, and let the push say if that was stale. */
  #mayPushFirst = true;
  #hasFetched = false;
  /** The tip on which the last push failed. */
  #lostOn: { tip: string | undefined } | undefined;

  constructor(
    private readonly batch: Batch,
    private readonly followers: Followers,
  ) {
    this.context = batch.context;
    this.branch = batch.branch;
    this.pace = new Pace(batch.context);
  }

  /** Leads until this process's own writes are answered, or ask for a pause. */
  async run(): Promise<void> {
    const { batch, followers } = this;
    while (!batch.isAnswered && batch.pause === 0) {
      const pause = await withWriteLock(this.context, () => this.#attempt());
      if (!pause || batch.isAnswered) continue;
      followers.isPacing = pause.onEnd !== undefined;
      await sleep(pause.milliseconds);
      followers.isPacing = false;
      pause.onEnd?.();
    }
  }

  async #attempt(): Promise<Pause | undefined> {
    const { batch, followers, branch } = this;
    const started = performance.now();
    const { tip, isFresh } = await this.#takeTip();
    const wait = batch.isUrgent || !branch.remote ? 0 : await this.pace.waitNeeded(branch.name, tip);
    let chain: Chain = { tip, isGuess: !isFresh, head: tip, writes: 0, opKeys: [], branches: [] };
    await batch.extend(chain, { isFresh, isPusher: true });
    const isWorthGoingOn = (): boolean => (wait > 0 ? chain.writes === 0 : !chain.isFull);
    // Without a commit of our own to test it, a tip that may be stale is of no use to anyone.
    const isShared = !batch.goesAlone && (isFresh || chain.writes > 0);
    for (let next = followers.next; isShared && next && isWorthGoingOn(); next = followers.next) {
      chain = await followers.giveTurn(next, branch.name, chain);
    }
    if (chain.writes === 0 || wait > 0) {
      this.#conclude({ kind: "withdrawn" });
      return chain.writes > 0 ? { milliseconds: wait, onEnd: this.pace.startWaiting() } : undefined;
    }
    const verdict = await this.#push(chain);
    this.#conclude(verdict);
    return verdict.kind === "overtaken" ? this.#backOff(chain, performance.now() - started) : undefined;
  }

  async #takeTip(): Promise<{ tip: string | undefined; isFresh: boolean }> {
    const { batch, followers, branch } = this;
    const mayGuess = this.#mayPushFirst && !batch.needsFreshTip && !followers.needsFreshTip;
    this.#mayPushFirst = false;
    const known = mayGuess ? await branch.likelyTip() : undefined;
    if (known) return { tip: known, isFresh: false };
    const isFirst = !this.#hasFetched;
    this.#hasFetched = true;
    followers.expectFreshTip();
    const [tip] = await Promise.all([branch.tipForWriting(isFirst), isFirst && meanwhile(() => batch.warmUp())]);
    return { tip, isFresh: true };
  }

  async #push(chain: Chain): Promise<ChainOutcome> {
    const { context, batch, branch } = this;
    const lostBefore = this.#lostOn;
    const firstOnTip = !lostBefore || lostBefore.tip !== chain.tip;
    const mergeLocalEdits = await mergeFor(context, chain.tip, batch.lastDraft);
    const takeBack = this.pace.notePush();
    const release = context.warnings.hold();
    const published = publishChain(context, branch, chain, { mergeLocalEdits, firstOnTip });
    await Promise.allSettled([published, meanwhile(() => batch.cacheIfOurs(chain.head))]);
    const warnings = release();
    const result = await published;
    switch (result.kind) {
      case "landed":
        this.#mayPushFirst = true;
        indexLandedKeys(context, chain);
        return { kind: "landed", head: chain.head, refusedBranches: result.refusedBranches, warnings };
      case "refused":
        return this.#afterRefusal(chain, result.error);
      case "unconfirmed":
        // Followers get no verdict either. They will find out from the branch.
        batch.settle(undefined);
        throw new Error(result.detail);
      default:
        this.#lostOn = { tip: chain.tip };
        if (result.kind === "stale") takeBack();
        // That the last known tip was out of date is no lost race.
        return { kind: result.kind === "stale" && chain.isGuess && !lostBefore ? "withdrawn" : "overtaken" };
    }
  }

  /** Followers try for themselves, since their credentials and their patience may differ from ours. */
  #afterRefusal({ writes }: Chain, error: CodificaError): ChainOutcome {
    if (error.code === "remote-unreachable") this.batch.fail(error);
    else if (writes > 1 || !this.batch.refuseCommit(error)) return { kind: "split" };
    return { kind: "withdrawn" };
  }

  #conclude(verdict: ChainOutcome): void {
    this.followers.announce(verdict);
    this.batch.settle(verdict);
  }

  async #backOff({ tip, writes }: Chain, attemptTime: number): Promise<Pause> {
    const milliseconds = this.batch.backOff.pauseAfter(attemptTime, writes);
    // Finding out that the race was lost may have fetched the new tip already.
    this.#mayPushFirst = milliseconds < attemptTime / 8 && (await this.branch.knownTip()) !== tip;
    return { milliseconds };
  }
}

/** Work that only saves time later, done while git talks to the remote. */
async function meanwhile(work: () => unknown): Promise<void> {
  await nextTurn();
  await Promise.resolve()
    .then(work)
    .catch(() => {});
}
