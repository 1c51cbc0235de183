/** One caller's writes, from their first attempt until each has its answer. */
import type { PushAnswer } from "../git/git.js";
import type { CodificaError } from "../model/errors.js";
import { BackOff } from "./back-off.js";
import type { LedgerBranch } from "./branch.js";
import type { Chain, ChainOutcome } from "./chain.js";
import { catchUp } from "./checkout.js";
import type { Context } from "./context.js";
import type { Draft, Write } from "./draft.js";
import { type Drafted, type Link, type LinkTerms, linkTo } from "./link.js";
import { findOperation, mayStillLand, mergeFor } from "./publish.js";
import { newRequestId } from "./request.js";

export type WriteAnswer = PromiseSettledResult<Drafted & { attempts: number }>;
type Answered = Extract<Link, { kind: "answer" }>;

interface QueuedWrite {
  write: Write;
  attempts: number;
  answer?: WriteAnswer;
}

/** Answers that hold only if their chain lands. */
interface ProvisionalAnswers {
  tip: string | undefined;
  links: Map<QueuedWrite, Answered>;
  /** The last of our own commits in the chain, if it has one. */
  last?: { commit: string; operation: string; draft: Draft | undefined };
}

const PUSHER_ENDED = "The process that pushed it ended before the answer came.";
const UNKNOWN_FATE: PushAnswer = { outcome: "lost", reason: "other", detail: PUSHER_ENDED };

export class Batch {
  readonly backOff: BackOff;
  /** It shares no push with other callers, and sends its own writes one at a time. */
  goesAlone: boolean;
  /** A write can't go on until the tip is fetched. */
  needsFreshTip: boolean;
  /** How long a write has asked to wait before the next attempt, in milliseconds. */
  pause = 0;
  /** By `performance.now()`: when the writes began, or a push's fate was last lost. A tip fetched later is fresh. */
  waitingSince = performance.now();
  readonly #entries: QueuedWrite[];
  #offer: ProvisionalAnswers | undefined;
  /** Offers whose pusher ended without a verdict. Their push may have landed, or may yet. */
  #doubts: ProvisionalAnswers[] = [];

  constructor(
    readonly context: Context,
    readonly branch: LedgerBranch,
    writes: readonly Write[],
  ) {
    this.#entries = writes.map((write) => ({ write, attempts: 0 }));
    this.backOff = new BackOff(context);
    this.goesAlone = this.isUrgent;
    this.needsFreshTip = writes.some(({ pushFirst, dryRun }) => !pushFirst || dryRun);
  }

  get isUrgent(): boolean {
    return this.#entries.some(({ write }) => write.urgent);
  }

  get isAnswered(): boolean {
    return this.#entries.every(({ answer }) => answer);
  }

  get answers(): WriteAnswer[] {
    return this.#entries.flatMap(({ answer }) => answer ?? []);
  }

  /** The draft of our last commit in the current chain. */
  get lastDraft(): Draft | undefined {
    return this.#offer?.last?.draft;
  }

  /** Parses the last tip seen, while waiting for the true one. That is as a rule the same, or a few tasks away. */
  async warmUp(): Promise<void> {
    const { snapshots } = this.context;
    try {
      const tip = await this.branch.knownTip();
      const snapshot = tip ? await snapshots.atCommit(tip) : undefined;
      if (snapshot?.sound) snapshots.parsed.save(snapshot.files, "cold");
    } catch {
      // The attempt itself will meet whatever is wrong.
    }
  }

  /** Adds a commit to the chain for each write that has no answer yet and changes something. */
  async extend(chain: Chain, terms: LinkTerms): Promise<void> {
    await this.#settleDoubts(chain.tip, terms.isFresh);
    const offer: ProvisionalAnswers = { tip: chain.tip, links: new Map() };
    this.#offer = offer;
    this.needsFreshTip = false;
    for (const entry of this.#entries.filter(({ answer }) => !answer)) {
      if (chain.isFull || (this.goesAlone && offer.last)) break;
      entry.write.context.working.refresh();
      const link = await linkTo(chain, this.branch, entry.write, terms);
      if (link.kind !== "answer") return this.#sitOut(link, terms);
      if (link.isCommitted) {
        const { commit, draft } = (link.result as PromiseFulfilledResult<Drafted>).value;
        offer.last = { commit: commit as string, operation: chain.operation as string, draft };
      }
      // An answer with no commit is final at once only if it rests on the true tip, and on nothing unpushed.
      if (chain.writes > 0) offer.links.set(entry, link);
      else if (!terms.isFresh) {
        offer.links.set(entry, link);
        this.needsFreshTip = true;
      } else if (this.#doubts.length > 0) return this.fail(new Error(PUSHER_ENDED));
      else this.#answer(entry, link);
    }
  }

  #sitOut(link: Exclude<Link, Answered>, { isPusher }: LinkTerms): void {
    if (link.kind === "postponed") this.pause = link.milliseconds;
    else if (link.kind === "needs-fresh-tip") this.needsFreshTip = true;
    else this.goesAlone ||= !isPusher;
  }

  /** Caches the ledger at the chain's head for the next command, if that commit is ours. */
  cacheIfOurs(head: string | undefined): void {
    const last = this.#offer?.last;
    try {
      if (last && last.commit === head) last.draft?.cache?.(head);
    } catch {
      // The next command is only slower.
    }
  }

  /** Ends the current attempt. With no verdict, its fate is unknown. */
  settle(verdict: ChainOutcome | undefined): void {
    const offer = this.#offer;
    this.#offer = undefined;
    if (!offer) return;
    if (!verdict) this.#doubt(offer);
    else if (verdict.kind === "split") this.goesAlone ||= offer.last !== undefined;
    else if (verdict.kind === "landed") {
      this.#doubts = [];
      this.#accept(offer, (branch) => verdict.refusedBranches[branch] ?? { outcome: "accepted" });
      if (offer.last) verdict.warnings.forEach(this.context.warn);
    } else if (verdict.kind === "overtaken") {
      for (const entry of offer.links.keys()) entry.attempts++;
      const givenUp = this.backOff.lose(this.branch.label);
      if (givenUp) this.fail(givenUp);
    }
  }

  /** Ends every write that has no answer yet. One that may have landed is never called refused. */
  fail(reason: unknown): void {
    this.#offer = undefined;
    const last = this.#doubts.at(-1)?.last;
    const error = last ? mayStillLand(this.branch, last, (reason as Error).message) : reason;
    for (const entry of this.#entries) entry.answer ??= { status: "rejected", reason: error };
  }

  /** Ends the write that has our commit in the current chain. Says whether there is one. */
  refuseCommit(reason: CodificaError): boolean {
    const entry = [...(this.#offer?.links ?? [])].find(([, link]) => link.isCommitted)?.[0];
    if (this.#doubts.length > 0) this.fail(reason);
    else if (entry) entry.answer = { status: "rejected", reason };
    return entry !== undefined;
  }

  #doubt(offer: ProvisionalAnswers): void {
    if (!offer.last) return;
    this.#doubts.push(offer);
    this.waitingSince = performance.now();
    // With new ids, a commit of the next attempt can't be mistaken for one of this.
    for (const entry of offer.links.keys()) entry.write = { ...entry.write, id: newRequestId() };
  }

  /** A push is a compare-and-swap on one tip. So once the branch has left that tip, the push has landed or never will. */
  async #settleDoubts(tip: string | undefined, isFresh: boolean): Promise<void> {
    const { context, branch } = this;
    for (const doubt of this.#doubts) {
      if (!tip || !doubt.last || tip === doubt.tip) continue;
      if (await findOperation(context, tip, doubt.tip, doubt.last.operation)) {
        this.#doubts = [];
        this.#accept(doubt, () => UNKNOWN_FATE);
        await catchUp(context, branch, tip, await mergeFor(context, tip, doubt.last.draft));
        return;
      }
      // An older tip may be a replica's late answer.
      const isOlder = doubt.tip !== undefined && (await context.git.mergeBase(doubt.tip, tip)) === tip;
      if (isFresh && !isOlder) this.#doubts = this.#doubts.filter((other) => other !== doubt);
    }
  }

  #accept({ links }: ProvisionalAnswers, fateOf: (branch: string) => PushAnswer): void {
    for (const [entry, link] of links) {
      const { context } = entry.write;
      this.#answer(entry, link);
      context.working.refresh();
      if (!link.isCommitted || !this.branch.remote) continue;
      for (const { branch, onAnswer } of context.options.pushWith ?? []) onAnswer?.(fateOf(branch));
    }
  }

  #answer(entry: QueuedWrite, { result, warnings }: Answered): void {
    const attempts = entry.attempts + 1;
    entry.answer = result.status === "rejected" ? result : { ...result, value: { ...result.value, attempts } };
    warnings.forEach(entry.write.context.warn);
  }
}
