import { spawn } from "node:child_process";
import { resolve } from "node:path";
import { fail, openBoardSource, validateInput } from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import type { Invocation } from "../invocation.js";
import { inert } from "../render/text.js";
import { exportBoard } from "./export.js";
import { HistoryAudit } from "./history-audit.js";
import { serveBoard } from "./server.js";

interface BoardInput {
  port?: number;
  open?: boolean;
  interval?: number;
  export?: string;
}

const LAST_READS = 2000;
const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

export async function runBoard(given: unknown, fields: CliFields, invocation: Invocation): Promise<void> {
  const input: BoardInput = validateInput("board", fields, given);
  const { port, open, interval = 3, export: file } = input;
  if (file !== undefined && (port !== undefined || open || input.interval !== undefined))
    fail(
      "usage",
      "--export serves nothing, so it can't go with --port, --open or --interval.",
      "Give one or the other.",
    );
  if (port !== undefined && port > 65_535) fail("usage", `There is no port ${port}.`, "Give one up to 65535.");
  if (interval < 0.1 || interval > 3600) fail("usage", "--interval is from 0.1 to 3600 seconds.", "Give 3, say.");
  const source = await openBoardSource(invocation.options, interval);
  const audit = new HistoryAudit(source, invocation.options);
  if (file !== undefined) {
    const exported = await exportBoard({ source, audit }, resolve(invocation.cwd, file), (warning) =>
      invocation.warn(warning),
    );
    const tasks = `${exported.tasks} ${exported.tasks === 1 ? "task" : "tasks"}`;
    return invocation.succeed(exported, () => `Wrote the board, with ${tasks}, to ${inert(file)}.`);
  }
  const board = await serveBoard({ source, audit }, port, interval);
  const stopped = new Promise<void>((done) => {
    const signals = ["SIGINT", "SIGTERM"] as const;
    // With the handlers gone, a second signal ends the process at once.
    const stop = (): void => {
      for (const signal of signals) process.off(signal, stop);
      done();
    };
    for (const signal of signals) process.on(signal, stop);
  });
  const { url } = board;
  invocation.succeed({ url, read_only: source.readOnly !== null }, () => `The board is at ${url}`);
  if (!invocation.json)
    invocation.remark(`${source.readOnly ?? "Whoever has this address acts as human."} Ctrl-C stops it.`);
  if (open) {
    const opener = OPENERS[process.platform] ?? "xdg-open";
    spawn(opener, [url], { stdio: "ignore", detached: true, env: invocation.terminal.env })
      .on("error", () => invocation.remark(`${opener} can't be started. Open the address yourself.`))
      .unref();
  }
  await stopped;
  audit.stop();
  await board.close();
  // All that can still be running is a read, such as a fetch from a remote that hangs.
  setTimeout(() => process.exit(), LAST_READS).unref();
}
