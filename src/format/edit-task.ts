import { fail } from "../model/errors.js";
import { FIELD_ORDER, FIELDS, keysOf, type NewTask } from "../model/fields.js";
import { type FieldName, sameData, type TaskFields } from "../model/task.js";
import { breakAt, withBreaks } from "./lines.js";
import { readTask, withDefaults } from "./read-task.js";
import { parseTaskText, type TaskLayout } from "./task-text.js";
import { type EmitOptions, emitItems, emitPairs } from "./yaml/emit.js";
import type { AnchorScope } from "./yaml/full.js";
import { dataOf, findPair } from "./yaml/node.js";
import { appendItems, type MappingInText, removeKey, setKey } from "./yaml/splice.js";

/** New values for some of a task's fields. `null` removes one; a list that only grew is appended to. */
export type Patch = Partial<Omit<TaskFields, "extra">>;

export interface PatchOptions extends EmitOptions {
  anchors?: AnchorScope;
}

/** Applies a patch to one task's text, and reads the result back before returning it. */
export function patchTask(text: string, layout: TaskLayout, patch: Patch, options: PatchOptions = {}): string {
  const { anchors } = options;
  const before = readTask(text, layout, anchors).fields as TaskFields;
  let result = text;
  for (const field of FIELD_ORDER) {
    const value = patch[field];
    if (value === undefined || sameData(value, before[field])) continue;
    const edit = (change: (source: MappingInText) => string): void => {
      const parsed = parseTaskText(result, layout, anchors);
      if (parsed.kind === "task") result = change({ ...options, text: result, map: parsed.map });
    };
    const keys = keysOf(field);
    if (field === "description" && layout === "file") {
      edit((source) => removeKey(source, field));
      edit((source) => replaceBody(source, value as string | null));
    } else if (keys && value !== null && hasMapping(result, layout, field, anchors)) {
      const [was, now] = [before[field] ?? {}, value] as [Record<string, unknown>, Record<string, unknown>];
      for (const key of keys.filter((name) => !sameData(was[name], now[name]))) {
        edit((source) => change(inside(source, field), key, was[key], now[key], keys));
      }
    } else edit((source) => change(source, field, before[field], withoutEmpty(value, keys), FIELD_ORDER));
  }
  const defined = Object.entries(patch).filter(([, value]) => value !== undefined);
  checkReadBack(result, layout, { ...before, ...Object.fromEntries(defined) }, anchors);
  return result;
}

/** The text of a new task, with line feeds. */
export function writeTask(task: NewTask, layout: TaskLayout, indent = 0): string {
  const inBody = layout === "file" && task.description && isSafeBody(task.description);
  const written = FIELD_ORDER.filter((field) => !isEmpty(task[field]) && !(inBody && field === "description"))
    .map((field) => [field, withoutEmpty(task[field], keysOf(field))])
    .filter(
      ([field, value]) =>
        value !== FIELDS[field as FieldName].default && !(field === "context" && isEmpty(Object.keys(value as object))),
    );
  const fields = Object.fromEntries(written) as object;
  const body = inBody ? `\n${task.description}\n` : "";
  const text = layout === "file" ? `---\n${emitPairs(fields, 0)}\n---\n${body}` : `${emitItems([fields], indent)}\n`;
  checkReadBack(text, layout, withDefaults(task));
  return text;
}

function checkReadBack(text: string, layout: TaskLayout, expected: TaskFields, anchors?: AnchorScope): void {
  const { fields, flaws } = readTask(text, layout, anchors);
  if (sameData(fields, expected)) return;
  const task = expected.id;
  const flaw = flaws.find(({ code }) => code === "field-invalid");
  if (flaw) fail("field-invalid", flaw.message, flaw.hint, { task });
  const hint = "Rewrite the task as plain YAML, with one key to a line and no anchors or tags.";
  fail("syntax", `${task} would not read back as intended, so nothing was written.`, hint, { task });
}

function change(source: MappingInText, key: string, was: unknown, now: unknown, order: readonly string[]): string {
  if (now === null || now === undefined) return removeKey(source, key);
  if (Array.isArray(was) && Array.isArray(now) && sameData(now.slice(0, was.length), was)) {
    const added = now.slice(was.length);
    const appended = appendItems(source, key, added);
    if (appended !== undefined) return appended;
    // A single entry, written without its dash, may hold keys that we don't know.
    const single = findPair(source.map, key)?.value;
    if (single?.kind === "map" && typeof was[0] === "object") return setKey(source, key, [dataOf(single), ...added]);
  }
  return setKey(source, key, now, order.slice(0, order.indexOf(key)));
}

function hasMapping(text: string, layout: TaskLayout, field: string, anchors?: AnchorScope): boolean {
  const parsed = parseTaskText(text, layout, anchors);
  const node = parsed.kind === "task" ? findPair(parsed.map, field)?.value : undefined;
  return node?.kind === "map" && node.pairs.length > 0 && text[node.start] !== "*";
}

function inside(source: MappingInText, field: string): MappingInText {
  const node = findPair(source.map, field)?.value;
  return node?.kind === "map" ? { ...source, map: node } : source;
}

function replaceBody(source: MappingInText, description: string | null): string {
  const { text } = source;
  const parsed = parseTaskText(text, "file");
  const matter = text.slice(0, parsed.kind === "task" ? parsed.body?.start : undefined);
  if (description === null) return matter;
  if (!isSafeBody(description) || source.asciiOnly)
    return setKey({ ...source, text: matter }, "description", description);
  return matter + withBreaks(`${matter.endsWith("\n") ? "" : "\n"}\n${description}\n`, breakAt(text));
}

/** Text that a file's body would change, or that would pass for a merge conflict, stays in the front matter. */
function isSafeBody(text: string): boolean {
  return !/[\r\0\ud800-\udfff]|^(<{7}|>{7})/mu.test(text);
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || (Array.isArray(value) && value.length === 0);
}

function withoutEmpty(value: unknown, keys: readonly string[] | undefined): unknown {
  if (!keys || value === null) return value;
  return Object.fromEntries(Object.entries(value as object).filter(([, item]) => !isEmpty(item)));
}
