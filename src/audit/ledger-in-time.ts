/** What the ledger said when a code commit was made, where that commit's own tree can't tell. */
import type { ReadOptions } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Commit } from "../git/git.js";
import { LedgerBranch } from "../ledger/branch.js";
import type { Context } from "../ledger/context.js";
import { type Agent, isAgent } from "../model/actor.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { fail } from "../model/errors.js";
import { idsStarting } from "../model/naming.js";
import type { Task } from "../model/task.js";
import type { TaskFacts } from "../model/task-facts.js";
import { isoTime } from "../model/time.js";
import { History } from "./history.js";

export interface TaskHolder {
  id: string;
  actor: Agent;
  facts: TaskFacts;
}

export class LedgerInTime {
  private readonly history: History;
  private readonly tips = new Map<string | undefined, Promise<string | undefined>>();
  private readonly logs = new Map<string, Promise<Commit[]>>();

  constructor(
    private readonly context: Context,
    private readonly options: ReadOptions,
  ) {
    this.history = new History(context, []);
  }

  tip({ engine }: Config): Promise<string | undefined> {
    const find = async (): Promise<string | undefined> => {
      // A bare repository is the remote itself.
      const where = this.context.git.repository.bare ? { branch: engine.branch } : engine;
      const options = engine.branch ? this.options : { offline: true };
      return (await LedgerBranch.find(this.context, "offline", where)).tipForReading(options);
    };
    const tip = this.tips.get(engine.branch) ?? (engine.branch ? find() : find().catch(() => undefined));
    this.tips.set(engine.branch, tip);
    return tip;
  }

  /** The commits of a ledger that has a branch to itself. */
  private async log(config: Config): Promise<Commit[]> {
    const tip = await this.tip(config);
    if (!tip) {
      const message = `The ledger is on the branch ${config.engine.branch}, which this repository doesn't have.`;
      fail("state-file-missing", message, "Fetch it, or start it with `codifica init`.", { file: CONFIG_FILE });
    }
    const log = this.logs.get(tip) ?? this.context.git.log({ include: [tip] });
    this.logs.set(tip, log);
    return log;
  }

  /** The ledger on its own branch as it stood at a commit's time; `undefined` for a commit of that branch. */
  async snapshotFor(commit: Commit, config: Config): Promise<Snapshot | undefined> {
    const log = await this.log(config);
    if (log.some(({ oid }) => oid === commit.oid)) return undefined;
    const then = log.findLast(({ committer }) => committer.time <= commit.author.time) ?? log[0];
    return this.history.snapshotAt(then?.oid);
  }

  /** The agent that held the task which a commit's subject names. Its branch may be older than the claim. */
  async holder(commit: Commit, config: Config): Promise<TaskHolder | undefined> {
    const tip = await this.tip(config);
    const snapshot = await this.history.snapshotAt(tip);
    const time = isoTime(commit.author.time);
    for (const id of idsStarting(commit.message)) {
      const [task, facts] = [snapshot?.task(id), snapshot?.facts(id)];
      const held = task && holdings(task).find(({ from, to }) => from <= time && time <= to);
      if (!tip || !facts || !held) continue;
      // Times are to the second. Within one second, the order of the commits decides.
      const unsure = !config.engine.branch && (time === held.from || time === held.to);
      if (!unsure || (await this.isBesideClaim(commit, id, tip))) return { id, actor: held.agent, facts };
    }
    return undefined;
  }

  private async isBesideClaim({ oid }: Commit, id: string, tip: string): Promise<boolean> {
    const { git } = this.context;
    const [claim] = await git.log({ include: [tip], exclude: [oid], mentioning: `${id}: claim` });
    return claim !== undefined && (await git.mergeBase(oid, claim.oid)) !== oid;
  }
}

/** The periods in which an agent had a task, by its recorded moves. */
function holdings(task: Task): { agent: Agent; from: string; to: string }[] {
  const moves = task.state_transitions;
  const periods = moves.flatMap(({ to, by, timestamp }, index) => {
    if (to !== "in_progress" || !isAgent(by) || !timestamp) return [];
    const end = moves.slice(index + 1).find((move) => move.to !== "to_be_tested");
    return { agent: by, from: timestamp, to: end ? (end.timestamp ?? timestamp) : "~" };
  });
  const { owner, claimed_at: from, completed_at: to } = task;
  return periods.length === 0 && isAgent(owner) && from ? [{ agent: owner, from, to: to ?? "~" }] : periods;
}
