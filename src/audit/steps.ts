/** Reads each commit as a change to the ledger, taken apart into acts. The audit and the log both start here. */

import { Snapshot } from "../format/snapshot.js";
import { taskOf } from "../format/state-file.js";
import type { Commit, FileChange } from "../git/git.js";
import type { CodificaError, Finding } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import type { Task } from "../model/task.js";
import { actsOf, changedEntries, pathActs } from "../rules/acts.js";
import { attributePaths } from "../rules/attribution.js";
import type { Act, Change, PathChange } from "../rules/change.js";
import { originOf } from "../rules/origin.js";
import { pathChange } from "../work/find-work.js";
import type { History, LedgerVersion } from "./history.js";
import type { LedgerInTime } from "./ledger-in-time.js";
import { readMerge } from "./merges.js";

export interface CommitStep {
  commit: Commit;
  change: Change;
  acts: Act[];
  /** For a merge, the findings that come from comparing its parents. */
  findings: Finding[];
  /** The commit starts the ledger, so no rules were there to judge it by. */
  starts: boolean;
  /** Why the ledger, as this commit left it, can't be read. */
  fault?: CodificaError;
}

export async function* stepsOf(
  history: History,
  ledger: LedgerInTime,
  commits: readonly Commit[],
  label: string,
): AsyncGenerator<CommitStep> {
  const reader = new StepReader(history, ledger);
  await history.expect(commits);
  try {
    for (const [done, commit] of commits.entries()) {
      history.context.progress({ label, done, total: commits.length });
      const step = await reader.read(commit);
      if (step) yield step;
    }
  } finally {
    await history.close();
  }
  history.context.progress({ label, done: commits.length, total: commits.length });
}

class StepReader {
  /** Tasks as they were before a commit broke them. */
  private readonly readable = new Map<string, Task>();

  constructor(
    private readonly history: History,
    private readonly ledger: LedgerInTime,
  ) {}

  async read(commit: Commit): Promise<CommitStep | undefined> {
    const { history } = this;
    const version = await history.versionAt(commit.oid);
    if (!version) return undefined;
    const parent = await this.governingParent(commit, version);
    const old = parent && (await history.load(parent));
    const now = await history.load(version);
    const elsewhere = await this.ledgerElsewhere(commit, version, parent);
    const change: Change = {
      before: elsewhere ?? old?.snapshot ?? new Snapshot(version.config, []),
      after: elsewhere ?? now.snapshot,
      paths: [],
      origin: originOf(commit),
      time: commit.author.time,
      lastReadable: (id) => this.readable.get(id),
    };
    // The commit that mends an unreadable file also shows others' changes made meanwhile, so it is judged as a squash.
    const breaker = old?.fault && history.commits.get(parent?.commit ?? "");
    if (old?.fault && (breaker?.parents.length !== 1 || breaker.author.email !== commit.author.email))
      change.origin.squash = true;
    const fault = [version.fault, now.fault].find((each) => each?.commit === commit.oid);
    const step = { commit, change, starts: !parent, fault };
    if (commit.parents.length > 1 && parent) {
      const { acts, findings, files } = await readMerge(history, commit, change, !elsewhere);
      change.paths = this.paths(files, change);
      return { ...step, acts: [...acts, ...pathActs(change)], findings };
    }
    change.paths = this.paths(commit.changes, change);
    if (parent && change.paths.length > 0 && [undefined, "address"].includes(attributePaths(change).basis)) {
      const holder = await this.ledger.holder(commit, version.config);
      change.holderOf = (id) => (holder?.id === id ? holder : undefined);
    }
    const acts = actsOf(change);
    this.noteBroken(change);
    return { ...step, acts, findings: [] };
  }

  /** A merge is judged by the configuration that it ends up with, if a parent had that. */
  private async governingParent({ parents }: Commit, version: LedgerVersion): Promise<LedgerVersion | undefined> {
    const versions: (LedgerVersion | undefined)[] = [];
    for (const parent of parents) versions.push(await this.history.versionAt(parent));
    return versions.find((each) => each?.config.text === version.config.text) ?? versions.find(Boolean);
  }

  /** With the ledger on a branch of its own, commits on other branches are judged by it as it stood at their time. */
  private async ledgerElsewhere(
    commit: Commit,
    version: LedgerVersion,
    parent: LedgerVersion | undefined,
  ): Promise<Snapshot | undefined> {
    if (!parent?.config.engine.branch && !(parent && version.config.engine.branch && version.oids.size === 0))
      return undefined;
    const sameFiles =
      version.oids.size === parent.oids.size && [...version.oids].every(([path, oid]) => parent.oids.get(path) === oid);
    if (version.oids.size > 0 && !sameFiles) return undefined;
    return this.ledger.snapshotFor(commit, parent.config.engine.branch ? parent.config : version.config);
  }

  private paths(files: readonly FileChange[], { before }: Change): PathChange[] {
    return files
      .map((file) => pathChange(this.history.context, file))
      .filter(({ path }) => !isStateFile(before.config, path));
  }

  private noteBroken({ before, after }: Change): void {
    const { gone, come } = changedEntries(before, after);
    if (come.every(({ reading }) => reading.facts)) return;
    for (const task of gone.map(taskOf)) if (task) this.readable.set(task.id, task);
  }
}
