/** Merges two edits of one task, field by field, keeping each side's own text and comments. */

import { type Patch, patchTask } from "../format/edit-task.js";
import { lineStart, nextLine } from "../format/lines.js";
import { readTask } from "../format/read-task.js";
import { parseTaskText, type TaskLayout } from "../format/task-text.js";
import { dataOf, foldKey, type Mapping } from "../format/yaml/node.js";
import { readYaml } from "../format/yaml/read.js";
import { appendItems, removeKey, setKey } from "../format/yaml/splice.js";
import { CodificaError } from "../model/errors.js";
import { FIELD_ORDER, fieldsWhere } from "../model/fields.js";
import { sameData, type TaskFields } from "../model/task.js";

export interface FieldConflict {
  field: string;
  first: unknown;
  second: unknown;
}

/** Whose value holds where both sides changed one field. */
export type Winner = "first" | "second";

/** Lists to which both sides may add. */
const GROWING: readonly string[] = fieldsWhere("merges", "grows");
/** What comes with a move, and so stands or falls with it. */
const STAMPS: readonly string[] = fieldsWhere("merges", "with-move");
const REASONS: readonly string[] = fieldsWhere("merges", "with-block");

export type Versions = [base: string, first: string, second: string];

/** Texts have line feeds. Entries that both sides added come in the order first, second. */
export function mergeTask(versions: Versions, layout: TaskLayout, winner?: Winner): string | FieldConflict[] {
  const [base, first, second] = versions;
  const [o, a, b] = versions.map((text) => readTask(text, layout).fields);
  const whole = [{ field: "text", first, second }];
  if (!o || !a || !b) return whole;
  const merged = mergeFields(o, a, b);
  if (Array.isArray(merged)) {
    if (!winner) return merged;
    const fields = merged.map(({ field }) => field);
    const moves = (a.state !== o.state && b.state !== o.state) || fields.some((field) => STAMPS.includes(field));
    // The first side's history has happened, whoever wins.
    const yielded = [...(moves ? STAMPS : []), ...(winner === "first" ? [...fields, ...(moves ? REASONS : [])] : [])];
    const [newBase, newSecond] = [
      withValues(base, layout, a, [...fields, ...yielded]),
      withValues(second, layout, a, yielded),
    ];
    return newBase && newSecond ? mergeTask([newBase, first, newSecond], layout) : whole;
  }
  const text = mergeSegments(base, first, second, layout);
  if (text !== undefined && sameData(readTask(text, layout).fields, merged)) return text;
  // What is left is flow style or a changed indent. Patching keeps one side's text, so the other may have no more than values.
  for (const [kept, other] of [
    [first, second],
    [second, first],
  ] as const) {
    const patched =
      commentsOf(other).every((comment) => (base + kept).includes(comment)) &&
      withValues(kept, layout, merged, fieldsOf(o, a, b));
    if (patched && sameData(readTask(patched, layout).fields, merged)) return patched;
  }
  return whole;
}

/**
 * What `second` counts as an edit of, when an earlier state of it was published: that state, but for the
 * fields that are as in `base` again. Those look the same whether a person put them back or `git restore` did.
 */
export function sincePublished([base, published, second]: Versions, layout: TaskLayout): string {
  const [o, p, b] = [base, published, second].map((text) => readTask(text, layout).fields);
  if (!o || !p || !b) return published;
  const restored = fieldsOf(o, p, b).filter((field) => sameData(fieldOf(o, field), fieldOf(b, field)));
  return withValues(published, layout, b, restored) ?? published;
}

/** The protocol's fields, and the unknown keys of these tasks. */
export function fieldsOf(...tasks: TaskFields[]): string[] {
  return [...new Set([...FIELD_ORDER, ...tasks.flatMap(({ extra }) => Object.keys(extra))])];
}

function isKnown(field: string): field is (typeof FIELD_ORDER)[number] {
  return (FIELD_ORDER as readonly string[]).includes(field);
}

export function fieldOf(task: TaskFields, field: string): unknown {
  return isKnown(field) ? task[field] : Object.hasOwn(task.extra, field) ? task.extra[field] : undefined;
}

/** A task's text with these fields as `donor` has them; `undefined` if its YAML is too intricate for that. */
function withValues(
  text: string,
  layout: TaskLayout,
  donor: TaskFields,
  fields: readonly string[],
): string | undefined {
  let result = text;
  for (const key of fields.filter((field) => !isKnown(field))) {
    const [parsed, own] = [parseTaskText(result, layout), readTask(result, layout).fields];
    if (parsed.kind === "fault" || !own) return undefined;
    const [source, value] = [{ text: result, map: parsed.map }, fieldOf(donor, key)];
    if (!sameData(fieldOf(own, key), value))
      result = value === undefined ? removeKey(source, key) : setKey(source, key, value);
  }
  try {
    const patch: Patch = Object.fromEntries(fields.filter(isKnown).map((field) => [field, donor[field]]));
    return readTask(result, layout).fields && patchTask(result, layout, patch);
  } catch (error) {
    if (error instanceof CodificaError) return undefined;
    throw error;
  }
}

/** The same merge on values alone. */
export function mergeFields(o: TaskFields, a: TaskFields, b: TaskFields): TaskFields | FieldConflict[] {
  const conflicts: FieldConflict[] = [];
  const pick = (field: string, base: unknown, first: unknown, second: unknown): unknown => {
    if (sameData(base, first)) return second;
    if (sameData(base, second) || sameData(first, second)) return first;
    const grown = GROWING.includes(field)
      ? bothGrown(base as unknown[], first as unknown[], second as unknown[])
      : undefined;
    if (!grown) conflicts.push({ field, first, second });
    return grown;
  };
  const values = fieldsOf(o, a, b)
    .map((field) => [field, pick(field, fieldOf(o, field), fieldOf(a, field), fieldOf(b, field))] as const)
    .filter(([, value]) => value !== undefined);
  const merged = {
    ...Object.fromEntries(values.filter(([field]) => isKnown(field))),
    extra: Object.fromEntries(values.filter(([field]) => !isKnown(field))),
  };
  // One of two moves explains the other conflicts that they cause.
  const telling = conflicts.find(({ field }) => field === "state") ?? conflicts.find(({ field }) => field === "owner");
  const told = conflicts.filter(({ field }) => !telling || !STAMPS.includes(field));
  return told.length > 0 ? told : (merged as unknown as TaskFields);
}

function bothGrown(base: unknown[], first: unknown[], second: unknown[]): unknown[] | undefined {
  if (![first, second].every((list) => sameData(list.slice(0, base.length), base))) return undefined;
  const added = first.slice(base.length);
  return [...first, ...second.slice(base.length).filter((item) => !added.some((other) => sameData(item, other)))];
}

function commentsOf(text: string): string[] {
  return text.match(/(?<=^|\s)#.*/gm) ?? [];
}

/** A task's text cut after each top-level value, so that comments go with the key below them. */
function segmentsOf(text: string, layout: TaskLayout): { dash: number; segments: Map<string, string> } | undefined {
  const parsed = parseTaskText(text, layout);
  if (parsed.kind === "fault" || parsed.map.flow) return undefined;
  const dash = layout === "item" ? text.indexOf("-") : -1;
  const flat = dash < 0 ? text : `${text.slice(0, dash)} ${text.slice(dash + 1)}`;
  let at = lineStart(text, parsed.map.start);
  if (dash >= 0 && at > 0) return undefined;
  const segments = new Map([["<head>", flat.slice(0, at)]]);
  for (const pair of parsed.map.pairs) {
    const end = nextLine(text, pair.value.end);
    segments.set(foldKey(pair.key), flat.slice(at, end));
    at = end;
  }
  return { dash, segments: segments.set("<tail>", flat.slice(at)) };
}

function mergeSegments(base: string, first: string, second: string, layout: TaskLayout): string | undefined {
  const [o, a, b] = [base, first, second].map((text) => segmentsOf(text, layout));
  if (!o || !a || !b) return undefined;
  const order = [...a.segments.keys()];
  let previous = "<head>";
  for (const key of b.segments.keys()) {
    if (!order.includes(key)) order.splice(order.indexOf(previous) + 1, 0, key);
    previous = key;
  }
  const text = order.map((key) => mergeSegment(o.segments.get(key), a.segments.get(key), b.segments.get(key))).join("");
  return a.dash < 0 ? text : `${text.slice(0, a.dash)}-${text.slice(a.dash + 1)}`;
}

function mergeSegment(base = "", first = "", second = ""): string {
  if (base === first) return second;
  if (base === second || first === second) return first;
  const [o, a, b] = [base, first, second].map((text) => {
    const node = readYaml(text);
    return node.kind === "map" ? node : undefined;
  });
  const value = (map: Mapping | undefined): unknown => map?.pairs[0] && dataOf(map.pairs[0].value);
  const [was, mine, theirs] = [value(o), value(a), value(b)];
  let [text, other] = sameData(was, mine) ? [second, first] : [first, second];
  const grown = Array.isArray(mine) && Array.isArray(theirs) && bothGrown(Array.isArray(was) ? was : [], mine, theirs);
  if (a && grown && text === first && grown.length > mine.length) {
    text = appendItems({ text, map: a }, a.pairs[0]?.key ?? "", grown.slice(mine.length)) ?? text;
  }
  const indent = /^ */.exec((text || other).replace(/^\n+/, ""))?.[0] ?? "";
  const lost = commentsOf(other).filter((comment) => !base.includes(comment) && !text.includes(comment));
  return text + lost.map((comment) => `${indent}${comment}\n`).join("");
}
