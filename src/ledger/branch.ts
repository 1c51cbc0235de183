/** Where the ledger lives: one branch, on a remote or in this repository. */

import type { ReadOptions } from "../api/index.js";
import { fetchedRef } from "../git/git.js";
import { setMirrorRef } from "../git/mirror-ref.js";
import { hasRefFiles, readSymbolicRef } from "../git/repository.js";
import { CONFIG_FILE, type Engine } from "../model/config.js";
import { CodificaError, fail } from "../model/errors.js";
import { describeAge } from "../model/time.js";
import { digest } from "../store/cache-folder.js";
import type { Context } from "./context.js";
import { withWriteLock } from "./write-lock.js";

/** How long the remote's default branch is remembered. */
const DEFAULT_BRANCH_AGE = 600_000;
/** A read that wasn't asked to fetch would rather answer from what it has than wait. */
const READ_TIMEOUT = 10_000;
const READ_PATIENCE = { perHolder: 3000, total: 3000 };

interface Contact {
  tip?: string;
  triedAt: number;
  fetchedAt?: number;
  /** The remote-tracking ref at the time. When it moves, the caller has pulled or pushed by hand. */
  tracking?: string;
}

export class LedgerBranch {
  /** The branch, where a configuration names it. Otherwise the ledger is on the default one. */
  ownBranch: string | undefined;
  #base: { pair: string; base: Promise<string | undefined> } | undefined;

  private constructor(
    private readonly context: Context,
    readonly remote: string | undefined,
    private defaultBranch: string,
    /** Whether the configuration on the default branch may name another. */
    private readonly followsPointer: boolean,
    /** The remote has just failed to answer, so a read needn't try again. */
    private readonly unreachable = false,
  ) {}

  /** `need` says how sure the answer must be: a write can't go by a guess at the default branch. */
  static async find(context: Context, need: "write" | "read" | "offline", given?: Engine): Promise<LedgerBranch> {
    const engine = given ?? context.checkoutConfig?.engine ?? {};
    const remote = await remoteOf(context, engine);
    const on = (branch: string, unreachable = false): LedgerBranch =>
      new LedgerBranch(context, remote, branch, !given, unreachable);
    if (engine.branch) return Object.assign(on(engine.branch), { ownBranch: engine.branch });
    if (!remote) return on(await localDefault(context));
    const name = `default-${digest(remote)}`;
    const known = context.cache.read<{ branch: string; at: number; sure: boolean }>(name);
    const fresh =
      known && Math.abs(context.clock.now() - known.at) < DEFAULT_BRANCH_AGE && (known.sure || need !== "write");
    if (fresh || need === "offline") return on(known?.branch ?? (await guessDefault(context, remote)));
    try {
      const guesses = ["main", "master", (await context.git.currentBranch()) ?? "main"];
      const found = await context.git.defaultBranch(
        remote,
        guesses,
        need === "read" ? readTimeout(context) : undefined,
      );
      if (found) context.cache.write(name, { branch: found, at: context.clock.now(), sure: true });
      return on(found ?? (await localDefault(context)));
    } catch (error) {
      if (need === "write" || !(error instanceof CodificaError)) throw error;
      const branch = known?.branch ?? (await guessDefault(context, remote));
      context.cache.write(name, { branch, at: context.clock.now(), sure: false });
      return on(branch, true);
    }
  }

  get name(): string {
    return this.ownBranch ?? this.defaultBranch;
  }

  get label(): string {
    return this.remote ? `${this.remote}/${this.name}` : this.name;
  }

  private get record(): string {
    return `tip-${digest(this.label)}`;
  }

  private tracking(): Promise<string | undefined> {
    return this.context.git.ref(`refs/remotes/${this.label}`);
  }

  /** The true tip, now. Call it under the lock. */
  async fetch(timeout?: number): Promise<string | undefined> {
    const { git, cache } = this.context;
    if (!this.remote) return git.ref(`refs/heads/${this.name}`);
    const tip = await git.fetch(this.remote, this.name, timeout);
    // The default branch may have been renamed.
    if (!tip) cache.write(`default-${digest(this.remote)}`, null);
    await this.remember(tip);
    return tip;
  }

  /** Like `fetch`, and warns if the branch no longer has what this clone last saw on it. */
  private async fetchAndCompare(timeout?: number): Promise<string | undefined> {
    const { git, cache, warn } = this.context;
    const seen = this.remote && cache.read<Contact>(this.record)?.tip;
    const tip = await this.fetch(timeout);
    if (seen && tip && (await git.mergeBase(seen, tip).catch(() => seen)) !== seen) {
      warn({
        code: "history-rewritten",
        message: `${this.label} was rewritten: it no longer has ${seen.slice(0, 8)}, and may have lost writes.`,
        hint: "Check with `codifica status` that you still hold your tasks, and tell a human.",
        commit: seen,
      });
    }
    return tip;
  }

  /** A checkout from before the ledger got a branch of its own must not read or write the place that it left. */
  private async followPointer(tip: string | undefined): Promise<boolean> {
    if (!tip || this.ownBranch || !this.followsPointer) return false;
    this.ownBranch = (await this.context.snapshots.manifest(tip).catch(() => undefined))?.config.engine.branch;
    return this.name !== this.defaultBranch;
  }

  /** The tip to plan a write against. Call it under the lock. */
  async tipForWriting(firstAttempt = true): Promise<string | undefined> {
    const tip = await (firstAttempt ? this.fetchAndCompare() : this.fetch());
    if (!tip && this.remote && !this.ownBranch) {
      // The default branch that we remembered may have been renamed.
      const { name: branch } = await LedgerBranch.find(this.context, "write", { remote: this.remote });
      if (branch !== this.defaultBranch) {
        this.defaultBranch = branch;
        return this.tipForWriting();
      }
    }
    return (await this.followPointer(tip)) ? this.tipForWriting() : tip;
  }

  /** Notes what the remote has just confirmed. */
  async remember(tip: string | undefined): Promise<void> {
    try {
      // After a push, this keeps the commit from git's garbage collection.
      if (tip && this.remote) setMirrorRef(this.context.git.repository, fetchedRef(this.remote, this.name), tip);
    } catch {
      // The next fetch sets it.
    }
    const now = this.context.clock.now();
    const contact: Contact = { tip, triedAt: now, fetchedAt: now, tracking: await this.tracking() };
    this.context.cache.write(this.record, contact);
  }

  /** The tip as last seen, with no word to the remote. */
  async knownTip(contact = this.context.cache.read<Contact>(this.record)): Promise<string | undefined> {
    const { git } = this.context;
    if (!this.remote) return git.ref(`refs/heads/${this.name}`);
    const tracking = await this.tracking();
    if (contact && contact.tracking === tracking) return contact.tip;
    const ours = contact?.tip ?? (await git.ref(fetchedRef(this.remote, this.name)));
    if (!ours || !tracking) return ours ?? tracking;
    return (await this.sharedBase(ours, tracking)) === tracking ? ours : tracking;
  }

  /** The tip for a read: fetched if the last try is too old, and otherwise or on failure as last seen. */
  async tipForReading(options: ReadOptions): Promise<string | undefined> {
    const tip = await this.recentTip(options);
    return (await this.followPointer(tip)) ? this.recentTip(options) : tip;
  }

  private async recentTip({ fetch, offline }: ReadOptions): Promise<string | undefined> {
    const { context } = this;
    let contact = context.cache.read<Contact>(this.record);
    const known = await this.knownTip(contact);
    if (!this.remote || offline) return known;
    const tracking = await this.tracking();
    // A pull or a push by hand that went forward has told us the tip. One that didn't calls for a look.
    if (contact && tracking !== contact.tracking && tracking === known && (await this.follows(known, contact.tip))) {
      contact = { ...contact, tip: known, tracking };
      context.cache.write(this.record, contact);
    }
    const pulled = contact && tracking !== contact.tracking && tracking !== contact.tip;
    let cause = "The remote didn't answer the last fetch";
    if (
      fetch ||
      !contact ||
      pulled ||
      Math.abs(context.clock.now() - contact.triedAt) >= (await this.fetchSeconds(known)) * 1000
    ) {
      try {
        if (!this.unreachable)
          return await withWriteLock(
            context,
            () => this.fetchAndCompare(fetch ? undefined : readTimeout(context)),
            fetch ? undefined : READ_PATIENCE,
          );
      } catch (error) {
        cause = (error as Error).message.split("\n")[0]?.replace(/\.$/, "") ?? cause;
      }
      const latest = context.cache.read<Contact>(this.record);
      // A writer that held the lock may have fetched for us.
      if (latest && latest.triedAt !== contact?.triedAt && latest.fetchedAt === latest.triedAt) return latest.tip;
      contact = { tip: known, triedAt: context.clock.now(), fetchedAt: contact?.fetchedAt, tracking };
      context.cache.write(this.record, contact);
    }
    if (contact.fetchedAt !== contact.triedAt) {
      const age = contact.fetchedAt
        ? `${describeAge(context.clock.now() - contact.fetchedAt)} old`
        : "as old as this clone's last fetch";
      context.warn({
        code: "remote-unreachable",
        message: `${cause}. This answer is ${age}.`,
        hint: "--fetch tries again.",
      });
    }
    return known;
  }

  private async follows(tip: string | undefined, older: string | undefined): Promise<boolean> {
    return tip !== undefined && older !== undefined && (await this.sharedBase(older, tip)) === older;
  }

  private sharedBase(a: string, b: string): Promise<string | undefined> {
    if (this.#base?.pair !== a + b) {
      // The newer commit's files are listed meanwhile, since they are about to be needed.
      this.context.snapshots.manifest(b).catch(() => {});
      this.#base = { pair: a + b, base: this.context.git.mergeBase(a, b).catch(() => undefined) };
    }
    return this.#base.base;
  }

  private async fetchSeconds(known: string | undefined): Promise<number> {
    const manifest = known ? await this.context.snapshots.manifest(known).catch(() => undefined) : undefined;
    return (manifest?.config ?? this.context.checkoutConfig)?.engine.fetch_seconds ?? 60;
  }
}

function readTimeout(context: Context): number {
  return Math.min(READ_TIMEOUT, context.gitOptions.timeout);
}

async function remoteOf(context: Context, engine: Engine): Promise<string | undefined> {
  const remotes = await context.git.remotes();
  const named = engine.remote ?? (remotes.length === 1 ? remotes[0] : "origin");
  if (named !== undefined && remotes.includes(named)) return named;
  if (remotes.length === 0 && engine.remote === undefined) return undefined;
  const message = engine.remote
    ? `engine.remote names ${engine.remote}, and this clone has no such remote.`
    : `This clone has the remotes ${remotes.join(", ")}, and none is origin.`;
  return fail("config-invalid", message, "Set engine.remote to the remote that holds the ledger.", {
    file: CONFIG_FILE,
  });
}

async function firstBranch({ git }: Context, under: string): Promise<string | undefined> {
  for (const name of ["main", "master"]) if (await git.ref(`${under}/${name}`)) return name;
  return undefined;
}

async function localDefault(context: Context): Promise<string> {
  const { git } = context;
  // All worktrees must agree, so the branch of the main one goes before the caller's own.
  const main = hasRefFiles(git.repository) ? readSymbolicRef(git.repository.commonDir, "HEAD") : undefined;
  const current = main?.replace(/^refs\/heads\//, "") ?? (await git.currentBranch());
  return (await firstBranch(context, "refs/heads")) ?? current ?? "main";
}

async function guessDefault(context: Context, remote: string): Promise<string> {
  const under = `refs/remotes/${remote}`;
  const head = readSymbolicRef(context.git.repository.commonDir, `${under}/HEAD`)?.slice(under.length + 1);
  return head ?? (await firstBranch(context, under)) ?? localDefault(context);
}
