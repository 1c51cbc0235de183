/** What differs between Linux, macOS and Windows. Only Linux is tested: the rest follows each system's documentation. */
import { spawnSync } from "node:child_process";
import { accessSync, constants, readFileSync, readlinkSync, realpathSync, renameSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { basename, delimiter, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fail } from "../model/errors.js";

type Variables = Record<string, string | undefined>;

export const IS_WINDOWS = process.platform === "win32";
/** Whether `detached` makes a child lead a process group. On Windows it would open a console instead. */
export const canDetach = !IS_WINDOWS;

function readProc(path: string): string | undefined {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return undefined;
  }
}

interface ProcessStatus {
  ended: boolean;
  started: string;
}

/** `ps` costs a process, and callers poll, so its last answer serves for this many milliseconds. */
const PS_AGE = 500;
let lastPs: { pid: number; at: number; status: ProcessStatus | undefined } | undefined;

function askPs(pid: number): ProcessStatus | undefined {
  if (lastPs?.pid === pid && (pid === process.pid || performance.now() - lastPs.at < PS_AGE)) return lastPs.status;
  const env = { PATH: "/bin:/usr/bin", LC_ALL: "C", TZ: "UTC" };
  const { stdout } = spawnSync("ps", ["-o", "state=", "-o", "lstart=", "-p", String(pid)], { env, encoding: "utf8" });
  const [, state, date] = /^\s*(\S+)\s+(.+)/.exec(stdout ?? "") ?? [];
  const time = Date.parse(`${date} UTC`);
  const status = state && time ? { ended: state.startsWith("Z"), started: String(time / 1000) } : undefined;
  lastPs = { pid, at: performance.now(), status };
  return status;
}

function statusOf(pid: number): ProcessStatus | undefined {
  // After the program's name, the state is the first field and the start time the twentieth.
  const fields = readProc(`${pid}/stat`)
    ?.replace(/^.*\) /s, "")
    .split(" ");
  if (fields) return { ended: fields[0] === "Z", started: fields[19] ?? "" };
  return IS_WINDOWS || readProc("self/stat") ? undefined : askPs(pid);
}

/** Digits that tell a process from a later one with the same id. Empty where the system doesn't say, as on Windows. */
export function processStart(pid: number): string {
  return statusOf(pid)?.started ?? "";
}

/** With `started`, a later process that was given the same id doesn't count. */
export function isRunning(pid: number, started = ""): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPERM") return false;
  }
  const status = statusOf(pid);
  return !status || (!status.ended && (started === "" || status.started === started));
}

/** Names the place in which a process id means something. Containers may share a host name. */
export function processSpace(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Only Linux has such namespaces.
  }
  return `${hostname()}${namespace}`.replace(/[^A-Za-z0-9]/g, "").slice(-80);
}

/**
 * Signals a child that was started with `detached: canDetach`, and all that it started. Says whether anything is
 * left to wait for. Windows has no gentle signal, so there any signal but 0 ends the tree at once.
 */
export function signalTree(pid: number, signal: NodeJS.Signals | 0): boolean {
  if (IS_WINDOWS) {
    if (signal === 0) return isRunning(pid);
    const taskkill = join(process.env.SystemRoot ?? "C:\\Windows", "System32", "taskkill.exe");
    if (isRunning(pid)) spawnSync(taskkill, ["/pid", String(pid), "/t", "/f"], { windowsHide: true });
    return false;
  }
  try {
    return process.kill(-pid, signal);
  } catch {
    return false;
  }
}

/** Windows ignores the case of a variable's name, but a copy of `process.env` doesn't. */
function variable(env: Variables, name: string, windows: boolean): string | undefined {
  return windows ? Object.entries(env).find(([key]) => key.toUpperCase() === name)?.[1] : env[name];
}

function isProgram(path: string, windows: boolean): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    if (!windows) accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The file that starting `name` would run. A name with a folder in it is taken from `cwd`. It starts nothing. */
export function findProgram(name: string, env: Variables, cwd = ".", windows = IS_WINDOWS): string | undefined {
  // On Windows, npm puts a shell script with no ending beside each `.cmd`, and only the latter can be started.
  const endings = windows && !/\.(exe|com|cmd|bat)$/i.test(name) ? [".com", ".exe", ".bat", ".cmd"] : [""];
  const searched = (variable(env, "PATH", windows) ?? "/usr/bin:/bin").split(delimiter);
  for (const folder of basename(name) === name ? searched : ["."]) {
    const paths = endings.map((ending) => resolve(cwd, windows ? folder.replaceAll('"', "") : folder, name + ending));
    const found = paths.find((path) => isProgram(path, windows));
    if (found) return found;
  }
  return undefined;
}

/** What to give `spawn`. Add `options` to your own. */
export interface Spawnable {
  file: string;
  args: string[];
  options: { shell?: boolean; windowsHide: true; windowsVerbatimArguments?: boolean };
}

/** The last line of a `.cmd` that npm, pnpm or Yarn wrote names its target from the shim's own folder. */
const SHIM_TARGET = /"%~?dp0%?\\([^"%]+)"\s+%\*/;

/**
 * A program with its arguments, each of which stays text. Windows starts a `.cmd` only through `cmd.exe`, which reads
 * arguments as commands. So the target of a package manager's shim is started directly, and any other batch file gets
 * only arguments that `cmd.exe` leaves alone.
 */
export function spawnable(
  program: string,
  args: readonly string[],
  env: Variables,
  cwd = ".",
  windows = IS_WINDOWS,
): Spawnable {
  const options = { windowsHide: true } as const;
  const file = (windows && findProgram(program, env, cwd, windows)) || program;
  if (!windows || !/\.(cmd|bat)$/i.test(file) || !isProgram(file, windows)) return { file, args: [...args], options };
  const text = readFileSync(file, "utf8");
  const named = SHIM_TARGET.exec(text)?.[1];
  const target = named && join(dirname(file), ...named.split("\\"));
  if (target && /\.exe$/i.test(target)) return { file: target, args: [...args], options };
  if (target && /\bnode(\.exe)?\b/.test(text)) return { file: process.execPath, args: [target, ...args], options };
  if ([file, ...args].some((word) => /["%\r\n]/.test(word))) {
    const message = `${file} is a batch file, which can't be given an argument with a quote, a % or a line break.`;
    fail("usage", message, "Name the program that the batch file starts.");
  }
  const line = [file, ...args].map((word) => `"${word.replace(/\\+$/, "$&$&")}"`).join(" ");
  return {
    file: variable(env, "COMSPEC", windows) ?? "cmd.exe",
    args: ["/d", "/v:off", "/s", "/c", `"${line}"`],
    options: { ...options, windowsVerbatimArguments: true },
  };
}

/** One line for the system's shell. */
export function shellCommand(line: string): Spawnable {
  return { file: line, args: [], options: { shell: true, windowsHide: true } };
}

/** The pauses, in milliseconds, while Windows refuses to replace a file that an editor or a virus scanner has open. */
const RENAME_PAUSES = [5, 15, 40, 100, 250, 600, 1000];

/** Renames `from` to `to`, replacing any file there. */
export function renameOver(from: string, to: string, windows = IS_WINDOWS, rename = renameSync): void {
  for (const pause of windows ? RENAME_PAUSES : []) {
    try {
      rename(from, to);
      return;
    } catch (error) {
      if (!["EPERM", "EACCES", "EBUSY"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  rename(from, to);
}

/** A path as the file system spells it: without links, short names or another case. Its end need not exist. */
export function canonicalPath(path: string): string {
  const full = resolve(path);
  try {
    return realpathSync.native(full);
  } catch {
    return dirname(full) === full ? full : join(canonicalPath(dirname(full)), basename(full));
  }
}

export function samePath(a: string, b: string): boolean {
  return a === b || relative(canonicalPath(a), canonicalPath(b)) === "";
}

/** Whether `path` is `folder` or lies in it. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(canonicalPath(folder), canonicalPath(path));
  return !isAbsolute(way) && way.split(sep)[0] !== "..";
}
