/**
 * Group commit. One writer in a repository leads: it fetches, gives each follower a turn to add its own commits to the
 * chain, pushes them all, and tells each the verdict. A follower plans, judges and signs in its own process.
 */
import type { Socket } from "node:net";
import { CodificaError } from "../model/errors.js";
import type { Batch } from "./batch.js";
import type { Chain, ChainOutcome } from "./chain.js";
import type { Context } from "./context.js";
import { Channel } from "./queue-socket.js";
import { issueTicket, redeemTicket } from "./queue-ticket.js";
import { lockPatience, withBorrowedLock } from "./write-lock.js";

/** How often the leader shows that it is alive, and how long either side waits for a silent other, in milliseconds. */
const HEARTBEAT = 1000;
const SILENCE = { least: 3000, most: 30_000 };

type FromLeader =
  | { type: "turn"; branch: string; chain: Chain; isFresh: boolean }
  | { type: "verdict"; verdict: ChainOutcome }
  | { type: "alive"; isPacing: boolean };

/** The first message has the ticket and the wait. Each later one answers a turn. */
interface FromFollower {
  ticket?: string;
  /** For how many milliseconds its writes have waited. A duration holds even where the two clocks differ. */
  waited?: number;
  chain?: Chain;
  needsFreshTip?: boolean;
}

type Follower = Channel<FromFollower, FromLeader>;

function silenceAllowed({ gitOptions }: Context): number {
  return Math.min(Math.max(2 * gitOptions.timeout, SILENCE.least), SILENCE.most);
}

/** The leader's side. With no queue to listen on, it simply has no followers. */
export class Followers {
  /** The leader is waiting for `engine.pushes_per_minute`, which doesn't count against a follower's patience. */
  isPacing = false;
  /** A follower can't go on until the tip is fetched. */
  needsFreshTip = false;
  readonly #all: Follower[] = [];
  /** Those who have shown a ticket, each with the latest time at which its writes may have begun. */
  readonly #admitted = new Map<Follower, number>();
  /** When the current attempt's fetch began, if it has one. */
  #fetchBegan: number | undefined;
  /** Those who have had a turn in the current attempt. */
  readonly #served = new Set<Follower>();
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly context: Context) {}

  readonly admit = (socket: Socket): void => {
    const follower: Follower = new Channel(socket);
    this.#all.push(follower);
    void follower.receive(silenceAllowed(this.context)).then((first) => {
      if (redeemTicket(this.context, first?.ticket))
        this.#admitted.set(follower, performance.now() - (first?.waited ?? 0));
      else follower.close();
    });
    this.#heartbeat ??= setInterval(() => {
      for (const follower of this.#all) follower.send({ type: "alive", isPacing: this.isPacing });
    }, HEARTBEAT).unref();
  };

  /** Call it just before a fetch. A tip is fresh only for writes that began before it was fetched. */
  expectFreshTip(): void {
    this.#fetchBegan = performance.now();
    this.needsFreshTip = false;
  }

  /** The next follower that hasn't had a turn in this attempt. */
  get next(): Follower | undefined {
    return this.#all.find(
      (follower) => this.#admitted.has(follower) && !follower.isClosed && !this.#served.has(follower),
    );
  }

  /** Lets one follower extend the chain. One that dies or stalls meanwhile is left out. */
  async giveTurn(follower: Follower, branch: string, chain: Chain): Promise<Chain> {
    this.#served.add(follower);
    const isFresh = this.#fetchBegan !== undefined && (this.#admitted.get(follower) as number) < this.#fetchBegan;
    follower.send({ type: "turn", branch, chain, isFresh });
    const taken = await follower.receive(silenceAllowed(this.context));
    if (!taken?.chain) {
      follower.close();
      return chain;
    }
    this.needsFreshTip ||= taken.needsFreshTip === true;
    return taken.chain;
  }

  announce(verdict: ChainOutcome): void {
    for (const follower of this.#served) follower.send({ type: "verdict", verdict });
    this.#served.clear();
    this.#fetchBegan = undefined;
  }

  /** Those that still have writes choose another leader. */
  dismiss(): void {
    clearInterval(this.#heartbeat);
    for (const follower of this.#all) follower.close();
  }
}

/** The follower's side. Returns when the batch is answered, or has to go on without this leader. */
export async function follow(socket: Socket, batch: Batch, deadline: { at: number }): Promise<void> {
  const { context, branch } = batch;
  const { total } = lockPatience(context);
  const leader = new Channel<FromLeader, FromFollower>(socket);
  let awaitsVerdict = false;
  const ticket = issueTicket(context);
  batch.goesAlone ||= ticket === undefined;
  try {
    leader.send({ ticket, waited: performance.now() - batch.waitingSince });
    await batch.warmUp();
    while (awaitsVerdict || !(batch.isAnswered || batch.goesAlone || batch.pause > 0)) {
      const message = await leader.receive(silenceAllowed(context));
      if (!message) {
        // A leader that is silent but not gone would keep us waiting again.
        batch.goesAlone ||= !leader.isClosed;
        return;
      }
      if (message.type === "verdict") {
        if (message.verdict.kind === "landed") batch.cacheIfOurs(message.verdict.head);
        batch.settle(message.verdict);
        awaitsVerdict = false;
      } else if (message.type === "turn") {
        batch.goesAlone ||= message.branch !== branch.name;
        if (!batch.goesAlone) await takeTurn(leader, batch, message);
        awaitsVerdict = !batch.isAnswered && message.branch === branch.name;
      } else if (message.isPacing) deadline.at = performance.now() + total;
      else if (performance.now() > deadline.at) throw queueTooSlow(total);
    }
  } finally {
    batch.settle(undefined);
    leader.close();
    redeemTicket(context, ticket);
  }
}

async function takeTurn(
  leader: Channel<FromLeader, FromFollower>,
  batch: Batch,
  { chain, isFresh }: { chain: Chain; isFresh: boolean },
): Promise<void> {
  const { context } = batch;
  const started = performance.now();
  await withBorrowedLock(context, () => batch.extend(chain, { isFresh, isPusher: false }));
  leader.send({ chain, needsFreshTip: batch.needsFreshTip });
  // The leader may have stopped waiting, and would again.
  batch.goesAlone ||= performance.now() - started > silenceAllowed(context);
}

function queueTooSlow(waited: number): CodificaError {
  const message = `Another write in this repository has kept this one waiting for ${Math.round(waited / 1000)} s.`;
  return new CodificaError({ code: "contention", message, hint: "Try again when it has finished, or end it." });
}
