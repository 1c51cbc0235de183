/** Ends the process groups that this process started, even if it gets SIGKILL and can do nothing itself. */
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { parse } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { canDetach, isRunning, processStart, signalTree } from "./platform.js";

/** Milliseconds between SIGTERM and SIGKILL: for the group's leader, and then for the rest of the group. */
const GRACE = { leader: 5000, rest: 500 };

/** The guard's own program. Each line of its input is the current list of groups, and the input ends when we do. */
const GUARD = `
let groups = [];
const send = (signal) => groups.filter((pid) => { try { return process.kill(-pid, signal); } catch {} });
require("node:readline").createInterface({ input: process.stdin })
  .on("line", (line) => { groups = JSON.parse(line); })
  .on("close", () => {
    groups = send("SIGTERM");
    const deadline = performance.now() + ${GRACE.leader};
    const poll = () => (groups = send(0)).length > 0 && (performance.now() < deadline ? setTimeout(poll, 50) : send("SIGKILL"));
    poll();
  });`;

async function waitWhile(condition: () => boolean, milliseconds: number): Promise<void> {
  const deadline = performance.now() + milliseconds;
  while (condition() && performance.now() < deadline) await sleep(25);
}

/** Sends a process group SIGTERM, and SIGKILL if it is still there after the grace period. */
export async function endGroup(pid: number): Promise<void> {
  if (!signalTree(pid, "SIGTERM")) return;
  await waitWhile(() => isRunning(pid), GRACE.leader);
  await waitWhile(() => signalTree(pid, 0), GRACE.rest);
  signalTree(pid, "SIGKILL");
}

export class OrphanGuard {
  /** The start time of each group's leader, by its id. */
  readonly #groups = new Map<number, string>();
  #process: ChildProcess | undefined;

  /** With `listFile`, the groups are also listed there, in case the guard's process is killed too. */
  constructor(private readonly listFile?: string) {}

  /** Ends the groups that an earlier process listed. One whose start time is unknown is only reported. */
  async endListed(): Promise<{ pid: number; ended: boolean }[]> {
    const text = this.listFile && existsSync(this.listFile) ? readFileSync(this.listFile, "utf8") : "";
    const listed = [...text.matchAll(/^(\d+) (\d*)$/gm)].map(([, pid, started]) => ({ pid: Number(pid), started }));
    const alive = listed.filter(({ pid, started }) => isRunning(pid, started));
    // With no start time, the id may be another program's by now.
    await Promise.all(alive.map(({ pid, started }) => started && endGroup(pid)));
    return alive.map(({ pid, started }) => ({ pid, ended: Boolean(started) }));
  }

  /** Starts the guard's process, unless it is running. Call it before starting a group. */
  start(): void {
    if (this.#process || !canDetach) return;
    this.#process = spawn(process.execPath, ["-e", GUARD], {
      cwd: parse(process.execPath).root,
      env: { ...process.env, NODE_OPTIONS: undefined },
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    });
    // If it can't run, the list file is the fallback.
    this.#process.on("error", () => {}).stdin?.on("error", () => {});
    this.#process.unref();
  }

  add(pid: number): void {
    this.#groups.set(pid, processStart(pid));
    this.#publish();
  }

  remove(pid: number): void {
    this.#groups.delete(pid);
    this.#publish();
  }

  close(): void {
    this.#process?.stdin?.end();
    if (this.listFile && this.#groups.size === 0) rmSync(this.listFile, { force: true });
  }

  #publish(): void {
    this.#process?.stdin?.write(`${JSON.stringify([...this.#groups.keys()])}\n`);
    if (!this.listFile) return;
    try {
      writeFileSync(this.listFile, [...this.#groups].map((entry) => `${entry.join(" ")}\n`).join(""));
    } catch {
      // The guard's process still has the list, and a child that is running must still be waited for.
    }
  }
}
