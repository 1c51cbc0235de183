/** What the runner and `plan` need to know about a coding agent's program. */

export const AGENT_NAMES = ["claude", "codex", "gemini", "opencode"] as const;
export type AgentName = (typeof AGENT_NAMES)[number];

/** One run of an agent. The prompt is its stdin. */
export interface AgentRequest {
  /** `edit` may change the working folder and run `commands`. `read` changes nothing, and answers in its last message. */
  mode: "edit" | "read";
  model?: string | undefined;
  /** The working folder. */
  cwd: string;
  /** The shell commands that it may run: the project's checks. */
  commands: readonly string[];
  /** A private folder outside the worktree, for the settings files that some programs need. */
  scratch: string;
  /** Folders outside the working folder that it may write, such as the result file's. */
  writable?: readonly string[] | undefined;
  /** The program stops itself at this cost, if it can. */
  maxCostUsd?: number | undefined;
  /** The environment that it would get. Some programs take their settings from a variable, which is merged. */
  env: NodeJS.ProcessEnv;
}

export interface AgentLaunch {
  /** The program's name and its arguments. */
  command: string[];
  /** Variables to add to the environment. */
  env: Record<string, string>;
}

export interface TokenCount {
  /** Includes the tokens that were read from a cache or written to one. */
  input: number;
  output: number;
}

/** A failure that no task caused, so another task or attempt would meet it too. */
export interface AgentFault {
  cause: "cannot-start" | "no-credit" | "rate-limit" | "outage";
  /** The program's own words, on one line. */
  message: string;
  /** For a rate limit, where the program says. */
  retryAfterSeconds?: number | undefined;
}

/** What an agent's output has said so far. */
export interface AgentReport {
  /** The model's last message. */
  message: string | undefined;
  tokens: TokenCount;
  /** The program's own figure where it gives one, else worked out from the tokens. `undefined` before any are used. */
  costUsd: number | undefined;
  /** Why the program says that it failed. Some say so and still exit with status 0. */
  error: string | undefined;
  /** Set where that failure isn't the task's, and while the program is trying a failed request again. */
  fault: AgentFault | undefined;
}

/** Reads the output of one run. */
export interface AgentOutput {
  /** Takes one line of stdout or stderr. Returns what to show a person for it, if anything. */
  read(line: string): string | undefined;
  /**
   * May be called at any time. Some programs count tokens in a file and not in their output, so the cost can rise
   * between lines. Pass `failed` once the program has ended by itself with a status other than 0.
   */
  report(failed?: boolean): AgentReport;
}

export interface AgentAdapter {
  name: AgentName;
  /** May write settings files into `request.scratch`. */
  launch(request: AgentRequest): AgentLaunch;
  output(request: Pick<AgentRequest, "model" | "env">): AgentOutput;
  /** The files and folders in which the program keeps its own state. A sandbox leaves them writable. */
  statePaths(env: NodeJS.ProcessEnv): string[];
}
