/**
 * One writer at a time in a repository, over all its worktrees. The lock is a folder that holds one file
 * named for its holder. Taking it is a rename, which works only while the folder is absent or empty; a dead
 * holder is removed by that unique name, so two processes that both notice can't remove a live successor.
 */
import { randomBytes } from "node:crypto";
import {
  mkdirSync,
  readdirSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SYSTEM_CLOCK } from "../model/clock.js";
import { fail } from "../model/errors.js";
import { readText } from "./repository.js";

/** A holder touches its file this often. One on another machine counts as dead after a long silence. */
const HEARTBEAT = 1000;
const SILENCE = 60_000;

/** `/proc/PID/stat` after the program's name: the state first, the start time twentieth. */
function processFacts(pid: number): string[] | undefined {
  return readText(`/proc/${pid}/stat`)
    ?.replace(/^.*\) /s, "")
    .split(" ");
}

/** When a process started, for `isRunning`; empty where the system doesn't say. */
export function startOf(pid: number): string {
  return processFacts(pid)?.[19] ?? "";
}

/** With `started`, a new process that was given the same id doesn't count. */
export function isRunning(pid: number, started = ""): boolean {
  const facts = processFacts(pid);
  if (facts) return facts[0] !== "Z" && (started === "" || facts[19] === started);
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Names the place in which a process id means something. Containers may share a host name. */
function machine(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Not Linux.
  }
  return `${hostname()}${namespace}`.replace(/[^A-Za-z0-9]/g, "").slice(-80);
}

/** How long ago a file's time is. Files are stamped by the system's clock, whichever clock a command goes by. */
export function ageOf(fileTime: number): number {
  return SYSTEM_CLOCK.now() - fileTime;
}

function isDead(folder: string, holder: string): boolean {
  const [where, pid, started] = holder.split("_");
  if (where === machine()) {
    if (!isRunning(Number(pid), started)) return true;
    if (started) return false;
  }
  return !/^\w*_\d+_\d*_\w+$/.test(holder) || ageOf(lastBeat(folder, holder)) > SILENCE;
}

function lastBeat(folder: string, holder: string): number {
  return statSync(join(folder, holder), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** The live holder's name, after clearing away dead ones. */
function liveHolder(folder: string): string | undefined {
  try {
    for (const holder of readdirSync(folder)) {
      if (!isDead(folder, holder)) return holder;
      rmSync(join(folder, holder), { force: true, recursive: true });
    }
    rmdirSync(folder);
  } catch (error) {
    // Usually it has just been released or taken. A plain file in its place is nobody's lock.
    if ((error as NodeJS.ErrnoException).code === "ENOTDIR") rmSync(folder, { force: true });
  }
  return undefined;
}

function tryLock(folder: string, name: string): boolean {
  const draft = `${folder}.${name}`;
  try {
    mkdirSync(draft, { recursive: true });
    writeFileSync(join(draft, name), "");
    renameSync(draft, folder);
    return true;
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    if (["ENOTEMPTY", "EEXIST", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return false;
    if (process.platform === "win32" && (error as NodeJS.ErrnoException).code === "EPERM") return false;
    throw error;
  }
}

export interface Patience {
  /** How long to wait for a holder that shows no sign of life, and in all, in milliseconds. */
  perHolder: number;
  total: number;
}

/** Runs `work` under the lock. Throws `contention` when patience runs out. */
export async function withLock<T>(folder: string, patience: Patience, work: () => Promise<T>): Promise<T> {
  const name = [machine(), process.pid, startOf(process.pid), randomBytes(6).toString("hex")].join("_");
  const start = performance.now();
  let [watched, beat, since, pause] = ["", 0, start, 2];
  for (let holder = liveHolder(folder); holder !== undefined || !tryLock(folder, name); holder = liveHolder(folder)) {
    const latest = holder === undefined ? beat : lastBeat(folder, holder);
    if (holder !== undefined && (holder !== watched || latest !== beat))
      [watched, beat, since] = [holder, latest, performance.now()];
    if (performance.now() - since >= patience.perHolder || performance.now() - start >= patience.total) {
      const message = `Process ${watched.split("_")[1] ?? "unknown"} holds this repository's ledger lock, after a wait of ${Math.round((performance.now() - start) / 1000)} s.`;
      fail("contention", message, "Try again when it has finished, or end it: a dead holder's lock is taken over.");
    }
    pause = Math.min(pause * 1.5, 80);
    await sleep(pause * (0.5 + Math.random()));
  }
  const file = join(folder, name);
  const heartbeat = setInterval(() => {
    try {
      utimesSync(file, new Date(), new Date());
    } catch {
      // The folder was deleted under us. The compare-and-swap still guards the write.
    }
  }, HEARTBEAT).unref();
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    rmSync(file, { force: true });
    liveHolder(folder);
  }
}
