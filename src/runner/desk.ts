/** The runner's dealings with the ledger. Its writes are ordinary commands, made from the caller's folder. */

import type { Brief, Ledger } from "../api/index.js";
import { fullBrief } from "../commands/brief.js";
import { runCommand } from "../commands/run-command.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Env, FileChange } from "../git/git.js";
import { gitProgram } from "../git/open-git.js";
import { standInIdentity } from "../git/system/commit.js";
import { type GitProcess, unlocated } from "../git/system/process.js";
import { LedgerBranch } from "../ledger/branch.js";
import type { HostOptions } from "../ledger/caller.js";
import { Context } from "../ledger/context.js";
import { locate } from "../ledger/locate.js";
import { notPublished, warnOfFaults } from "../ledger/reading.js";
import { withWriteLock } from "../ledger/write-lock.js";
import { type Agent, isAgent } from "../model/actor.js";
import { CONFIG_FILE } from "../model/config.js";
import { CodificaError, type Finding, fail, type Problem } from "../model/errors.js";
import type { View } from "../operations/operation.js";
import { judgeChange } from "../rules/judge.js";
import type { Recent } from "../store/parsed-files.js";
import { defaultBranchOf, defaultTip, pathChange, type Work, type WorkOptions } from "../work/find-work.js";
import type { Holder } from "./standing.js";

/** The ledger as it stands at one commit. */
export interface Look extends View {
  tip: string;
}

/** An agent's moves, and no others. */
type Write = "claim" | "note" | "submit" | "complete" | "rework";

export class Desk implements Holder {
  readonly git: GitProcess;
  readonly #options: HostOptions;
  readonly #recent: Recent = new Map();
  readonly #warned = new Set<string>();
  #last: Look | undefined;
  #identity: Promise<Env> | undefined;

  /** Checks who runs, and that there is a ledger. */
  static async caller(host: HostOptions): Promise<{ caller: Context; agent: Agent }> {
    const context = new Context({ ...host, ask: undefined });
    const agent = context.actor;
    if (!isAgent(agent))
      fail("usage", "The runner acts as an agent.", "Give its name: codifica run --as NAME -- COMMAND");
    return { caller: await locate(context), agent };
  }

  constructor(
    readonly caller: Context,
    readonly agent: Agent,
    readonly session: string,
  ) {
    this.git = gitProgram(caller.git, "The runner");
    this.#options = { ...caller.options, cwd: caller.root, session, onWarning: this.warn, onProgress: undefined };
  }

  /** A run makes hundreds of calls, and says each thing once. */
  readonly warn = (warning: Problem): void => {
    const key = warning.code === "checkout-behind" ? warning.code : warning.message;
    if (!this.#warned.has(key)) this.caller.options.onWarning?.(warning);
    this.#warned.add(key);
  };

  /** The environment of a task's command and checks. */
  envFor(id: string, folder: string): Env {
    const own = { PWD: folder, CODIFICA_TASK: id, CODIFICA_ACTOR: this.agent, CODIFICA_SESSION: this.session };
    return { ...unlocated(this.caller.env), ...own };
  }

  /** What git needs in order to commit, where it has no name or address. */
  identity(): Promise<Env> {
    this.#identity ??= standInIdentity(this.git);
    return this.#identity;
  }

  /** Runs `work` as this repository's only writer. Each holder needs a session of its own. */
  locked<T>(work: (context: Context) => Promise<T>): Promise<T> {
    const context = this.#open();
    return withWriteLock(context, () => work(context));
  }

  /** The ledger now. Inside `locked`, give that session. */
  async look(context: Context = this.#open()): Promise<Look> {
    const ledgerBranch = await LedgerBranch.find(context, "write");
    const tip = await withWriteLock(context, () => ledgerBranch.tipForWriting());
    const look = tip && (await this.lookAt(tip, context));
    if (!look) throw new CodificaError(notPublished(ledgerBranch));
    return look;
  }

  async lookAt(tip: string, context: Context = this.#open()): Promise<Look | undefined> {
    const known = this.#last?.tip === tip ? this.#last.snapshot : undefined;
    const snapshot = known ?? (await context.snapshots.atCommit(tip));
    if (!snapshot) return undefined;
    if (!known) warnOfFaults(context, snapshot);
    this.#last = { snapshot, tip, actor: this.agent, now: Date.now(), warn: this.warn };
    return this.#last;
  }

  /** Where the code lives. */
  codeHome({ snapshot }: Look, context: Context = this.#open()): Promise<LedgerBranch> {
    return defaultBranchOf(context, snapshot);
  }

  /** The default branch, and its tip as of this look or later. Inside `locked`, give that session. */
  async code(look: Look, context: Context = this.#open()): Promise<{ ledgerBranch: LedgerBranch; tip: string }> {
    const ledgerBranch = await this.codeHome(look, context);
    const found = await defaultTip(context, look.snapshot, look.tip);
    if (found) return { ledgerBranch, tip: found };
    const hint = ledgerBranch.remote
      ? `Push first: git push -u ${ledgerBranch.remote} ${ledgerBranch.name}`
      : "Make a first commit on it.";
    return fail("unpublished-edits", `There is no branch ${ledgerBranch.label} for the work to start from.`, hint);
  }

  /** Finds what would fail every task, before any is claimed. */
  async checkSetUp(look: Look): Promise<void> {
    const { ledgerBranch, tip } = await this.code(look);
    if (tip === look.tip || (await this.caller.snapshots.readAt(tip, CONFIG_FILE))) return;
    const message = `${ledgerBranch.label} has no ${CONFIG_FILE}, so a command in a worktree won't find the ledger.`;
    this.warn({ code: "unpublished-edits", message, hint: "A human can commit it there.", file: CONFIG_FILE });
  }

  brief(look: Look, id: string): Promise<Brief> {
    return fullBrief(this.#open(), look, id, look.tip);
  }

  write<Name extends Write>(name: Name, input: Parameters<Ledger[Name]>[0], work?: Work): ReturnType<Ledger[Name]> {
    const options: WorkOptions = { ...this.#options, work };
    return runCommand(name, input, options, this.#recent) as ReturnType<Ledger[Name]>;
  }

  /** What the rules, and so the audit, have against this agent making these changes for a task. */
  objections(snapshot: Snapshot, id: string, changes: readonly FileChange[]): Finding[] {
    return judgeChange({
      before: snapshot,
      after: snapshot,
      paths: changes.map((change) => pathChange(this.caller, change)),
      origin: { named: [{ actor: this.agent, tasks: [id] }], byHand: false },
      time: Date.now(),
      task: id,
    }).filter(({ severity }) => severity === "error");
  }

  #open(): Context {
    return new Context(this.#options, this.#recent, this.caller.root);
  }
}
