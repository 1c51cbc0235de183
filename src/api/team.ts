/** What the commands for supervising and coordinating a team take and answer. */
import type { Task } from "../model/task.js";
import type { Many, ReadOptions, Status } from "./reads.js";
import type { Committed, WriteOptions } from "./writes.js";

export interface MessageInput extends WriteOptions {
  id: string;
  text: string;
  to: string;
  /** The one message that this answers, by its `number`. By default it answers all that wait on the task. */
  answers?: number;
}

export interface InboxItem {
  /** A `review` is one that stands against a submission. */
  kind: "message" | "block_request" | "review";
  task: string;
  title: string;
  by: string | null;
  to: string;
  text: string;
  timestamp: string | null;
  /** Where several messages wait on one task: this one's number there, from 1. */
  number?: number;
}

export interface Inbox {
  messages: InboxItem[];
}

export interface HaltInput extends WriteOptions {
  reason: string;
  /** One agent, or a glob of names. By default, all. */
  agent?: string;
}

export interface ResumeInput extends WriteOptions {
  agent?: string;
  /** `halt` lifts just the halt on `agent`, or just the one on all agents. `checkpoint` lifts no halt. */
  only?: string;
}

export interface LockInput extends WriteOptions {
  glob: string;
  reason: string;
}

export interface UnlockInput extends WriteOptions {
  glob: string;
}

/** The halts and locks that hold after a change of them. */
export interface Restraints extends Committed, Pick<Status, "halted" | "locks"> {}

export interface Polling {
  /** Seconds between looks at the ledger; 2 by default. */
  interval?: number;
  /** Ends the waiting: `watch` finishes, and `wait` rejects with the signal's reason. */
  signal?: AbortSignal;
}

export interface WaitInput extends ReadOptions, Polling {
  id: Many;
  /** `done` by default. */
  state?: Many;
  any?: boolean;
  /** Seconds, after which it throws `timeout`. By default, none. */
  timeout?: number;
}

export interface Waited {
  /** Those of the tasks that have arrived. */
  tasks: Task[];
}

export interface WatchInput extends ReadOptions, Polling {
  /** Begin with what followed this commit, such as that of the last event seen. By default, begin now. */
  after?: string;
}
