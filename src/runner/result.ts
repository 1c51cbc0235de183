/** Reads the file `CODIFICA_RESULT`. */
import { readFileSync, statSync } from "node:fs";
import { fileText } from "../format/encoding.js";
import { SUMMARY_LENGTH } from "../model/task.js";
import { isoTime } from "../model/time.js";

const MOST_BYTES = 1024 * 1024;
const MOST_NOTE = 20_000;

export interface AttemptResult {
  summary?: string;
  note?: string;
  artifact?: string[];
  costUsd?: number;
  /** When the file was written. */
  time?: string;
  /** What is wrong with it. Whatever is right, a cost above all, still counts. */
  fault?: string;
}

export function cut(text: string, most: number): string {
  const chars = [...text];
  return chars.length > most ? `${chars.slice(0, most - 1).join("")}…` : text;
}

function artifactOf(item: unknown): string | undefined {
  if (typeof item === "string") return item;
  const { path, type } = (item ?? {}) as Record<string, unknown>;
  return typeof path === "string" ? `${path}${typeof type === "string" && type ? `:${type}` : ""}` : undefined;
}

export function readResult(path: string): AttemptResult {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) return {};
  if (!file.isFile() || file.size > MOST_BYTES) return { fault: "is not a file of at most 1 MB" };
  let data: unknown;
  try {
    data = JSON.parse(fileText(readFileSync(path)).trim() || "{}");
  } catch {
    return { fault: "is not JSON" };
  }
  if (typeof data !== "object" || data === null || Array.isArray(data)) return { fault: "is not a JSON object" };
  const result: AttemptResult = { time: isoTime(file.mtimeMs) };
  const field = <T>(key: string, demand: string, read: (value: unknown) => T | undefined): T | undefined => {
    const value = (data as Record<string, unknown>)[key] ?? undefined;
    const valid = value === undefined ? undefined : read(value);
    if (value !== undefined && valid === undefined) result.fault ??= `must have ${demand} as its ${key}`;
    return valid;
  };
  const [summary, note] = ["summary", "note"].map(
    (key) => field(key, "text", (value) => (typeof value === "string" ? value.trim() : undefined)) || undefined,
  );
  result.costUsd = field("cost_usd", "a number, 0 or more,", (value) =>
    typeof value === "number" && Number.isFinite(value) && value >= 0 ? value : undefined,
  );
  result.artifact = field("artifacts", "a list of paths", (value) => {
    const items = Array.isArray(value) ? value.map(artifactOf) : undefined;
    return items?.every((item) => item !== undefined) ? items : undefined;
  });
  // Good work isn't thrown away for a long summary: it is cut, and the note has all of it.
  result.summary = summary && cut(summary.split(/[\r\n\u2028\u2029]/)[0] ?? "", SUMMARY_LENGTH);
  const parts = [summary === result.summary ? undefined : summary, note].filter(Boolean);
  result.note = cut(parts.join("\n\n"), MOST_NOTE) || undefined;
  return result;
}
