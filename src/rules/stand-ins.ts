/**
 * Which version of a task counts while it is broken or doubled. The rules compare that version with the one that
 * the task has once it is mended, so breaking or copying a task hides no change.
 */
import type { Snapshot } from "../format/snapshot.js";
import { type Entry, taskOf } from "../format/state-file.js";
import { sameData, type Task } from "../model/task.js";
import { changedEntries } from "./changed-entries.js";

interface StandIn {
  task: Task;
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

export function taskIn({ snapshot, standIns }: CountedTasks, id: string): Task | undefined {
  const entry = snapshot.entry(id);
  return standIns.get(id)?.task ?? (entry && taskOf(entry));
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
  merged?: (id: string) => Task | undefined,
): StandIns {
  const next = new Map<string, StandIn>();
  for (const id of idsConcerned(before, after)) {
    const entry = after.entry(id);
    if (entry && !needsStandIn(entry, after)) continue;
    const old = merged ? merged(id) : taskIn(before, id);
    if (entry) {
      const task = merged ? old : (copyThatCounts(id, old, before.snapshot, after) ?? old);
      if (task) next.set(id, { task });
    } else if (old) {
      // A task that vanishes as an entry with no id appears is broken, not deleted, until that entry goes.
      const namelessBefore = before.standIns.get(id)?.namelessBefore ?? before.snapshot.derive(countNameless);
      if (after.derive(countNameless) > namelessBefore) next.set(id, { task: old, namelessBefore });
    }
  }
  return next;
}

/** Of a doubled task's copies: the one that counted before, else the one that it was edited into, else the first. */
function copyThatCounts(id: string, old: Task | undefined, before: Snapshot, after: Snapshot): Task | undefined {
  const copiesIn = (snapshot: Snapshot): Task[] =>
    (snapshot.derive(repeatedEntries).get(id) ?? []).flatMap((entry) => taskOf(entry) ?? []);
  const [earlier, copies] = [copiesIn(before), copiesIn(after)];
  const matching = (tasks: Task[]): Task[] => tasks.filter((task) => sameTask(task, old));
  const edited = copies.find((copy) => !earlier.some((task) => sameTask(task, copy)));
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
