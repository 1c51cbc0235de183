import { spawn } from "node:child_process";

/** How long a stopped command gets to tidy up, and how long its background jobs may hold its output open. */
const GRACE = 2000;

export interface ShellOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  input?: string;
  /** Ends the command and all that it started. The call then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Gets stdout and stderr alike. */
  onOutput(text: string): void;
}

/** Runs a command line that a human wrote, never one from a task. Says how it failed, if it did. */
export async function runShell(command: string, options: ShellOptions): Promise<string | undefined> {
  const { cwd, env, input, signal, onOutput } = options;
  signal?.throwIfAborted();
  // A process group can be ended whole, but Ctrl-C doesn't reach it. So only a caller with a signal gets one.
  const detached = signal !== undefined && process.platform !== "win32";
  const child = spawn(command, { shell: true, cwd, env, detached, windowsHide: true });
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", onOutput);
  child.stdin.on("error", () => {}).end(input);
  const kill = (name: NodeJS.Signals): void => {
    try {
      if (child.pid !== undefined) process.kill(detached ? -child.pid : child.pid, name);
    } catch {
      // It has ended by itself.
    }
  };
  const timers: NodeJS.Timeout[] = [];
  const stop = (): void => {
    kill("SIGTERM");
    timers.push(setTimeout(kill, GRACE, "SIGKILL"));
  };
  signal?.addEventListener("abort", stop);
  const fault = await new Promise<string | undefined>((resolve) => {
    child.on("error", (error) => resolve(`couldn't start (${error.message})`));
    child.on("exit", () => timers.push(setTimeout(() => child.stdio.map((stream) => stream?.destroy()), GRACE)));
    child.on("close", (status, killer) =>
      resolve(killer ? `was ended by ${killer}` : status === 0 ? undefined : `exited with status ${status}`),
    );
  });
  signal?.removeEventListener("abort", stop);
  for (const timer of timers) clearTimeout(timer);
  if (signal?.aborted) kill("SIGKILL");
  signal?.throwIfAborted();
  return fault;
}
