/** What the board's page is told. None of it is public. */
import type { LedgerEvent, Report, Status } from "../api/index.js";
import type { Finding, Problem } from "../model/errors.js";
import type { Priority, ReviewStatus, State, Task } from "../model/task.js";
import type { TaskFacts } from "../model/task-facts.js";
import type { Field } from "../operations/input.js";

export interface Card
  extends Pick<TaskFacts, "id" | "type" | "state" | "owner" | "title" | "priority" | "labels" | "depends_on"> {
  /** When it was finished, or else when something last happened to it. */
  time: string | null;
  /** How many of its dependencies are not done. */
  unmet?: number;
  cost?: number;
  reviewed?: ReviewStatus;
}

/** One reason for a human to look at a task. */
export interface Need {
  kind: keyof Status["waiting"] | "stale";
  task: string;
  by: string | null;
  text: string | null;
  time: string | null;
}

export interface Form {
  summary: string;
  fields: Record<string, Field>;
}

export interface Overview {
  /** Changes whenever anything else in here does, or any task's text. */
  revision: string;
  name: string;
  assets: string;
  /** Why this board takes no writes, if it takes none. */
  readOnly: string | null;
  /** The word lists of the protocol and the configuration. */
  states: readonly State[];
  priorities: readonly Priority[];
  types: string[];
  forms: Record<string, Form>;
  /** Tasks to do come in claiming order, and the others newest first. */
  cards: Card[];
  needs: Need[];
  ready: number;
  criticalPath: string[];
  halted: Status["halted"];
  locks: Status["locks"];
  findings: Finding[];
  warnings: Problem[];
}

/** What it would take to put a task in another state. */
export interface MoveOffer {
  to: State;
  /** `null` where the protocol has no such move. */
  command: string | null;
  /** The part of the command's input that the move settles. */
  preset: Record<string, unknown>;
  refusal: Problem | null;
}

export interface Upload {
  name: string;
  base64: string;
}

export interface FormWrite {
  command: string;
  input: Record<string, unknown>;
  uploads?: Upload[];
  /** Fields of the task as the person saw them. The write is refused if they have changed since. */
  seen?: Partial<Task>;
}

export interface Receipt {
  task: string | null;
  commit: string | null;
  warnings: Problem[];
}

/** The questions that the page asks, each with the one word that it passes and the answer. */
export interface Answers {
  /** A task's id. */
  task: Task;
  offers: MoveOffer[];
  timeline: LedgerEvent[];
  /** Words; the answer is ids. */
  search: string[];
  /** `DAYS/GROUPING`, such as `30/owner`; 0 days are all. */
  report: Report;
  /** The errors in the history. */
  audit: Finding[];
}

export type Question = keyof Answers;

export type Reply<Data> = { ok: true; data: Data } | { ok: false; error: Problem };

/** All that an exported page knows. */
export interface ExportedBoard {
  time: string;
  overview: Overview;
  /** By `QUESTION/WORD`. */
  replies: Record<string, Reply<unknown>>;
  /** Evidence, as data URLs by path. */
  images: Record<string, string>;
}
