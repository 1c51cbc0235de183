/** Reads `--op-id` for any verb, so that no verb has to. */
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type HostOptions, resolveActor } from "../ledger/caller.js";
import { hashText } from "../ledger/op-id.js";
import { fail } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import type { Field } from "../operations/input.js";

const LONGEST_KEY = 500;
/** These say how a call runs, not what it writes, so a repeat may differ in them. */
const NOT_INPUT = new Set(["opId", "dryRun", "signal", "wait", "timeout", "interval", "yes"]);

/** The caller's options, with the call's key if it has one. The transaction does the rest. */
export function withOpId(options: HostOptions, name: string, fields: Record<string, Field>, call: object): HostOptions {
  const { opId: key } = call as { opId?: string };
  if (key === undefined) return options;
  if (key.trim() === "" || key.length > LONGEST_KEY)
    fail("usage", `--op-id must have 1 to ${LONGEST_KEY} characters.`, "Name the job and its date, or use a UUID.");
  const stdin = options.stdin && once(options.stdin);
  // A file counts by its content, since another clone has it at another path, and a changed plan is other input.
  const contentOf = (path: string): string => {
    const bytes = path === "-" && stdin ? stdin() : readIfFile(resolve(options.cwd ?? ".", path));
    return bytes ? hashText(bytes.toString("latin1").replaceAll("\r\n", "\n")) : path;
  };
  const input = Object.entries(call)
    .filter(([field, value]) => !NOT_INPUT.has(field) && value !== false)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([field, value]) => [field, fields[field]?.value === "file" ? [value].flat().map(contentOf) : value]);
  const actor = resolveActor(options.actor, options.env ?? process.env);
  return { ...options, stdin, opId: { key, input: hashText(JSON.stringify([name, actor, input])), writes: 0 } };
}

/** The verb itself refuses a file that is missing or too large. */
function readIfFile(path: string): Buffer | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= LIMITS.attachmentBytes ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

function once(read: () => Buffer): () => Buffer {
  let bytes: Buffer | undefined;
  return () => {
    bytes ??= read();
    return bytes;
  };
}
