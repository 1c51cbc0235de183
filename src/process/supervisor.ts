/** Starts a program, watches its time limit, and ends it together with its children. */
import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import type { Executor, ProcessRequest, ProcessResult } from "./executor.js";
import { endGroup, type OrphanGuard } from "./orphan-guard.js";
import { sizeOf, tailOf } from "./output.js";
import { canDetach, shellCommand, spawnable } from "./platform.js";

const MOST_OUTPUT = 4000;
/** Milliseconds for which a program's background jobs may keep its output open after it has ended. */
const OUTPUT_GRACE = 2000;
/** Timers hold 24 days at most. */
const LONGEST_TIMER = 2 ** 31 - 1;

type ProcessEnd = Omit<ProcessResult, "output">;

export class Supervisor implements Executor {
  /** With a guard, nothing that a program starts outlives it. Without one, its background jobs may. */
  constructor(private readonly guard?: OrphanGuard) {}

  async run(request: ProcessRequest): Promise<ProcessResult> {
    const { guard } = this;
    const { signal, timeoutSeconds } = request;
    signal?.throwIfAborted();
    guard?.start();
    // A process group can be ended whole, but Ctrl-C doesn't reach it. So a program gets one only where needed.
    const ownGroup = Boolean(guard || signal || timeoutSeconds);
    const offset = typeof request.output === "object" ? sizeOf(request.output.file) : 0;
    const child = startProcess(request, ownGroup && canDetach);
    const { pid } = child;
    if (pid !== undefined) guard?.add(pid);
    const readOutput = followOutput(child, request.output, offset);
    const end = await waitForEnd(child, request);
    if (pid !== undefined) {
      if (guard || end.timedOut || signal?.aborted) await endGroup(pid);
      guard?.remove(pid);
    }
    const output = await readOutput();
    if (end.failure) signal?.throwIfAborted();
    return { ...end, output };
  }
}

function startProcess({ command, cwd, env, input, output }: ProcessRequest, detached: boolean): ChildProcess {
  const { file, args, options } =
    typeof command === "string" ? shellCommand(command) : spawnable(command[0] ?? "", command.slice(1), env, cwd);
  const stdin = input && "file" in input ? openSync(input.file, "r") : "pipe";
  const stdout = typeof output === "object" ? openSync(output.file, "a") : "pipe";
  try {
    const child = spawn(file, args, {
      ...options,
      cwd,
      env,
      detached,
      stdio: [input ? stdin : "ignore", stdout, stdout],
    });
    // A program need not read its input.
    if (input && "text" in input) child.stdin?.on("error", () => {}).end(input.text);
    return child;
  } finally {
    for (const fd of [stdin, stdout]) if (typeof fd === "number") closeSync(fd);
  }
}

/** Returns a function that waits for the last of the output, and gives its end. */
function followOutput(child: ChildProcess, output: ProcessRequest["output"], offset: number): () => Promise<string> {
  if (typeof output === "object") return async () => tailOf(output.file, MOST_OUTPUT, offset);
  let tail = "";
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text: string) => {
      tail = (tail + text).slice(-MOST_OUTPUT);
      output(text, stream);
    });
  }
  const closed = new Promise((resolve) => child.on("close", resolve).on("error", resolve));
  return async () => {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((resolve) => {
      timer = setTimeout(resolve, OUTPUT_GRACE);
    });
    await Promise.race([closed, late]);
    clearTimeout(timer);
    for (const stream of child.stdio) stream?.destroy();
    return stripVTControlCharacters(tail).trimEnd();
  };
}

/** Settles when the program exits, its time is up or the signal fires. In the last two cases it is still running. */
function waitForEnd(child: ChildProcess, { signal, timeoutSeconds }: ProcessRequest): Promise<ProcessEnd> {
  return new Promise((resolve) => {
    const finish = (failure: string | undefined, facts: Partial<ProcessEnd> = {}): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
      resolve({ failure, started: true, timedOut: false, status: null, ...facts });
    };
    const onAbort = (): void => finish("was stopped");
    const onTimeout = (): void => finish(`timed out after ${timeoutSeconds} s`, { timedOut: true });
    const timer = timeoutSeconds ? setTimeout(onTimeout, Math.min(timeoutSeconds * 1000, LONGEST_TIMER)) : undefined;
    signal?.addEventListener("abort", onAbort);
    child.on("error", (error) => finish(`could not be started (${error.message})`, { started: false }));
    child.on("exit", (status, killer) => {
      if (status === 0) finish(undefined, { status });
      else finish(killer ? `was ended by ${killer}` : `exited with status ${status}`, { status });
    });
  });
}
