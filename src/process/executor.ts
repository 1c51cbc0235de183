/** Running a program that isn't git: an agent, a check, a set-up command or a hook of `watch`. */

export type Environment = Record<string, string | undefined>;

export interface ProcessRequest {
  /** A program and its arguments, or one line for the shell. A line must be a human's, never text from a task. */
  command: readonly string[] | string;
  cwd: string;
  env: Environment;
  /** Its standard input. Without this it has none. */
  input?: { file: string } | { text: string };
  /** Where stdout and stderr go: appended to a file, or to a function as they come. */
  output: { file: string } | ((text: string, stream: "stdout" | "stderr") => void);
  /** Absent or `0`: no limit. */
  timeoutSeconds?: number;
  /** Ends the program and all that it started. */
  signal?: AbortSignal;
  /** The files and folders that it needs to write. A sandbox allows these and no others. */
  writable?: readonly string[];
}

export interface ProcessResult {
  /** Absent after exit status 0. Otherwise it ends a sentence that begins with the program's name. */
  failure: string | undefined;
  /** False if the program could not be started. */
  started: boolean;
  timedOut: boolean;
  /** The exit status, or `null` if it has none. */
  status: number | null;
  /** The end of what it printed, as plain text. */
  output: string;
}

/** `Supervisor` runs a request as it is. A sandbox wraps another executor, and gives it a confined command. */
export interface Executor {
  /** Settles once the program and its children have ended. Throws the signal's reason if that ended them. */
  run(request: ProcessRequest): Promise<ProcessResult>;
}
