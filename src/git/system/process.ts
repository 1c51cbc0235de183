import { type ChildProcess, spawn } from "node:child_process";
import { fail } from "../../model/errors.js";
import type { Env, GitOptions } from "../git.js";
import { passwordsIn, redact } from "../redact.js";
import type { Checkout, Repository } from "../repository.js";

export interface GitRunOptions {
  input?: string | Buffer;
  env?: Env;
  /** Another worktree of the repository. */
  checkout?: Checkout;
  /** It may ask for a password, or wait on a remote. With nobody there it gets no terminal to ask on. */
  mayPrompt?: boolean;
  timeout?: number;
  onSpawn?: (pid: number) => void;
}

export type { GitRunOptions as RunOptions };

export interface Ran {
  /** `null` if it was killed. */
  status: number | null;
  stdout: Buffer;
  /** Without credentials. */
  stderr: string;
  timedOut: boolean;
}

/** What a hook exports. With these, git would work on the hook's repository and index instead of ours. */
const LOCATING = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX|NAMESPACE|(GLOB|NOGLOB|ICASE)_PATHSPECS)$/;
/** In pre-receive, the pushed objects can be read only through these. */
const QUARANTINE = /^GIT_(OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|QUARANTINE_PATH)$/;
const LOCAL_TIMEOUT = 600_000;
/** How long stderr may stay open after git has ended. A helper, such as a shared ssh connection, can keep it for good. */
const LINGER = 250;

/** The environment without what ties it to one repository, index or commit. */
export function unlocated(env: Env, bare = false): Env {
  const inHook = env.GIT_INDEX_FILE !== undefined;
  const drops = (name: string): boolean =>
    LOCATING.test(name) || (!bare && QUARANTINE.test(name)) || (inHook && name.startsWith("GIT_AUTHOR_"));
  return Object.fromEntries(Object.entries(env).filter(([name]) => !drops(name)));
}

/** Runs the git program at the repository's root, with hooks off and a deadline. */
export class GitProcess {
  #env: Env | undefined;

  constructor(
    readonly repository: Repository,
    readonly options: GitOptions,
  ) {}

  private get env(): Env {
    const quiet = { GIT_TERMINAL_PROMPT: "0", GCM_INTERACTIVE: "never" };
    this.#env ??= {
      // If we are killed, nobody keeps the deadline of a transfer that has stalled. With these, git does.
      GIT_HTTP_LOW_SPEED_LIMIT: "1",
      GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(this.options.timeout / 1000) + 5),
      ...unlocated(this.options.env, this.repository.bare),
      ...(this.options.interactive ? {} : quiet),
      GIT_LITERAL_PATHSPECS: "1",
      GIT_NO_REPLACE_OBJECTS: "1",
      GIT_OPTIONAL_LOCKS: "0",
      LANGUAGE: "en",
      // Set only where the folder alone wouldn't lead git to the repository.
      ...(this.options.env.GIT_DIR && !this.repository.gitDir.startsWith(this.repository.top) && this.locatedByEnv()),
    };
    return this.#env;
  }

  private locatedByEnv(): Env {
    const { gitDir, commonDir, top } = this.repository;
    return gitDir === commonDir ? { GIT_DIR: gitDir, GIT_WORK_TREE: top } : {};
  }

  attempt(args: readonly string[], options: GitRunOptions = {}): Promise<Ran> {
    const detached = options.mayPrompt === true && !this.options.interactive && process.platform !== "win32";
    const child = spawn("git", ["-c", "core.hooksPath=/dev/null", ...args], {
      cwd: options.checkout?.top ?? this.repository.top,
      env: options.env ? { ...this.env, ...options.env } : this.env,
      stdio: [options.input === undefined ? "ignore" : "pipe", "pipe", "pipe"],
      detached,
      windowsHide: true,
    });
    if (child.pid !== undefined) options.onSpawn?.(child.pid);
    return new Promise((resolve) => {
      const [out, err]: [Buffer[], Buffer[]] = [[], []];
      let timedOut = false;
      const finish = (status: number | null): void => {
        clearTimeout(timer);
        const stderr = timedOut ? `no answer in ${timeout / 1000} s` : Buffer.concat(err).toString();
        const shown = stderr && redact(stderr, this.options.env, passwordsIn(this.repository.configText));
        resolve({ status, stdout: Buffer.concat(out), stderr: shown, timedOut });
      };
      const timeout = options.timeout ?? (options.mayPrompt ? this.options.timeout : LOCAL_TIMEOUT);
      const timer = setTimeout(() => {
        timedOut = true;
        stop(child, detached);
        finish(null);
      }, timeout);
      child.stdout?.on("data", (chunk: Buffer) => out.push(chunk));
      child.stderr?.on("data", (chunk: Buffer) => err.push(chunk));
      child.on("error", (error) => {
        err.push(Buffer.from(error.message));
        finish(null);
      });
      child.on("close", finish);
      // The immediate comes after one more poll, so nothing that git itself wrote is dropped.
      if (options.mayPrompt)
        child.on("exit", () => setTimeout(() => setImmediate(() => child.stderr?.destroy()), LINGER).unref());
      // A git that exits early closes its input, and its status says why.
      child.stdin?.on("error", () => {}).end(options.input);
    });
  }

  /** The output as it comes. It just ends if git fails, and leaving the loop ends git. */
  async *stream(args: readonly string[], input: string): AsyncGenerator<Buffer> {
    const child = spawn("git", args, {
      cwd: this.repository.top,
      env: this.env,
      stdio: ["pipe", "pipe", "ignore"],
      timeout: LOCAL_TIMEOUT,
      windowsHide: true,
    });
    child.on("error", () => {});
    child.stdin.on("error", () => {}).end(input);
    try {
      yield* child.stdout;
    } finally {
      child.kill();
    }
  }

  /** Gives the output, or throws `git-failed`. */
  async run(args: readonly string[], options?: GitRunOptions): Promise<Buffer> {
    const ran = await this.attempt(args, options);
    return ran.status === 0 ? ran.stdout : gitFailed(args, ran);
  }

  async line(args: readonly string[], options?: GitRunOptions): Promise<string> {
    return (await this.run(args, options)).toString().trimEnd();
  }

  /** For commands that answer "no such thing" with status 1. */
  async lineIfAny(args: readonly string[], options?: GitRunOptions): Promise<string | undefined> {
    const ran = await this.attempt(args, options);
    if (ran.status !== 0 && ran.status !== 1) gitFailed(args, ran);
    return ran.status === 0 ? ran.stdout.toString().trimEnd() : undefined;
  }
}

export function gitFailed(args: readonly string[], { stderr, status }: Ran): never {
  const command = args.find((arg, i) => !arg.startsWith("-") && args[i - 1] !== "-c");
  const hint = "Mend what git reports, such as a full disk, and run the command again.";
  return fail(
    "git-failed",
    `git ${command} failed: ${stderr || (status === null ? "it was killed" : `status ${status}`)}`,
    hint,
  );
}

/** SIGTERM lets git remove its lock files. A helper that outlives it must not keep us waiting. */
function stop(child: ChildProcess, group: boolean): void {
  try {
    if (child.pid !== undefined) process.kill(group ? -child.pid : child.pid, "SIGTERM");
  } catch {
    // It has ended by itself.
  }
  for (const stream of child.stdio) stream?.destroy();
  child.unref();
}

export function splitNul(output: Buffer): string[] {
  return output.toString().split("\0").slice(0, -1);
}
