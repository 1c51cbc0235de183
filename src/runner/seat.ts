/**
 * A runner's lasting identity in a clone. A runner takes the first seat of its agent that no live runner has, so one
 * that is started again gets the session that it had, and two at once never share one.
 */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../git/journal.js";
import { withLock } from "../git/lock.js";
import { ownFolder, readText } from "../git/repository.js";
import type { Context } from "../ledger/context.js";
import { type Agent, agentName } from "../model/actor.js";
import { CodificaError, fail } from "../model/errors.js";
import { safeName } from "../model/naming.js";
import { digest } from "../store/cache-folder.js";

/** What the ledger can't tell of a task. With none of it a runner still resumes, but runs the command again. */
export interface Progress {
  id: string;
  branch: string;
  /** Set from the start of the command until its work is handed in or set aside. */
  stage?: "running" | "finished";
  /** The claim that `stage` belongs to, as its place among the task's transitions. */
  claim?: number;
  /** The remote's copy of the branch, as last pushed or taken in. A push replaces that commit and no other. */
  pushed?: string;
  /** How the last attempt failed. */
  setback?: { reason: string; output?: string; forbidden?: string[] };
  /** A conflict undid some changes: what they were, and the head afterwards. Work that is still there isn't redone. */
  undone?: { paths: string[]; patch: string; head: string };
}

/** How long a runner waits for another in this clone to notice that a task is no longer its own. */
const HANDOVER = { perHolder: 30_000, total: 30_000 };

/** A file's name that stands for this text and no other. */
function fileName(text: string): string {
  const safe = safeName(text).slice(0, 60);
  return safe === text ? safe : `${safe}-${digest(text).slice(0, 8)}`;
}

export class Seat {
  readonly #progress = new Map<string, Progress>();

  constructor(
    readonly folder: string,
    readonly logs: string,
    readonly session: string,
  ) {
    mkdirSync(logs, { recursive: true });
    for (const progress of progressIn(folder)) this.#progress.set(progress.id, progress);
  }

  /** The ids of the tasks whose work has been neither handed in nor set aside. */
  get unfinished(): string[] {
    return [...this.#progress.values()].filter(({ stage }) => stage).map(({ id }) => id);
  }

  logOf(id: string): string {
    return join(this.logs, `${fileName(id)}.log`);
  }

  /** Runners in one clone share a task's worktree, so only one at a time may be at work on it. */
  alone<T>(id: string, work: () => Promise<T>): Promise<T> {
    return withLock(join(this.logs, "..", "locks", fileName(id)), HANDOVER, work);
  }

  fileOf(id: string, name: "brief.md" | "result.json" | "progress.json"): string {
    return join(this.folder, "tasks", fileName(id), name);
  }

  progressOf(id: string): Progress | undefined {
    return this.#progress.get(id);
  }

  keep(progress: Progress): void {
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

function progressIn(seat: string): Progress[] {
  return namesIn(join(seat, "tasks")).flatMap((name) => {
    try {
      const progress = JSON.parse(readText(join(seat, "tasks", name, "progress.json")) ?? "") as Progress;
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

/** Seats with work under way come first. After them there is always one more. */
function* seatsIn(folder: string): Generator<string> {
  const numbered = namesIn(folder).filter((name) => /^\d+$/.test(name));
  yield* numbered.filter((name) => progressIn(join(folder, name)).some(({ stage }) => stage));
  for (let number = 1; ; number++) yield String(number);
}

export async function withSeat<T>(caller: Context, agent: Agent, work: (seat: Seat) => Promise<T>): Promise<T> {
  const runs = join(ownFolder(caller.git.repository), "runs", caller.prefix && fileName(caller.prefix));
  const seats = join(runs, "agents", fileName(agentName(agent)));
  const named = caller.sessionId;
  for (const name of named ? [`session-${fileName(named)}`] : seatsIn(seats)) {
    const folder = join(seats, name);
    mkdirSync(folder, { recursive: true });
    let seated = false;
    try {
      return await withLock(join(folder, "lock"), { perHolder: 0, total: 0 }, () => {
        seated = true;
        return work(new Seat(folder, join(runs, "logs"), named ?? sessionIn(folder)));
      });
    } catch (error) {
      if (seated || !(error instanceof CodificaError) || error.code !== "contention") throw error;
    }
  }
  return fail(
    "usage",
    `A runner with the session ${named} is at work in this clone.`,
    "Give each runner its own CODIFICA_SESSION, or unset it.",
  );
}
