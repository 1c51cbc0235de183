/** The change rules on every commit of a range, and the state rules at its end. */
import type { Audited, ReadOptions } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Commit } from "../git/git.js";
import type { Context } from "../ledger/context.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { type Finding, fail } from "../model/errors.js";
import type { Task } from "../model/task.js";
import { isHandIn } from "../rules/change.js";
import { verdictOf } from "../rules/judge.js";
import { hasClosingSummary } from "../rules/task-rules.js";
import { EndState } from "./end-state.js";
import { History, isUnreadable } from "./history.js";
import { type Arrival, judgeStep } from "./judge-step.js";
import { Mainline } from "./mainline.js";
import { PublishedTips } from "./published.js";
import { commitsIn, type Range, requireCommit } from "./range.js";
import { Reverts, type Touch } from "./reverts.js";
import { Squashes } from "./squashes.js";
import { type CommitStep, StepReader } from "./steps.js";
import { isIgnored } from "./trusted-settings.js";

export interface AuditOptions extends ReadOptions {
  strict?: boolean;
  /** Judge the commits as if they were merged now. */
  mergesNow?: boolean;
  tips?: PublishedTips;
}

export async function auditCommits(context: Context, given: Range, options: AuditOptions = {}): Promise<Audited> {
  const tips = options.tips ?? new PublishedTips(context, options);
  const range = given.whole ? await afterAuditFrom(context, given, tips) : given;
  const commits = await commitsIn(context, range);
  const audit = new Audit(context, range, commits, tips, { mergesNow: options.mergesNow });
  const found = [...(range.findings ?? []), ...(await audit.judgeCommits("Auditing"))];
  const identity = ({ code, commit, task }: Finding): string => `${code}\0${commit}\0${task}`;
  for (const atEnd of await audit.judgeEnds()) {
    const reported = new Set(found.map(identity));
    found.push(...atEnd.filter((finding) => !reported.has(identity(finding))));
  }
  const settings = await audit.finalSettings();
  const order = new Map(commits.map(({ oid }, index) => [oid, index]));
  const findings = found
    .filter(({ commit }) => !isIgnored(commit, settings))
    .sort((a, b) => (order.get(a.commit ?? "") ?? 0) - (order.get(b.commit ?? "") ?? 0));
  return { ...verdictOf(findings, settings, options.strict), commits: commits.length };
}

/** Shortens a whole history by `engine.audit_from`, if that was set within the rules. */
async function afterAuditFrom(context: Context, range: Range, tips: PublishedTips): Promise<Range> {
  const exclude = [...(range.exclude ?? [])];
  let audit: Audit | undefined;
  for (const tip of range.include) {
    const config = (await context.snapshots.manifest(tip))?.config;
    if (config?.engine.audit_from === undefined) continue;
    audit ??= await new Audit(context, range, await context.git.log(range), tips).judgeSettings();
    const from = audit.reader.trusted.configAt([tip], config).engine.audit_from;
    if (from === undefined) continue;
    // A name such as HEAD would move along, and hide the very commit that set it.
    if (!/^[0-9a-f]{7,64}$/i.test(from)) {
      const message = `engine.audit_from is ${from}, which is not a commit's hash.`;
      fail("config-invalid", message, "Give the hash.", { file: CONFIG_FILE });
    }
    exclude.push(await requireCommit(context, from, "engine.audit_from"));
  }
  return { ...range, exclude };
}

class Audit {
  readonly reader: StepReader;
  private readonly reverts: Reverts;
  private readonly squashes: Squashes;
  private readonly endState: EndState;
  /** The range's last commits. */
  private readonly ends: string[];
  private mainlines: Mainline[] | undefined;
  /** Hand-ins with no summary yet, each with the task before it. */
  private readonly unsummarised = new Map<Finding, Task | undefined>();

  constructor(
    private readonly context: Context,
    range: Range,
    private readonly commits: readonly Commit[],
    tips: PublishedTips,
    /** An `inner` audit serves another one, and doesn't itself look beyond its range. */
    private readonly options: { mergesNow?: boolean; inner?: boolean } = {},
  ) {
    this.reader = new StepReader(new History(context, commits), tips, range.branches);
    const parents = new Set(commits.flatMap((commit) => commit.parents));
    this.ends = [...new Set(range.include)].filter((end) => !parents.has(end));
    this.reverts = new Reverts(this.reader.history);
    this.endState = new EndState(this.reader, context.clock.now());
    this.squashes = new Squashes(this.reader, this.ends, async (branch) =>
      this.inner(branch, await commitsIn(context, branch), true).judgeCommits(),
    );
  }

  /** Works out which changes of the settings count. Every commit is judged by those, so this comes first. */
  async judgeSettings(): Promise<this> {
    const { history, trusted } = this.reader;
    for (const commit of this.commits) {
      const config = (await history.versionAt(commit.oid))?.config;
      const step = config && (await this.touchesSettings(commit, config)) ? await this.reader.read(commit) : undefined;
      if (!config || !step?.own) {
        trusted.inherit(commit);
        continue;
      }
      const { signers } = step.change.before.config.engine;
      const refused = (await this.judge(step)).filter(({ severity }) => severity === "error").map(({ file }) => file);
      const forbidden = {
        commit: commit.oid,
        config: refused.includes(CONFIG_FILE) ? { from: step.own.config, to: config } : undefined,
        signersAt: signers && refused.includes(signers) ? trusted.signersAt(commit.parents[0] ?? "") : undefined,
      };
      if (forbidden.config || forbidden.signersAt) trusted.refuse(commit, forbidden, config);
      else
        trusted.accept(
          commit,
          config,
          step.change.paths.some(({ path }) => path === signers),
        );
    }
    return this;
  }

  async judgeCommits(label?: string): Promise<Finding[]> {
    await this.judgeSettings();
    const findings = new Set<Finding>();
    for await (const step of this.reader.readAll(this.commits, label)) {
      const found = await this.judge(step);
      this.reverts.record(step, found);
      if (step.fault) found.push({ ...step.fault.toJSON(), severity: "warning", section: "§3" });
      for (const finding of this.summarisedIn(step.change.after)) findings.delete(finding);
      for (const finding of found) {
        finding.commit = step.commit.oid;
        findings.add(finding);
        if (finding.code !== "summary-missing") continue;
        this.unsummarised.set(finding, step.acts.filter(isHandIn).find(({ task }) => task.id === finding.task)?.before);
      }
      if (!this.options.inner) this.endState.note(step);
    }
    const earlier = this.options.inner ? undefined : (commit: Commit) => this.touchesOf(commit);
    const withdrawn = await this.reverts.withdrawn(this.ends, earlier);
    return [...findings].filter((finding) => !withdrawn.has(finding));
  }

  async judgeEnds(): Promise<Finding[][]> {
    const { bases } = this.reader.history;
    const found: Finding[][] = [];
    for (const end of this.ends) found.push(await this.endState.judge(end, this.commits.length > 0 ? bases : [end]));
    return found;
  }

  /** The configuration whose `severity` and `audit_ignore` count: the trusted one where the ledger is newest. */
  async finalSettings(): Promise<Config | undefined> {
    const { history, trusted, tips } = this.reader;
    const settingsAt = async (oid: string | undefined): Promise<Config | undefined> => {
      const version = await history.versionAt(oid);
      return oid && version ? trusted.configAt([oid], version.config) : undefined;
    };
    let newest: { config: Config; age: number } | undefined;
    for (const end of this.ends) {
      const config = await settingsAt(end);
      const isPointer = config?.engine.branch && (await history.versionAt(end))?.fileCount === 0;
      if (isPointer) return (await settingsAt(await tips.ledger(config))) ?? config;
      const age = await this.firstWith(end);
      if (config && (!newest || age > newest.age)) newest = { config, age };
    }
    return newest?.config;
  }

  /** The place in the range of the first commit that has the same configuration as this one; -1 if a base has. */
  private async firstWith(oid: string): Promise<number> {
    const { history } = this.reader;
    const text = (await history.versionAt(oid))?.config.text;
    const oids = this.ends.length > 1 ? [...history.bases, ...history.commits.keys()] : [];
    for (const [index, each] of oids.entries()) if ((await history.versionAt(each))?.config.text === text) return index;
    return -1;
  }

  private async judge(step: CommitStep): Promise<Finding[]> {
    const found = await judgeStep(this.reader, step, (oid) => this.arrivalOf(oid));
    return this.options.inner ? found : this.squashes.recheck(step, found);
  }

  private async touchesSettings(commit: Commit, config: Config): Promise<boolean> {
    const { history } = this.reader;
    const paths = new Set([CONFIG_FILE, config.engine.signers]);
    for (const parent of commit.parents) {
      const old = (await history.versionAt(parent))?.config;
      if (old && old.text !== config.text) return true;
      paths.add(old && this.reader.trusted.configAt([parent], old).engine.signers);
    }
    return (await history.changesOf(commit)).some(({ path }) => paths.has(this.context.fromRepository(path)));
  }

  private arrivalOf(oid: string): Arrival | undefined {
    if (this.options.mergesNow) return { time: Number.POSITIVE_INFINITY };
    const { commits } = this.reader.history;
    this.mainlines ??= this.ends.map((end) => new Mainline(end, commits));
    const merge = this.mainlines.map((line) => commits.get(line.oids[line.arrivalOf(oid) ?? -1] ?? "")).find(Boolean);
    return merge && { time: merge.committer.time, commit: merge.oid };
  }

  private inner(range: Range, commits: readonly Commit[], mergesNow = false): Audit {
    return new Audit(this.context, range, commits, this.reader.tips, { inner: true, mergesNow });
  }

  private async touchesOf(commit: Commit): Promise<Touch[]> {
    const audit = this.inner({ include: [commit.oid] }, [commit]);
    // What can't be judged excuses no revert.
    await audit.judgeCommits().catch((error) => (isUnreadable(error) ? [] : Promise.reject(error)));
    return audit.reverts.touches;
  }

  /** The `summary-missing` findings whose hand-in has got its summary in a later commit. */
  private summarisedIn(snapshot: Snapshot): Finding[] {
    const summarised: Finding[] = [];
    for (const [finding, before] of this.unsummarised) {
      const id = finding.task ?? "";
      const task = snapshot.facts(id)?.summary ? snapshot.task(id) : undefined;
      const hasSummary = task && hasClosingSummary(task, before);
      if (hasSummary) summarised.push(finding);
      if (hasSummary || snapshot.stateOf(id) === "todo") this.unsummarised.delete(finding);
    }
    return summarised;
  }
}
