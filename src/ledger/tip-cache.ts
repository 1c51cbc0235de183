/** What this clone knows of a remote branch's tip, so that a read needn't ask the remote every time. */
import type { ReadOptions } from "../api/index.js";
import { fetchedRef } from "../git/git.js";
import { setMirrorRef } from "../git/mirror-ref.js";
import { describeAge } from "../model/time.js";
import { digest } from "../store/cache-folder.js";
import type { Context } from "./context.js";
import { forgetDefaultBranch, readTimeout } from "./default-branch.js";
import { withWriteLock } from "./write-lock.js";

/** How long a read that wasn't asked to fetch waits for the write lock, before it answers from what it has. */
const READ_PATIENCE = { perHolder: 3000, total: 3000 };

/** After so many such fetches the branch counts as busy, and a tip is thought stale once it is so many milliseconds old. */
const BUSY = { moves: 3, age: 1000 };

/** The last exchange with the remote. It failed if the two times differ. */
interface Contact {
  tip?: string;
  triedAt: number;
  fetchedAt?: number;
  /** The remote-tracking ref at the time. When it moves, the caller has pulled or pushed by hand. */
  tracking?: string;
  /** How many fetches in a row have found that the branch had moved. */
  moves?: number;
}

export interface TipOptions extends ReadOptions {
  /** With `fetch`: one that any process of this clone made less than so many milliseconds ago will do. */
  maxAge?: number;
}

export class TipCache {
  readonly #label: string;
  readonly #record: string;
  #base: { pair: string; base: Promise<string | undefined> } | undefined;

  constructor(
    private readonly context: Context,
    private readonly remote: string,
    readonly branch: string,
  ) {
    this.#label = `${remote}/${branch}`;
    this.#record = `tip-${digest(this.#label)}`;
  }

  /** The true tip, now. Call it under the write lock. */
  async fetch(timeout?: number): Promise<string | undefined> {
    const tip = await this.context.git.fetch(this.remote, this.branch, timeout);
    // The default branch may have been renamed.
    if (!tip) forgetDefaultBranch(this.context, this.remote);
    const before = this.#contact();
    await this.remember(tip, before && before.tip !== tip ? (before.moves ?? 0) + 1 : 0);
    return tip;
  }

  /** Like `fetch`, and warns if the branch no longer has what this clone last saw on it. */
  async fetchAndCompare(timeout?: number): Promise<string | undefined> {
    const { git, warn } = this.context;
    const seen = this.#contact()?.tip;
    const tip = await this.fetch(timeout);
    if (seen && tip && (await git.mergeBase(seen, tip).catch(() => seen)) !== seen) {
      warn({
        code: "history-rewritten",
        message: `${this.#label} was rewritten: it no longer has ${seen.slice(0, 8)}, and may have lost writes.`,
        hint: "Check with `codifica status` that you still hold your tasks, and tell a human.",
        commit: seen,
      });
    }
    return tip;
  }

  /** Notes a tip that the remote has just confirmed. */
  async remember(tip: string | undefined, moves = this.#contact()?.moves): Promise<void> {
    try {
      // After a push, this keeps the commit from git's garbage collection.
      if (tip) setMirrorRef(this.context.git.repository, fetchedRef(this.remote, this.branch), tip);
    } catch {
      // The next fetch sets it.
    }
    const now = this.context.clock.now();
    this.#save({ tip, triedAt: now, fetchedAt: now, tracking: await this.#tracking(), moves });
  }

  /** Whether others push so often that a write on the last known tip would most likely be wasted. */
  get isProbablyStale(): boolean {
    const contact = this.#contact();
    return (contact?.moves ?? 0) >= BUSY.moves && !this.#isYoung(contact, BUSY.age);
  }

  /** The tip as last seen, by us or by the caller's own git. The remote is not asked. */
  async known(contact = this.#contact()): Promise<string | undefined> {
    const tracking = await this.#tracking();
    if (contact && contact.tracking === tracking) return contact.tip;
    const ours = contact?.tip ?? (await this.context.git.ref(fetchedRef(this.remote, this.branch)));
    if (!ours || !tracking) return ours ?? tracking;
    return (await this.#sharedBase(ours, tracking)) === tracking ? ours : tracking;
  }

  /** The tip for a read: fetched if the last try is too old, and otherwise or on failure as last seen. */
  async recent({ fetch, offline, maxAge = 0 }: TipOptions, unreachable: boolean): Promise<string | undefined> {
    const { context } = this;
    let contact = this.#contact();
    const known = await this.known(contact);
    if (offline || (fetch && this.#isYoung(contact, maxAge))) return known;
    const tracking = await this.#tracking();
    // A pull or a push by hand that went forward has told us the tip. One that didn't calls for a fetch.
    if (contact && tracking !== contact.tracking && tracking === known && (await this.#follows(known, contact.tip)))
      contact = this.#save({ ...contact, tip: known, tracking });
    let cause = "The remote didn't answer the last fetch";
    if (fetch || !contact || (await this.#isOutdated(contact, known, tracking))) {
      try {
        if (!unreachable) return await this.#fetchForReading(fetch, maxAge);
      } catch (error) {
        cause = (error as Error).message.split("\n")[0]?.replace(/\.$/, "") ?? cause;
      }
      const latest = this.#contact();
      // A writer that held the lock may have fetched for us.
      if (latest && latest.triedAt !== contact?.triedAt && latest.fetchedAt === latest.triedAt) return latest.tip;
      contact = this.#save({ tip: known, triedAt: context.clock.now(), fetchedAt: contact?.fetchedAt, tracking });
    }
    if (contact.fetchedAt !== contact.triedAt) this.#warnOfAge(contact, cause);
    return known;
  }

  #fetchForReading(demanded: boolean | undefined, maxAge: number): Promise<string | undefined> {
    const { context } = this;
    if (!demanded) return withWriteLock(context, () => this.fetchAndCompare(readTimeout(context)), READ_PATIENCE);
    // The lock's last holder may have fetched for us.
    return withWriteLock(context, () =>
      this.#isYoung(this.#contact(), maxAge) ? this.known() : this.fetchAndCompare(),
    );
  }

  #isYoung(contact: Contact | undefined, maxAge: number): boolean {
    return contact !== undefined && Math.abs(this.context.clock.now() - contact.triedAt) < maxAge;
  }

  async #isOutdated(contact: Contact, known: string | undefined, tracking: string | undefined): Promise<boolean> {
    const { snapshots, clock } = this.context;
    if (tracking !== contact.tracking && tracking !== contact.tip) return true;
    const manifest = known ? await snapshots.manifest(known).catch(() => undefined) : undefined;
    const seconds = (manifest?.config ?? this.context.checkoutConfig)?.engine.fetch_seconds ?? 60;
    return Math.abs(clock.now() - contact.triedAt) >= seconds * 1000;
  }

  #warnOfAge({ fetchedAt }: Contact, cause: string): void {
    const { clock, warn } = this.context;
    const age = fetchedAt ? `${describeAge(clock.now() - fetchedAt)} old` : "as old as this clone's last fetch";
    warn({ code: "remote-unreachable", message: `${cause}. This answer is ${age}.`, hint: "--fetch tries again." });
  }

  #contact(): Contact | undefined {
    return this.context.cache.read<Contact>(this.#record);
  }

  #save(contact: Contact): Contact {
    this.context.cache.write(this.#record, contact);
    return contact;
  }

  #tracking(): Promise<string | undefined> {
    return this.context.git.ref(`refs/remotes/${this.#label}`);
  }

  async #follows(tip: string | undefined, older: string | undefined): Promise<boolean> {
    return tip !== undefined && older !== undefined && (await this.#sharedBase(older, tip)) === older;
  }

  #sharedBase(older: string, newer: string): Promise<string | undefined> {
    const { snapshots, git } = this.context;
    if (this.#base?.pair !== older + newer) {
      // The newer commit's files are listed meanwhile, since they are about to be needed.
      snapshots.manifest(newer).catch(() => {});
      this.#base = { pair: older + newer, base: git.mergeBase(older, newer).catch(() => undefined) };
    }
    return this.#base.base;
  }
}
