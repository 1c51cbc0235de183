/**
 * Which version of a task counts while it is broken or doubled. The rules compare that version with the one that
 * the task has once it is mended, so breaking or copying a task hides no change.
 */
import { Snapshot } from "../format/snapshot.js";
import { type Entry, StateFile, taskOf } from "../format/state-file.js";
import { sameData, type Task } from "../model/task.js";
import { changedEntries } from "./changed-entries.js";

/** A version of a task that could be read, and where it stood. */
export interface TaskVersion {
  task: Task;
  entry: Entry;
}

interface StandIn extends TaskVersion {
  /** For a task too broken to show its id: how many entries had no id before it broke. */
  namelessBefore?: number;
}

export type StandIns = ReadonlyMap<string, StandIn>;
export const NO_STAND_INS: StandIns = new Map();

/** A snapshot, with the stand-ins for its broken and doubled tasks. */
export interface CountedTasks {
  snapshot: Snapshot;
  standIns: StandIns;
}

export function versionIn({ snapshot, standIns }: CountedTasks, id: string): TaskVersion | undefined {
  return standIns.get(id) ?? versionOf(snapshot.entry(id));
}

export function taskIn(tasks: CountedTasks, id: string): Task | undefined {
  return versionIn(tasks, id)?.task;
}

function versionOf(entry: Entry | undefined): TaskVersion | undefined {
  const task = entry && taskOf(entry);
  return entry && task && { task, entry };
}

/** A snapshot with each stand-in in its task's place, for the rules that look at other tasks than the changed one. */
export function withStandIns({ snapshot, standIns }: CountedTasks): Snapshot {
  if (standIns.size === 0) return snapshot;
  const isReplaced = ({ reading }: Entry): boolean => standIns.has(reading.id ?? "");
  const fileOf = (path: string, entries: Entry[]): StateFile =>
    Object.assign(new StateFile(path, Buffer.of()), { entries });
  const files = snapshot.files.map((file) =>
    file.entries.some(isReplaced)
      ? fileOf(
          file.path,
          file.entries.filter((entry) => !isReplaced(entry)),
        )
      : file,
  );
  return new Snapshot(snapshot.config, [
    ...files,
    fileOf(
      "",
      [...standIns.values()].map(({ entry }) => entry),
    ),
  ]);
}

/** Whether two tasks are the same, wherever they stand. */
export function sameTask(a: Task | undefined, b: Task | undefined): boolean {
  return sameData(a && { ...a, file: "", line: 0 }, b && { ...b, file: "", line: 0 });
}

/** Whether an entry is broken or doubled. */
export function needsStandIn({ reading }: Entry, snapshot: Snapshot): boolean {
  return !reading.facts || snapshot.isRepeated(reading.facts.id);
}

/** Whether stand-ins bear on a change. As a rule they don't, and finding them takes a look back through history. */
export function involvesStandIns(before: Snapshot, after: Snapshot): boolean {
  const { gone, come } = changedEntries(before, after);
  const involved = ({ reading: { id, facts } }: Entry): boolean => {
    if (id === undefined || !facts || before.isRepeated(id) || after.isRepeated(id)) return true;
    return !before.entry(id) && before.derive(countNameless) > 0;
  };
  return gone.some(involved) || come.some(involved);
}

/** The tasks that may count differently after a change: those whose text changed, and those with a stand-in. */
export function idsConcerned(before: CountedTasks, after: Snapshot): Set<string> {
  const { gone, come } = changedEntries(before.snapshot, after);
  return new Set([...[...come, ...gone].flatMap(({ reading }) => reading.id ?? []), ...before.standIns.keys()]);
}

/** `merged` is for a merge: it gives a task as an honest merge of the parents has it. */
export function nextStandIns(
  before: CountedTasks,
  after: Snapshot,
  merged?: (id: string) => TaskVersion | undefined,
): StandIns {
  const next = new Map<string, StandIn>();
  for (const id of idsConcerned(before, after)) {
    const entry = after.entry(id);
    if (entry && !needsStandIn(entry, after)) continue;
    const old = merged ? merged(id) : versionIn(before, id);
    if (entry) {
      const counted = merged ? old : (copyThatCounts(id, old?.task, before.snapshot, after) ?? old);
      if (counted) next.set(id, { task: counted.task, entry: counted.entry });
    } else if (old) {
      // A task that vanishes as an entry with no id appears is broken, not deleted, until that entry goes.
      const namelessBefore = before.standIns.get(id)?.namelessBefore ?? before.snapshot.derive(countNameless);
      if (after.derive(countNameless) > namelessBefore) next.set(id, { ...old, namelessBefore });
    }
  }
  return next;
}

/** Of a doubled task's copies: the one that counted before, else the one that it was edited into, else the first. */
function copyThatCounts(id: string, old: Task | undefined, before: Snapshot, after: Snapshot): TaskVersion | undefined {
  const copiesIn = (snapshot: Snapshot): TaskVersion[] =>
    (snapshot.derive(repeatedEntries).get(id) ?? []).flatMap((entry) => versionOf(entry) ?? []);
  const [earlier, copies] = [copiesIn(before), copiesIn(after)];
  const matching = (versions: TaskVersion[]): TaskVersion[] => versions.filter(({ task }) => sameTask(task, old));
  const edited = copies.find((copy) => !earlier.some(({ task }) => sameTask(task, copy.task)));
  if (edited && matching(copies).length < matching(earlier).length) return edited;
  return matching(copies)[0] ?? copies[0];
}

function repeatedEntries(snapshot: Snapshot): Map<string, Entry[]> {
  const byId = new Map<string, Entry[]>();
  for (const entry of snapshot.faulty) {
    const { id } = entry.reading;
    if (id !== undefined && snapshot.isRepeated(id)) byId.get(id)?.push(entry) ?? byId.set(id, [entry]);
  }
  return byId;
}

function countNameless({ faulty }: Snapshot): number {
  return faulty.filter(({ reading }) => reading.id === undefined).length;
}
