import type { Brief } from "../api/index.js";
import type { Code } from "../model/errors.js";
import type { RunningAttempt } from "../work/running-attempts.js";

export interface RunOptions {
  /** The program and its arguments. Empty where `agent` or the role names the program. */
  command: readonly string[];
  agent?: string;
  model?: string;
  /** The name of the agent that reviews each submission. */
  reviewer?: string;
  sandbox: boolean;
  /** The most ancestors that a subtask may have. */
  maxDepth: number;
  workers: number;
  merge: boolean;
  /** Further attempts at a task after the first has failed. */
  retries: number;
  /** Seconds for one run of the command or of a check; `0` is no limit. */
  timeout: number;
  /** Seconds between polls of the ledger. */
  interval: number;
  label?: readonly string[];
  /** Go on until every task is finished, even when there is nothing to do for now. */
  wait: boolean;
  /** Stops the run. With the reason `SIGTERM`, unfinished work is pushed first. */
  signal: AbortSignal;
  /** The brief as text, with these lines as its last steps. */
  renderBrief(brief: Brief, steps: string[]): string;
  onEvent(event: RunEvent): void;
}

export type Phase = RunningAttempt["phase"];

/** How a worker left a task. After `again` the runner takes it up once more. */
export type Ending = "done" | "submitted" | "reviewed" | "split" | "again" | "failed" | "waiting" | "left";

export type RunEvent =
  | { kind: "phase"; id: string; title: string; phase: Phase; attempt: number; log: string }
  | { kind: "end"; id: string; ending: Ending; text: string }
  | { kind: "pause"; seconds: number; text: string }
  | { kind: "tally"; done: number; total: number; failed: number; in_review: number; cost_usd: number };

export interface Reported {
  id: string;
  title: string;
}

/** What a run answers. */
export interface RunSummary {
  /** The `provenance.session_id` of this runner's claims. */
  session: string;
  done: (Reported & { summary: string | null })[];
  failed: (Reported & { reason: string; branch: string; log: string })[];
  /** Every other task that isn't finished. */
  waiting: (Reported & { state: string; reason: string; code: Code | null })[];
  /** What this run added to the ledger's notes. */
  cost_usd: number;
  tokens: number;
  /** Why the run ended early, if it did. */
  stopped: { code: Code | "interrupted"; message: string } | null;
  /** The folder with a log for each task. */
  logs: string;
}
