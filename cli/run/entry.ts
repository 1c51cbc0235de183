import { fail, validateInput } from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import type { CliCommand } from "../entry.js";

export interface RunInput {
  command: string[];
  agent?: string;
  model?: string;
  reviewer?: string;
  sandbox?: boolean;
  maxDepth: number;
  workers: number;
  merge?: boolean;
  retries: number;
  timeout: number;
  label?: string[];
  wait?: boolean;
  interval: number;
}

/** Timers hold 24 days at most. */
const MOST_SECONDS = 2_000_000;

export function runEntry(): CliCommand {
  const fields: CliFields = {
    command: { type: "texts", help: "the agent's program and arguments, after --", positional: true },
    agent: { type: "text", value: "name", help: "claude, codex, gemini or opencode, in place of a command" },
    model: { type: "text", value: "name", help: "the agent's model; by default, those of its role" },
    reviewer: { type: "text", value: "name", help: "have this agent review each submission" },
    sandbox: { type: "flag", help: "confine the agent and the checks with bubblewrap" },
    workers: { type: "count", value: "n", help: "how many tasks at once", shortDefault: 1 },
    merge: { type: "flag", help: "merge each task into the default branch, and complete it" },
    retries: { type: "count", value: "n", help: "further attempts before asking for a block", shortDefault: 2 },
    timeout: { type: "amount", value: "seconds", help: "for one attempt or check; 0 for none", shortDefault: 3600 },
    maxDepth: { type: "count", value: "n", help: "how deep subtasks may go; 0 forbids splitting", shortDefault: 3 },
    label: { type: "names", help: "only tasks with one of these labels" },
    wait: { type: "flag", help: "stay until every task is finished, even while none is ready" },
    interval: { type: "amount", value: "seconds", help: "between polls of the ledger", shortDefault: 2 },
  };
  return {
    group: "team",
    summary: "Work through the ledger with a coding agent or any command, each task in a worktree of its own",
    examples: [
      "run --as builder --workers 4 --merge --agent claude",
      "run --as builder --timeout 900 -- ./my-agent.sh",
    ],
    fields,
    async run(given, invocation) {
      // The command's words stay as typed, empty ones too.
      const input = { ...validateInput("run", fields, given), command: given.command ?? [] } as RunInput;
      const help = "`codifica run --help` shows how.";
      if (input.workers < 1) fail("usage", "--workers must be 1 or more.", help);
      if (input.interval === 0) fail("usage", "--interval must be more than 0.", help);
      if (Math.max(input.timeout, input.interval) > MOST_SECONDS)
        fail("usage", `--timeout and --interval must be at most ${MOST_SECONDS} seconds.`, help);
      await (await import("./supervise.js")).supervise(input, invocation);
    },
  };
}
