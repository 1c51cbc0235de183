/**
 * The folder in which a runner keeps its session and its progress between runs. A runner takes the first of its agent's
 * folders that no live runner has locked. So a restarted runner gets its old session, and two at once never share one.
 */

import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../git/journal.js";
import { withLock } from "../git/lock.js";
import { readText } from "../git/repository.js";
import type { Context } from "../ledger/context.js";
import { type Agent, agentName } from "../model/actor.js";
import { CodificaError, fail } from "../model/errors.js";
import { digest } from "../store/cache-folder.js";
import type { AgentUsage } from "../work/attempt-result.js";
import { fileNameFor, runsFolder } from "../work/running-attempts.js";

/** What the ledger can't tell of a task. With none of it a runner still resumes, but runs the command again. */
export interface TaskProgress {
  id: string;
  branch: string;
  /** Set from the start of the command until its work is handed in or set aside. */
  stage?: "running" | "finished";
  /** The claim that `stage` belongs to, as its place among the task's transitions. */
  claim?: number;
  /** The remote's copy of the branch, as last pushed or taken in. A push replaces that commit and no other. */
  pushed?: string;
  /** The last commit of unfinished work that the runner tried to push, which the remote may therefore have. */
  checkpoint?: string;
  /** The result file in the worktree, from the start of the command until the runner has taken the file. */
  resultFile?: string;
  /** What the agent's program has reported, until the ledger has it. */
  usage?: AgentUsage;
  /** Stands for the files as they were last submitted. `sentBack` is the same, once a review has asked for changes. */
  submitted?: string;
  sentBack?: string;
  /** How the last attempt failed. */
  failure?: { reason: string; output?: string; forbidden?: string[] };
  /** A conflict undid some changes: what they were, and the head afterwards. Work that is still there isn't redone. */
  undone?: { paths: string[]; patch: string; head: string };
}

/** How long a runner waits for another in this clone to notice that a task is no longer its own. */
const HANDOVER = { perHolder: 30_000, total: 30_000 };

/** One task's progress. Each change is on disk before `save` returns. */
export interface ProgressRecord {
  readonly current: TaskProgress;
  save(changed: Partial<TaskProgress>): void;
}

export class RunnerFolder {
  readonly #progress = new Map<string, TaskProgress>();

  constructor(
    readonly path: string,
    readonly logs: string,
    readonly session: string,
  ) {
    mkdirSync(logs, { recursive: true });
    for (const progress of progressIn(path)) this.#progress.set(progress.id, progress);
  }

  /** The ids of the tasks whose work has been neither handed in nor set aside. */
  get unfinished(): string[] {
    return [...this.#progress.values()].filter(({ stage }) => stage).map(({ id }) => id);
  }

  /** Runners in one clone share a task's worktree, so only one at a time may be at work on it. */
  withTaskLock<T>(id: string, work: () => Promise<T>): Promise<T> {
    return withLock(join(this.logs, "..", "locks", fileNameFor(id)), HANDOVER, work);
  }

  fileOf(id: string, name: "brief.md" | "result.json" | "progress.json" | "subtasks.json" | "agent"): string {
    return join(this.path, "tasks", fileNameFor(id), name);
  }

  progressOf(id: string): TaskProgress | undefined {
    return this.#progress.get(id);
  }

  /** `branch` is for a task that has no progress yet. */
  recordOf(id: string, branch: string): ProgressRecord {
    const read = (): TaskProgress => this.progressOf(id) ?? { id, branch };
    return {
      get current() {
        return read();
      },
      save: (changed) => this.#save({ ...read(), ...changed }),
    };
  }

  #save(progress: TaskProgress): void {
    const file = this.fileOf(progress.id, "progress.json");
    mkdirSync(join(file, ".."), { recursive: true });
    replaceFile(file, Buffer.from(JSON.stringify(progress)));
    this.#progress.set(progress.id, progress);
  }

  forget(id: string): void {
    rmSync(join(this.fileOf(id, "progress.json"), ".."), { recursive: true, force: true });
    this.#progress.delete(id);
  }
}

function namesIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder) : [];
}

function progressIn(folder: string): TaskProgress[] {
  return namesIn(join(folder, "tasks")).flatMap((name) => {
    try {
      const { setback, ...stored } = JSON.parse(readText(join(folder, "tasks", name, "progress.json")) ?? "");
      // `setback` is the key under which the first release stored `failure`.
      const progress: TaskProgress = { failure: setback, ...stored };
      return typeof progress.id === "string" && typeof progress.branch === "string" ? [progress] : [];
    } catch {
      return [];
    }
  });
}

/** The folder is part of the session, so that a copy of the clone is another runner. */
function sessionIn(folder: string): string {
  const file = join(folder, "seed");
  const seed = readText(file) || randomBytes(12).toString("hex");
  replaceFile(file, Buffer.from(seed));
  return `run-${digest(`${seed}\0${folder}`).slice(0, 12)}`;
}

/** The names of the folders to try: those with work under way, and then 1, 2, 3 without end. */
function* candidatesIn(folder: string): Generator<string> {
  const numbered = namesIn(folder).filter((name) => /^\d+$/.test(name));
  yield* numbered.filter((name) => progressIn(join(folder, name)).some(({ stage }) => stage));
  for (let number = 1; ; number++) yield String(number);
}

export async function withRunnerFolder<T>(
  caller: Context,
  agent: Agent,
  work: (folder: RunnerFolder) => Promise<T>,
): Promise<T> {
  const runs = runsFolder(caller);
  const parent = join(runs, "agents", fileNameFor(agentName(agent)));
  const named = caller.sessionId;
  for (const name of named ? [`session-${fileNameFor(named)}`] : candidatesIn(parent)) {
    const folder = join(parent, name);
    mkdirSync(folder, { recursive: true });
    let locked = false;
    try {
      return await withLock(join(folder, "lock"), { perHolder: 0, total: 0 }, () => {
        locked = true;
        return work(new RunnerFolder(folder, join(runs, "logs"), named ?? sessionIn(folder)));
      });
    } catch (error) {
      if (locked || !(error instanceof CodificaError) || error.code !== "contention") throw error;
    }
  }
  return fail(
    "usage",
    `A runner with the session ${named} is at work in this clone.`,
    "Give each runner its own CODIFICA_SESSION, or unset it.",
  );
}
