/** What every format's reader takes and gives. */
import type { Place } from "../model/errors.js";
import type { Artifact, Data, State } from "../model/task.js";

/** The caller's files. Paths are as the caller would type them. */
export interface Source {
  /** The file or folder that was named. */
  path: string;
  /** A folder's entries, with numbers in their order; `undefined` for anything but a folder. */
  list(path: string): string[] | undefined;
  isFile(path: string): boolean;
  /** A file's or folder's own name, however its path is written. */
  nameOf(path: string): string;
  /** Text with line feeds, whatever the file's encoding. */
  read(path: string): string;
  /** Reports a guess that is about no one task, such as a part that is left out. */
  report(doubt: Doubt, place: Place): void;
  progress(done: number, total: number): void;
}

/** A guess. Its message names no task, so that tasks with the same one can be reported together. */
export interface Doubt {
  message: string;
  hint: string;
}

export interface ForeignNote {
  text: string;
  /** Absent for the notes of whoever did the work. */
  author?: string;
  summary?: string;
  time?: string;
}

/** A task as another tool has it. Ids are that tool's own. */
export interface Foreign {
  place: Place;
  id?: string;
  /** What tells it apart in the source, where its id alone doesn't. Links then go by this. */
  key?: string;
  title: string;
  /** As written. `state` overrules it, where the reader knows better than the word says. */
  status?: string;
  state?: State;
  blockedReason?: string;
  type?: string;
  priority?: string;
  assignees?: string[];
  /** What the assignees are, where the format says. */
  assigneesAre?: "agents" | "people";
  description?: string;
  acceptance?: string[];
  checklist?: string[];
  labels?: string[];
  dependsOn?: string[];
  parent?: string;
  notBefore?: string;
  related?: string[];
  files?: string[];
  constraints?: string[];
  guidance?: string;
  allowedPaths?: string[];
  startedAt?: string;
  finishedAt?: string;
  notes?: ForeignNote[];
  artifacts?: Artifact[];
  /** What has no field of ours. */
  rest: Record<string, Data>;
  doubts?: Doubt[];
}

export type Reader = (source: Source) => Foreign[];
