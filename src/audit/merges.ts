/** Gathers from git what it takes to tell a merge's own changes from those that it brings along. */

import { Snapshot } from "../format/snapshot.js";
import type { Commit, FileChange, Git } from "../git/git.js";
import { shallowCommits } from "../git/repository.js";
import { fail } from "../model/errors.js";
import type { Change } from "../rules/change.js";
import { type MergedSide, type MergeReading, mergeActs } from "../rules/merge-acts.js";
import { originOf } from "../rules/origin.js";
import type { History } from "./history.js";
import { DEEPEN } from "./range.js";

/** Git's own subjects for a merge that brings the shared branch into somebody's own. */
const PULL = /^Merge (remote-tracking branch|branch '[^']+' of |branch '(main|master)' into )/;

export interface MergeChanges extends MergeReading {
  files: FileChange[];
}

/** `change` is from the first parent, and has no paths yet. */
export async function readMerge(
  history: History,
  commit: Commit,
  change: Change,
  withTasks: boolean,
): Promise<MergeChanges> {
  const { git } = history.context;
  const [first = "", ...others] = commit.parents;
  const bases = await Promise.all(others.map((other) => git.mergeBase(first, other)));
  if (bases.includes(undefined) && shallowCommits(git.repository).size > 0) {
    fail("history-shallow", "This clone lacks the common ancestor of a merge's parents.", DEEPEN, {
      commit: commit.oid,
    });
  }
  const at = async (oid: string | undefined): Promise<Snapshot> =>
    (await history.snapshotAt(oid)) ?? new Snapshot(change.before.config, []);
  const read = async (from: (string | undefined)[], published: (id: string) => boolean): Promise<MergeChanges> => {
    const sides: MergedSide[] = [];
    for (const [index, other] of withTasks ? others.entries() : []) {
      sides.push({ base: await at(from[index]), side: await at(other), isPublished: published });
    }
    const reading = withTasks ? mergeActs(change, await at(first), sides) : { acts: [], findings: [] };
    return { ...reading, files: await ownFiles(git, commit, from) };
  };
  let conflicts = false;
  const quick = await read(bases, () => {
    conflicts = true;
    return false;
  });
  if (others.length > 1 || (!conflicts && isEmpty(quick))) return quick;

  // The merge seems to change something. Check again, knowing which side was published, from every common ancestor.
  const [other = ""] = others;
  const [ours, theirs] = await Promise.all([
    git.log({ include: [first], exclude: [other] }),
    git.log({ include: [other], exclude: [first] }),
  ]);
  const published = (id: string): boolean => {
    const [here, there] = [ours, theirs].map((commits) => commits.some((each) => isEngineWrite(each, id)));
    return here === there ? PULL.test(commit.message) : there === true;
  };
  const readings: MergeChanges[] = [];
  for (const base of await allBases(git, bases[0], ours, theirs)) readings.push(await read([base], published));
  return readings.reduce(commonTo);
}

function isEmpty({ acts, findings, files }: MergeChanges): boolean {
  return acts.length + findings.length + files.length === 0;
}

/** The engine's commits are made on the ledger's tip, so they were published. */
function isEngineWrite(commit: Commit, id: string): boolean {
  const { byHand, named } = originOf(commit);
  return !byHand && named.some(({ tasks }) => tasks.includes(id));
}

/** Branches that merged each other have several best common ancestors. */
async function allBases(
  git: Git,
  known: string | undefined,
  ours: Commit[],
  theirs: Commit[],
): Promise<(string | undefined)[]> {
  const [here, there] = [ours, theirs].map((commits) => new Set(commits.flatMap(({ parents }) => parents))) as [
    Set<string>,
    Set<string>,
  ];
  const bases = [known];
  for (const oid of here) if (known && there.has(oid) && (await git.mergeBase(oid, known)) !== oid) bases.push(oid);
  return bases;
}

/** A task or a file is the merge's own doing only if no common ancestor explains it. */
function commonTo(a: MergeChanges, b: MergeChanges): MergeChanges {
  const tasks = new Set([
    ...b.acts.map((act) => act.kind !== "path" && act.task.id),
    ...b.findings.map(({ task }) => task),
  ]);
  return {
    acts: a.acts.filter((act) => act.kind !== "path" && tasks.has(act.task.id)),
    findings: a.findings.filter(({ task }) => tasks.has(task)),
    files: a.files.filter(({ path }) => b.files.some((file) => file.path === path)),
  };
}

/** The files that the merge itself changed. One that both sides changed is left out: any result may be a resolution. */
async function ownFiles(
  git: Git,
  { oid, parents: [first = "", ...others] }: Commit,
  bases: (string | undefined)[],
): Promise<FileChange[]> {
  const [merged, ...sides] = await Promise.all([
    git.diff(first, oid),
    ...others.map((other, index) => git.diff(bases[index], other)),
  ]);
  const brought = new Map(sides.flat().map((change) => [change.path, change]));
  const result = new Map(merged.map((change) => [change.path, change]));
  const suspects = [...new Set([...brought.keys(), ...result.keys()])].filter((path) => {
    const [theirs, now] = [brought.get(path), result.get(path)];
    return (
      !(theirs && now && theirs.to === now.to) &&
      sides.filter((side) => side.some((change) => change.path === path)).length < 2
    );
  });
  if (suspects.length === 0) return [];
  const ours = new Map((await git.diff(bases[0], first)).map((change) => [change.path, change]));
  // Git carries one side's edits over to the name that the other side gave the file.
  const renames = [...brought.values()].some(({ path, to }) => ours.has(path) && !(to && ours.get(path)?.to));
  return suspects.flatMap((path) => {
    const [mine, theirs, now] = [ours.get(path), brought.get(path), result.get(path)];
    const side = mine ?? theirs;
    if ((mine && theirs) || (renames && side && !side.from)) return [];
    return theirs ? { ...theirs, from: theirs.to, to: now ? now.to : theirs.from } : (now ?? []);
  });
}
