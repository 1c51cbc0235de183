/** Gathers from git what it takes to tell a merge's own changes from those that it brings along. */

import { Snapshot } from "../format/snapshot.js";
import type { Commit, FileChange, Git } from "../git/git.js";
import { shallowCommits } from "../git/repository.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { fail } from "../model/errors.js";
import { type MergedSide, type MergeReading, mergeActs } from "../rules/merge-acts.js";
import { originOf } from "../rules/origin.js";
import { type CountedTasks, involvesStandIns, NO_STAND_INS } from "../rules/stand-ins.js";
import type { History } from "./history.js";
import { PULL_SUBJECT } from "./mainline.js";
import { DEEPEN } from "./range.js";
import { applySettingsChange, sameSettings } from "./settings-merge.js";
import type { CommitStep } from "./steps.js";
import type { VersionReader } from "./version-reader.js";

export interface MergeChanges extends MergeReading {
  files: FileChange[];
}

/** The configuration that an honest merge of a commit's parents has. `undefined` where there is nothing to merge. */
export async function mergedConfig(history: History, { oid, parents }: Commit): Promise<Config | undefined> {
  const [first, second] = parents;
  if (first === undefined || second === undefined) return undefined;
  const [ours, theirs] = [(await history.versionAt(first))?.config, (await history.versionAt(second))?.config];
  if (!ours || !theirs || ours.text === theirs.text) return undefined;
  const base = (await history.versionAt(await history.mergeBase(first, second)))?.config;
  const actual = (await history.versionAt(oid))?.config;
  if (!base || !actual) return undefined;
  // Where both sides changed one setting, either value will do.
  const results = [applySettingsChange(ours, base, theirs), applySettingsChange(theirs, base, ours)];
  return results.some((config) => config && sameSettings(config, actual)) ? actual : (results[0] ?? results[1]);
}

export async function readMerge(history: History, versions: VersionReader, step: CommitStep): Promise<MergeChanges> {
  const { commit, change } = step;
  const { git } = history.context;
  const [first = "", ...others] = commit.parents;
  const bases = await Promise.all(others.map((other) => history.mergeBase(first, other)));
  if (bases.includes(undefined) && shallowCommits(git.repository).size > 0) {
    fail("history-shallow", "This clone lacks the common ancestor of a merge's parents.", DEEPEN, {
      commit: commit.oid,
    });
  }
  const parents = step.apart ? [] : await parentsTasks(versions, step);
  const read = async (from: (string | undefined)[], isPublished: (id: string) => boolean): Promise<MergeChanges> => {
    const [ours, ...theirs] = parents;
    const sides: MergedSide[] = [];
    for (const [index, side] of theirs.entries()) {
      const base = await tasksAt(
        versions,
        from[index],
        step,
        parents.some(({ standIns }) => standIns.size > 0),
      );
      sides.push({ base, side, isPublished });
    }
    const reading = ours ? mergeActs(change, ours, sides) : { acts: [], findings: [] };
    return { ...reading, files: await ownFiles(history, commit, from) };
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
    return here === there ? PULL_SUBJECT.test(commit.message) : there === true;
  };
  const readings: MergeChanges[] = [];
  for (const base of await allBases(git, bases[0], ours, theirs)) readings.push(await read([base], published));
  return readings.reduce(commonTo);
}

/** The parents' tasks. They have stand-ins only if the merge touches a task that is broken or doubled. */
async function parentsTasks(versions: VersionReader, step: CommitStep): Promise<CountedTasks[]> {
  const { commit, change } = step;
  const read = async (withStandIns: boolean): Promise<CountedTasks[]> => {
    const parents: CountedTasks[] = [];
    for (const oid of commit.parents) parents.push(await tasksAt(versions, oid, step, withStandIns));
    return parents;
  };
  const plain = await read(false);
  if (!plain.some(({ snapshot }) => involvesStandIns(snapshot, change.after))) return plain;
  change.standIns = { before: NO_STAND_INS, after: (await tasksAt(versions, commit.oid, step, true)).standIns };
  return read(true);
}

async function tasksAt(
  versions: VersionReader,
  oid: string | undefined,
  { change }: CommitStep,
  withStandIns: boolean,
): Promise<CountedTasks> {
  const counted = withStandIns ? await versions.countedAt(oid) : undefined;
  if (counted) return counted;
  const snapshot = (await versions.snapshotAt(oid)) ?? new Snapshot(change.before.config, []);
  return { snapshot, standIns: NO_STAND_INS };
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
  const paths = new Set(b.files.map(({ path }) => path));
  return {
    acts: a.acts.filter((act) => act.kind !== "path" && tasks.has(act.task.id)),
    findings: a.findings.filter(({ task }) => tasks.has(task)),
    files: a.files.filter(({ path }) => paths.has(path)),
  };
}

/**
 * The files that the merge itself changed. One that both sides changed is left out, since any result may be the
 * resolution of a conflict. The configuration is the exception: it has to be an honest merge of its settings.
 */
async function ownFiles(history: History, commit: Commit, bases: (string | undefined)[]): Promise<FileChange[]> {
  const { git, prefix } = history.context;
  const [first = "", ...others] = commit.parents;
  const [merged = [], ...sides] = await Promise.all([
    history.changesOf(commit),
    ...others.map((other, index) => git.diff(bases[index], other)),
  ]);
  const brought = new Map(sides.flat().map((change) => [change.path, change]));
  const result = new Map(merged.map((change) => [change.path, change]));
  const sidesOf = new Map<string, number>();
  for (const { path } of sides.flat()) sidesOf.set(path, (sidesOf.get(path) ?? 0) + 1);
  const configPath = prefix + CONFIG_FILE;
  const dishonest = brought.has(configPath) && !(await mergesSettingsHonestly(history, commit));
  const suspects = [...new Set([...brought.keys(), ...result.keys()])].filter((path) => {
    const [theirs, now] = [brought.get(path), result.get(path)];
    if (path === configPath && dishonest) return true;
    return !(theirs && now && theirs.to === now.to) && (sidesOf.get(path) ?? 0) < 2;
  });
  if (suspects.length === 0) return [];
  const ours = new Map((await git.diff(bases[0], first)).map((change) => [change.path, change]));
  // Git carries one side's edits over to the name that the other side gave the file.
  const renames = [...brought.values()].some(({ path, to }) => ours.has(path) && !(to && ours.get(path)?.to));
  return suspects.flatMap((path) => {
    const [mine, theirs, now] = [ours.get(path), brought.get(path), result.get(path)];
    const side = mine ?? theirs;
    const mayBeResolution = (mine && theirs) || (renames && side && !side.from);
    if (mayBeResolution && !(path === configPath && dishonest)) return [];
    return theirs ? { ...theirs, from: theirs.to, to: now ? now.to : theirs.from } : (now ?? []);
  });
}

async function mergesSettingsHonestly(history: History, commit: Commit): Promise<boolean> {
  const configs: Config[] = [];
  for (const oid of [commit.oid, ...commit.parents])
    configs.push(...[(await history.versionAt(oid))?.config ?? []].flat());
  const [actual, ...parents] = configs;
  if (!actual || parents.every((config) => sameSettings(config, actual))) return true;
  return (await mergedConfig(history, commit)) === actual;
}
