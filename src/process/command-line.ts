import { statSync } from "node:fs";
import { resolve } from "node:path";
import { fail } from "../model/errors.js";
import type { Environment } from "./executor.js";
import { findProgram } from "./platform.js";

const SCRIPT = /^[^-].*\.([cm]?[jt]s|py|rb|pl|sh|bash)$/;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * Gives the program its full path, and likewise a script that is its first argument: the command was typed in the
 * caller's folder, but runs in a worktree. A missing program fails here, before any task is claimed.
 */
export function resolveCommand([program = "", ...args]: readonly string[], cwd: string, env: Environment): string[] {
  const found = findProgram(program, env, cwd);
  if (!found) {
    const hint = /\s/.test(program)
      ? "No shell reads the command: give each word by itself, or start it with sh -c."
      : "Give a program on the PATH, or the path of an executable file.";
    fail("usage", `There is no program ${JSON.stringify(program)} to run.`, hint);
  }
  const [first = "", ...rest] = args;
  const script = resolve(cwd, first);
  return SCRIPT.test(first) && isFile(script) ? [found, script, ...rest] : [found, ...args];
}
