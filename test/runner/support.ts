/** What the runner's tests share: agents as shell scripts, and waiting for conditions. */
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { isRunning } from "../../src/process/platform.js";
import { BIN, ROOT } from "../support/world.js";

export const SCRIPTED = [process.execPath, join(ROOT, "examples/agents/scripted.mjs")];

/** An agent in the shell. `$W` is a folder outside the repository, `$T` the task, and `codifica` works. */
export function sh(script) {
  return ["sh", "-ec", `T=$CODIFICA_TASK; codifica() { "$NODE" "$BIN" "$@"; }\n${script}`];
}

/** A line for `sh` that writes the result file. */
export const result = (value) => `printf %s '${JSON.stringify(value)}' > "$CODIFICA_RESULT"`;

/** Lines for `sh`: to count this task's runs in `$N`, to wait for a file in `$W`, and to hang with a child. */
export const COUNT = 'echo >> "$W/runs-$T"; N=$(($(wc -l < "$W/runs-$T")))';
export const after = (name) => `until [ -e "$W/${name}" ]; do sleep 0.1; done`;
export const HANG = 'sleep 600 & echo "$$ $!" > "$W/tmp-$T"; mv "$W/tmp-$T" "$W/pids-$T"; wait';

/** Starts `codifica run --as bot`. `done` gives the JSON document with the exit status. */
export function startRun(repo, flags, command, { env = {}, json = true, ...options } = {}) {
  const args = ["run", ...(json ? ["--json"] : []), "--as", "bot", "--interval", "1", ...flags, "--", ...command];
  const { child, done } = repo.start(args, {
    env: { W: repo.world.dir, NODE: process.execPath, BIN, ...env },
    ...options,
  });
  let progress = "";
  child.stderr.on("data", (chunk) => {
    progress += chunk;
  });
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await done;
  });
  return {
    child,
    says: (pattern, times = 1) => until(() => progress.split(pattern).length > times),
    done: done.then((ended) => ({ ...ended, ...(json && ended.stdout && JSON.parse(ended.stdout)) })),
  };
}

/**
 * Puts a stand-in for Claude Code on the PATH: a script for `sh`, in which `spend` reports a million tokens and
 * `answer IS_ERROR TEXT DOLLARS` reports the end. The live tests run the program itself.
 */
export function fakeClaude({ world }, script) {
  const message = { id: "m", model: "claude-sonnet-4-5", usage: { input_tokens: 1_000_000 } };
  const end = '{"type":"result","is_error":%s,"result":"%s","modelUsage":{"m":{"outputTokens":10,"costUSD":%s}}}';
  const functions = [
    `spend() { echo '${JSON.stringify({ type: "stream_event", event: { type: "message_start", message } })}'; }`,
    `answer() { printf '${end}\\n' "$@"; }`,
  ];
  const bin = world.folder("bin");
  bin.write({ claude: `#!/bin/sh -e\nT=$CODIFICA_TASK\n${functions.join("\n")}\n${script}\n` });
  chmodSync(bin.path("claude"), 0o755);
  return { env: { PATH: `${bin.dir}:${process.env.PATH}` } };
}

export function run(repo, flags, command, options) {
  return startRun(repo, flags, command, options).done;
}

export async function until(condition) {
  for (;;) {
    const value = await condition();
    if (value) return value;
    await sleep(100);
  }
}

/** A file in `$W`, or nothing. */
export function left({ world }, name) {
  const path = join(world.dir, name);
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

export function release(repo, name) {
  repo.world.folder(".").write({ [name]: "" });
}

export function runsOf(repo, id) {
  return left(repo, `runs-${id}`)?.length ?? 0;
}

/** The ids of a task's command and its child, once it has reached `HANG`. */
export async function hanging(repo, id) {
  return (await until(() => left(repo, `pids-${id}`))).trim().split(" ").map(Number);
}

export function alive(pids) {
  return pids.filter((pid) => isRunning(pid));
}

export function ids(items) {
  return items.map(({ id }) => id).sort();
}

export async function shown(repo, id) {
  return (await repo.as(undefined).show({ id, fetch: true })).task;
}

export function filesOn(repo, ref = "main") {
  return repo.git("ls-tree", "-r", "--name-only", "--full-tree", ref).split("\n");
}

export function worktreesOf(repo) {
  return repo.git("worktree", "list", "--porcelain").match(/^worktree /gm).length - 1;
}

export async function expectCleanAudit(repo) {
  expect(await repo.as(undefined).audit({ fetch: true })).toMatchObject({ passed: true, findings: [] });
}
