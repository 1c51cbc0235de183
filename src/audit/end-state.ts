/** The state rules at a range's end. Each finding is reported on the commit that introduced it. */
import { isAgent } from "../model/actor.js";
import type { Finding } from "../model/errors.js";
import { attributeTaskAct } from "../rules/attribution.js";
import { judgeNewState, judgeState, keyOf, withoutOld } from "../rules/judge.js";
import { requireStateFiles } from "../store/snapshots.js";
import type { CommitStep, StepReader } from "./steps.js";

/** The commit and the actor that a state finding is reported on. */
interface Blame {
  commit: string;
  actor: string | undefined;
  byHand: boolean;
}

export class EndState {
  /** Who introduced each state finding, by its key, and who last changed each task, by its id. */
  private readonly blame = new Map<string | undefined, Blame>();

  constructor(
    private readonly reader: StepReader,
    private readonly now: number,
  ) {}

  note({ commit, change, acts, written: { before, after } }: CommitStep): void {
    const actors = new Map(acts.map((act) => [act.kind === "path" ? undefined : act.task.id, act.actor]));
    const blameFor = (id = ""): Blame => ({
      commit: commit.oid,
      actor: actors.get(id) ?? attributeTaskAct(change, id, undefined).actor,
      byHand: change.origin.byHand,
    });
    for (const id of actors.keys()) if (id !== undefined) this.blame.set(id, blameFor(id));
    if (before === after) return;
    for (const finding of judgeNewState(before, after, this.now)) {
      const key = keyOf(finding);
      // A finding that a merge takes over from its other parent stays on the commit that introduced it.
      if (commit.parents.length < 2 || !this.blame.has(key)) this.blame.set(key, blameFor(finding.task));
    }
  }

  /** The findings at `end` that none of `bases` had. */
  async judge(end: string, bases: readonly string[]): Promise<Finding[]> {
    const { history, versions } = this.reader;
    const version = await history.versionAt(end);
    // If the configuration is unreadable and no earlier one stands in, this throws its error.
    if (!version) return history.context.snapshots.manifest(end).then(() => []);
    const { snapshot, fault = version.fault } = await versions.load(version);
    if (fault) throw fault;
    if (version.config.engine.branch && version.fileCount === 0) return [];
    requireStateFiles(version.config, new Set(snapshot.files.map(({ path }) => path)), ` in commit ${end.slice(0, 8)}`);
    let fresh = judgeState(snapshot, this.now);
    for (const base of bases) {
      const old = fresh.length > 0 && (await versions.snapshotAt(base));
      if (old) fresh = withoutOld(fresh, judgeState(old, this.now));
    }
    return fresh.map((finding) => {
      const { commit = end, actor, byHand } = this.blame.get(keyOf(finding)) ?? this.blame.get(finding.task) ?? {};
      const blamed: Finding = { ...finding, commit };
      if (actor) blamed.actor = actor;
      // In a human's plain commit, the message supplies the reason.
      if (finding.code === "reason-missing" && byHand && !isAgent(actor)) blamed.severity = "warning";
      return blamed;
    });
  }
}
