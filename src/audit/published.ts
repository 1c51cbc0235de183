/** The ledger's branch and the default branch, as an audit sees them beside its own range. */
import type { ReadOptions } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Commit } from "../git/git.js";
import { LedgerBranch } from "../ledger/branch.js";
import type { Context } from "../ledger/context.js";
import type { Config, Engine } from "../model/config.js";
import { type History, isUnreadable } from "./history.js";
import { ancestry, Mainline } from "./mainline.js";

/** Each tip is looked up once, so that one audit sees one state of the repository. */
export class PublishedTips {
  private readonly tips = new Map<string | undefined, Promise<string | undefined>>();
  private readonly snapshots = new Map<string, Promise<Snapshot | undefined>>();
  private fetched: Promise<string | undefined> | undefined;

  constructor(
    private readonly context: Context,
    private readonly options: ReadOptions,
  ) {}

  ledger({ engine }: Config): Promise<string | undefined> {
    return this.tipOf(engine);
  }

  default(config: Config | undefined): Promise<string | undefined> {
    return this.tipOf({ remote: config?.engine.remote });
  }

  /** The default branch after a fetch, for when the copy at hand may be too old to show a merge. */
  async fetchedDefault({ engine }: Config): Promise<string | undefined> {
    const { context, options } = this;
    const where = context.git.repository.bare ? {} : { remote: engine.remote };
    const read = options.offline ? options : { fetch: true };
    this.fetched ??= LedgerBranch.find(context, "offline", where).then((branch) => branch.tipForReading(read));
    return this.fetched;
  }

  /** The ledger at its tip, if it can be read. */
  async snapshot(config: Config): Promise<Snapshot | undefined> {
    const tip = await this.ledger(config);
    if (!tip) return undefined;
    const read = (): Promise<Snapshot | undefined> =>
      this.context.snapshots.atCommit(tip).catch((error) => (isUnreadable(error) ? undefined : Promise.reject(error)));
    if (!this.snapshots.has(tip)) this.snapshots.set(tip, read());
    return this.snapshots.get(tip);
  }

  private tipOf({ branch, remote }: Engine): Promise<string | undefined> {
    const find = async (): Promise<string | undefined> => {
      // A bare repository is the remote itself.
      const where = this.context.git.repository.bare ? { branch } : { branch, remote };
      const options = branch || this.options.fetch ? this.options : { offline: true };
      return (await LedgerBranch.find(this.context, "offline", where)).tipForReading(options);
    };
    const tip = this.tips.get(branch) ?? (branch ? find() : find().catch(() => undefined));
    this.tips.set(branch, tip);
    return tip;
  }
}

/** A branch's mainline, and for each commit of a range the place of the last mainline commit that it contains. */
export interface BranchLine {
  mainline: Mainline;
  /** -1 for a commit that shares no history with the branch. */
  positions: ReadonlyMap<string, number>;
}

export class BranchLines {
  private readonly lines = new Map<string, Promise<BranchLine>>();

  constructor(private readonly history: History) {}

  /** Unless `whole`, only back to where the range forks from the branch, which is all that most audits need. */
  of(tip: string, whole = false): Promise<BranchLine> {
    const key = `${tip} ${whole}`;
    const line = this.lines.get(key) ?? this.read(tip, whole);
    this.lines.set(key, line);
    return line;
  }

  private async read(tip: string, whole: boolean): Promise<BranchLine> {
    const { history } = this;
    const { bases } = history;
    let fork: string | undefined = whole || bases.length === 0 ? undefined : tip;
    for (const base of bases) if (fork && fork !== base) fork = await history.mergeBase(fork, base);
    const commits = new Map((await this.log(tip, fork, bases)).map((commit) => [commit.oid, commit]));
    const mainline = new Mainline(tip, commits);
    const positions = new Map<string, number>();
    const place = ({ oid, parents }: Commit): void => {
      const inherited = Math.max(fork ? 0 : -1, ...parents.map((parent) => positions.get(parent) ?? -1));
      positions.set(oid, mainline.indexOf(oid) ?? inherited);
    };
    for (const commit of commits.values()) place(commit);
    for (const base of bases.filter((oid) => !commits.has(oid))) {
      const shared = base === fork ? base : await history.mergeBase(tip, base);
      positions.set(base, shared === undefined ? -1 : (positions.get(shared) ?? 0));
    }
    for (const commit of history.commits.values()) place(commit);
    return { mainline, positions };
  }

  private async log(tip: string, fork: string | undefined, bases: readonly string[]): Promise<Commit[]> {
    const { commits, context } = this.history;
    if (fork === tip) return [];
    if (!commits.has(tip) || bases.some((base) => base !== fork))
      return context.git.log({ include: [tip], exclude: fork ? [fork] : [] });
    const own = ancestry(tip, commits);
    return [...commits.values()].filter(({ oid }) => own.has(oid));
  }
}
