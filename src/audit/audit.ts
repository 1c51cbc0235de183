/** The change rules on every commit of a range, and the state rules at its end. */

import type { Audited, ReadOptions } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Commit } from "../git/git.js";
import type { Context } from "../ledger/context.js";
import { isAgent } from "../model/actor.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import type { Finding } from "../model/errors.js";
import type { Task } from "../model/task.js";
import { attributeTaskAct } from "../rules/attribution.js";
import { isHandIn } from "../rules/change.js";
import { judgeChange, judgeNewState, judgeState, keyOf, verdictOf, withoutOld } from "../rules/judge.js";
import { hasClosingSummary } from "../rules/task-rules.js";
import { requireStateFiles } from "../store/snapshots.js";
import { History } from "./history.js";
import { LedgerInTime } from "./ledger-in-time.js";
import { commitsIn, type Range } from "./range.js";
import { type CommitStep, stepsOf } from "./steps.js";

export async function auditCommits(
  context: Context,
  range: Range,
  options: ReadOptions & { strict?: boolean } = {},
): Promise<Audited> {
  const commits = await commitsIn(context, range);
  const audit = new Audit(new History(context, commits), new LedgerInTime(context, options), context.clock.now());
  for await (const step of stepsOf(audit.history, audit.ledger, commits, "Auditing")) await audit.judge(step);
  const parents = new Set(commits.flatMap((commit) => commit.parents));
  const bases = [...parents].filter((oid) => !audit.history.commits.has(oid));
  for (const end of new Set(range.include))
    if (!parents.has(end)) await audit.judgeEnd(end, commits.length > 0 ? bases : [end]);

  const { settings } = audit;
  const accepted = settings?.engine.audit_ignore ?? [];
  const order = new Map(commits.map(({ oid }, index) => [oid, index]));
  const findings = [...(range.findings ?? []), ...audit.findings]
    .filter(({ commit }) => !accepted.some((each) => commit?.startsWith(each.commit.toLowerCase())))
    .sort((a, b) => (order.get(a.commit ?? "") ?? 0) - (order.get(b.commit ?? "") ?? 0));
  return { ...verdictOf(findings, settings, options.strict), commits: commits.length };
}

/** The commit and the actor that a state finding is reported on. */
interface Blame {
  commit: string;
  actor: string | undefined;
  byHand: boolean;
}

class Audit {
  readonly findings = new Set<Finding>();
  /** The configuration whose `severity` and `audit_ignore` count: the last one that was set within the rules. */
  settings: Config | undefined;
  /** Who introduced each state finding, by its key, and who last changed each task, by its id. */
  private readonly blame = new Map<string | undefined, Blame>();
  /** Hand-ins with no summary yet, each with the task before it. */
  private readonly unsummarised = new Map<Finding, Task | undefined>();

  constructor(
    readonly history: History,
    readonly ledger: LedgerInTime,
    private readonly now: number,
  ) {}

  async judge(step: CommitStep): Promise<void> {
    const { commit, change, acts, fault } = step;
    const found = step.starts ? [] : [...step.findings, ...(await this.judgeSigned(step))];
    if (fault) found.push({ ...fault.toJSON(), severity: "warning", section: "§3" });
    this.forgiveSummaries(change.after);
    for (const finding of found) {
      finding.commit = commit.oid;
      this.findings.add(finding);
      if (finding.code !== "summary-missing") continue;
      this.unsummarised.set(finding, acts.filter(isHandIn).find(({ task }) => task.id === finding.task)?.before);
    }
    this.settings ??= change.before.config;
    const configured = change.paths.some(({ path }) => path === CONFIG_FILE);
    if (configured && !found.some(({ file, severity }) => file === CONFIG_FILE && severity === "error"))
      this.settings = change.after.config;
    this.noteBlame(step);
  }

  /** Runs the change rules. Checking a signature starts a process, so it is done only when a rule asks for one. */
  private async judgeSigned({ commit, change, acts }: CommitStep): Promise<Finding[]> {
    const found = judgeChange(change, acts);
    if (!found.some(({ code }) => code === "signature-required")) return found;
    const signed = await this.isSigned(commit, change.before.config);
    return signed ? judgeChange({ ...change, origin: { ...change.origin, signed } }, acts) : found;
  }

  private async isSigned({ oid, parents }: Commit, config: Config): Promise<boolean> {
    const { snapshots, git } = this.history.context;
    const path = config.engine.signers ?? "";
    // On another branch than the ledger's own, the list is the ledger's.
    const tip = config.engine.branch && (await this.ledger.tip(config));
    const signers =
      (await snapshots.readAt(parents[0] ?? oid, path)) ?? (tip ? await snapshots.readAt(tip, path) : undefined);
    return signers !== undefined && git.isSignedBy(oid, signers);
  }

  /** Withdraws `summary-missing` from a hand-in whose summary came in a later commit. */
  private forgiveSummaries(snapshot: Snapshot): void {
    for (const [finding, before] of this.unsummarised) {
      const id = finding.task ?? "";
      const task = snapshot.facts(id)?.summary ? snapshot.task(id) : undefined;
      const summarised = task && hasClosingSummary(task, before);
      if (summarised) this.findings.delete(finding);
      if (summarised || snapshot.stateOf(id) === "todo") this.unsummarised.delete(finding);
    }
  }

  private noteBlame({ commit, change, acts }: CommitStep): void {
    const actors = new Map(acts.map((act) => [act.kind === "path" ? undefined : act.task.id, act.actor]));
    const blameFor = (id = ""): Blame => ({
      commit: commit.oid,
      actor: actors.get(id) ?? attributeTaskAct(change, id, undefined).actor,
      byHand: change.origin.byHand,
    });
    for (const id of actors.keys()) if (id !== undefined) this.blame.set(id, blameFor(id));
    if (change.before === change.after) return;
    for (const finding of judgeNewState(change.before, change.after, this.now)) {
      const key = keyOf(finding);
      // A finding that a merge takes over from its other parent stays on the commit that introduced it.
      if (commit.parents.length < 2 || !this.blame.has(key)) this.blame.set(key, blameFor(finding.task));
    }
  }

  /** State rules fail a range only for findings that its base didn't have. */
  async judgeEnd(end: string, bases: readonly string[]): Promise<void> {
    const { history } = this;
    const version = await history.versionAt(end);
    // If the configuration is unreadable and no earlier one stands in, this throws its error.
    if (!version) return void (await history.context.snapshots.manifest(end));
    const { snapshot, fault = version.fault } = await history.load(version);
    if (fault) throw fault;
    if (version.config.engine.branch && version.oids.size === 0) return;
    requireStateFiles(version.config, version.oids, ` in commit ${end.slice(0, 8)}`);
    let fresh = judgeState(snapshot, this.now);
    for (const base of bases) {
      const old = fresh.length > 0 && (await history.snapshotAt(base));
      if (old) fresh = withoutOld(fresh, judgeState(old, this.now));
    }
    const identity = ({ code, commit, task }: Finding): string => `${code}\0${commit}\0${task}`;
    const reported = new Set([...this.findings].map(identity));
    for (const finding of fresh) {
      const { commit = end, actor, byHand } = this.blame.get(keyOf(finding)) ?? this.blame.get(finding.task) ?? {};
      // In a human's plain commit, the message supplies the reason.
      const explained = finding.code === "reason-missing" && byHand && !isAgent(actor);
      const blamed: Finding = {
        ...finding,
        commit,
        ...(actor && { actor }),
        ...(explained && { severity: "warning" }),
      };
      if (!reported.has(identity(blamed))) this.findings.add(blamed);
    }
  }
}
