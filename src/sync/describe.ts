/** Puts hand edits and their conflicts into words. */
import type { HandEdit } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import { type Entry, taskOf } from "../format/state-file.js";
import type { Files } from "../ledger/hand-edits.js";
import type { Conflict } from "../merge/files.js";
import { fieldOf, fieldsOf } from "../merge/task.js";
import { CONFIG_FILE } from "../model/config.js";
import { sameData } from "../model/task.js";
import { changedEntries } from "../rules/changed-entries.js";

/** Fields whose values are short enough to show. */
const WORDS: readonly string[] = ["state", "owner", "priority", "type"];
const MOST_CONFLICTS = 10;

export function describeEdits(before: Snapshot, after: Snapshot, files: Files): HandEdit[] {
  const { gone, come } = changedEntries(before, after);
  const edits: HandEdit[] = [];
  for (const entry of come) {
    const { id, facts } = entry.reading;
    if (id === undefined) continue;
    const old = before.entry(id);
    const change = old ? changeOf(old, entry) : { kind: "add" as const, fields: [], text: `new: ${facts?.title}` };
    if (change) edits.push({ task: id, file: entry.file.path, ...change });
  }
  for (const { reading, file } of gone) {
    if (reading.id !== undefined && !after.entry(reading.id))
      edits.push({
        task: reading.id,
        file: file.path,
        kind: "delete",
        fields: [],
        text: `deleted: ${reading.facts?.title}`,
      });
  }
  const explained = new Set(edits.map(({ file }) => file));
  for (const [file, bytes] of files) {
    const text = !bytes ? "deleted" : file === CONFIG_FILE ? "settings changed" : "text changed";
    if (!explained.has(file)) edits.push({ task: null, file, kind: "file", fields: [], text });
  }
  return edits;
}

function changeOf(old: Entry, entry: Entry): Pick<HandEdit, "kind" | "fields" | "text"> | undefined {
  const [was, now] = [taskOf(old), taskOf(entry)];
  if (!was || !now) return { kind: "edit", fields: [], text: now ? "mended" : "text changed" };
  const fields = fieldsOf(was, now).filter((field) => !sameData(fieldOf(was, field), fieldOf(now, field)));
  const texts = fields.map((field) =>
    WORDS.includes(field) ? `${field}: ${fieldOf(was, field)} → ${fieldOf(now, field)}` : field,
  );
  return fields.length > 0 ? { kind: "edit", fields, text: texts.join(", ") } : undefined;
}

/** `names` says whose the first and the second value are. */
export function describeConflicts(conflicts: readonly Conflict[], names: [string, string]): string {
  const more = conflicts.length - MOST_CONFLICTS;
  const texts = conflicts.slice(0, MOST_CONFLICTS).map(({ task, file, field, first, second }) => {
    if (field === "place")
      return `Both sides rearranged ${file}${task ? ` around ${task}` : ""}, and the two don't fit together.`;
    const what = field === "text" ? (task ?? `the same text in ${file}`) : `the ${field} of ${task ?? file}`;
    const values = [first, second].map(
      (value, side) => `  ${names[side]}: ${shown(value, field).replaceAll("\n", "\n    ")}`,
    );
    return [`Both sides ${field === "text" && task ? "wrote or changed" : "changed"} ${what}.`, ...values].join("\n");
  });
  return [...texts, ...(more > 0 ? [`There are ${more} more conflicts.`] : [])].join("\n");
}

function shown(value: unknown, field: string): string {
  if (value === undefined || value === null || value === "") return field === "text" ? "(deleted)" : "(none)";
  if (typeof value !== "string") return JSON.stringify(value);
  return value.includes("\n") ? `\n${value.trimEnd()}` : value;
}
