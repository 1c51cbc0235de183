/** Turns YAML nodes into normalised values, as tolerantly as is safe, and keeps a list of what was off. */
import type { Code } from "../model/errors.js";
import { closestWord } from "../model/naming.js";
import type { Data } from "../model/task.js";
import { isCanonicalTime, readDate } from "./dates.js";
import { countBreaks } from "./lines.js";
import { reportNestedField, reportUnreadKey } from "./unread.js";
import { dataOf, foldKey, type Mapping, MERGE_KEY, type Pair, type YamlNode } from "./yaml/node.js";

/** Something wrong in one task's text, or in a file's prose. */
export interface Flaw {
  code: Extract<Code, "syntax" | "field-invalid" | "spelling">;
  message: string;
  hint: string;
  /** Lines below the task's first line; for prose, the line in the file. */
  line: number;
  /** A task or a dependency goes unread, so every command warns of it, and not only `check`. */
  unread?: true;
}

/** Reads one value; `undefined` if it is absent or invalid. */
export type Read<T> = (reader: FieldReader, node: YamlNode, name: string) => T | undefined;

export class FieldReader {
  readonly flaws: Flaw[] = [];
  /** The task's own fields in which something was invalid. */
  readonly invalidFields: string[] = [];
  /** The task's own field that is being read. */
  field = "";

  readonly mayMerge: boolean;

  constructor(readonly source: string) {
    this.mayMerge = source.includes("<") || source.includes("*");
  }

  /** It has as many flaws as are worth reporting. */
  get isFull(): boolean {
    return this.flaws.length >= 50;
  }

  misspelt(offset: number, message: string, hint: string): void {
    this.add("spelling", offset, message, hint);
  }

  unread(offset: number, message: string, hint: string): void {
    if (this.isFull) return;
    this.misspelt(offset, message, hint);
    (this.flaws.at(-1) as Flaw).unread = true;
  }

  invalid(offset: number, message: string, hint: string): undefined {
    this.invalidFields.push(this.field);
    this.add("field-invalid", offset, message, hint);
  }

  private add(code: Flaw["code"], offset: number, message: string, hint: string): void {
    // However many misspellings come first, the task's first error is kept.
    const firstError = code !== "spelling" && this.invalidFields.length === 1;
    if (!this.isFull || firstError) this.flaws.push({ code, message, hint, line: countBreaks(this.source, 0, offset) });
  }
}

function isNull(node: YamlNode): boolean {
  return node.kind === "scalar" && (node.value === null || node.value === "");
}

function isCutByComment(source: string, end: number): boolean {
  return end < source.length && source.charCodeAt(end) === 32 && /^ +#[^\s#]/.test(source.slice(end, end + 4));
}

export const text: Read<string> = (reader, node, name) => {
  if (node.kind !== "scalar") {
    // `- Login: works` and `title: [WIP]` are collections to YAML, and text to the person who typed them.
    const written = reader.source.slice(node.start, node.end);
    if (written === "[]" || written === "{}") return undefined;
    if (written.includes("\n") || (node.kind === "list" && !node.flow) || written.startsWith("*")) {
      return reader.invalid(node.start, `${name} must be text.`, "Write it on one line, or as a block after |.");
    }
    const report = written.startsWith("depends_on:") ? "unread" : "misspelt";
    reader[report](node.start, `${name} is read as text, though YAML sees structure in it.`, "Put it in quotes.");
    return written;
  }
  if (node.bare) {
    const message = `${name} starts with a mark of YAML, and is read as text. Other programs may refuse it.`;
    reader.misspelt(node.start, message, "Put it in quotes.");
  }
  if (node.style === "plain" && isCutByComment(reader.source, node.end)) {
    const report = name === "depends_on" ? "unread" : "misspelt";
    const message = `${name} ends at the #, which starts a comment.`;
    reader[report](node.start, message, "If the rest belongs to it, put it all in quotes.");
  }
  return node.value || undefined;
};

/** Text that the protocol may spell otherwise; `spell` gives that spelling. */
export function word(spell: (written: string) => string): Read<string> {
  return (reader, node, name) => {
    const written = text(reader, node, name);
    const proper = written === undefined ? undefined : spell(written);
    if (proper !== written) reader.misspelt(node.start, `${name} ${written} is read as ${proper}.`, `Write ${proper}.`);
    return proper;
  };
}

export function oneOf(values: readonly string[]): Read<string> {
  return word((written) => {
    const at = values.indexOf(written);
    if (at >= 0) return values[at] as string;
    return values.find((value) => foldKey(value) === foldKey(written)) ?? written;
  });
}

export const time: Read<string> = (reader, node, name) => {
  const written = text(reader, node, name);
  if (written === undefined || isCanonicalTime(written)) return written;
  const date = readDate(written);
  if ("fault" in date) return reader.invalid(node.start, `${name}: ${date.fault}.`, "Write it as 2026-03-04.");
  if (date.time !== written && !/^\d{4}-\d\d-\d\d($|T)/.test(written)) {
    reader.misspelt(node.start, `${name} ${written} is read as ${date.time}.`, `Write ${date.time}.`);
  }
  return date.time;
};

export const amount: Read<number> = (reader, node, name) => {
  const written = text(reader, node, name);
  if (written === undefined) return undefined;
  const value = /^\$?[\d.]+(e[+-]?\d+)?$/i.test(written) ? Number(written.replace("$", "")) : Number.NaN;
  if (Number.isFinite(value)) return value;
  return reader.invalid(node.start, `${name} must be a number, not ${written}.`, "Write it as 1.25.");
};

export const data: Read<Data> = (_, node) => dataOf(node);

/** A list. One value stands for a list of one, which `split` may divide. */
export function list<T>(item: Read<T>, split: (value: T) => T[] = (value) => [value]): Read<T[]> {
  return (reader, node, name) => {
    const values: T[] = [];
    const items = node.kind === "list" ? node.items : [node];
    for (let at = 0; at < items.length; at++) {
      const value = item(reader, items[at] as YamlNode, name);
      if (value !== undefined) values.push(value);
    }
    if (node.kind === "list") return values;
    if (isNull(node)) return undefined;
    if (values.length > 0) reader.misspelt(node.start, `${name} is read as a list.`, "Write it as a list: [a, b].");
    return values.flatMap(split);
  };
}

export const texts: Read<string[]> = list(text);

/** Names: `a, b` is two, though commas inside a glob's braces divide nothing. */
export const names: Read<string[]> = list(text, splitNames);

export function splitNames(written: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const char of written) {
    depth += char === "{" ? 1 : char === "}" ? -1 : 0;
    if ((char === "," && depth <= 0) || char === "\n") parts.push("");
    else parts[parts.length - 1] += char;
  }
  return parts.map((part) => part.trim()).filter((part) => part !== "");
}

/** What a reader gives for a value that shows its key to mean something else. */
export const NOT_OURS = Symbol("not ours");

export type Shape = Record<string, Read<unknown>>;

/** Reads the keys that a shape knows into `values`, however they are spelt. The others go to `extra`, where that is given. */
export function readPairs(
  reader: FieldReader,
  map: Mapping,
  shape: Shape,
  extra?: [string, Data][],
  values: Record<string, unknown> = {},
): Record<string, unknown> {
  const pairs = reader.mayMerge ? withMerged(reader, map) : map.pairs;
  const byLength = namesByLength(shape);
  for (let at = 0; at < pairs.length; at++) {
    const pair = pairs[at] as Pair;
    const candidates = byLength[pair.key.length] as string[] | undefined;
    const known = candidates === undefined ? -1 : candidates.indexOf(pair.key);
    const name = known >= 0 ? (candidates as string[])[known] : nameOfOtherKey(reader, map, pair, shape, extra);
    if (name === undefined) continue;
    if (extra) reader.field = name;
    const value = (shape[name] as Read<unknown>)(reader, pair.value, name);
    if (value === NOT_OURS) keepAsUnknown(reader, pair, extra);
    else if (value !== undefined) values[name] = value;
  }
  return values;
}

/** A mapping's own pairs, and then those that it takes from others with `<<`. The first of two stands. */
function withMerged(reader: FieldReader, map: Mapping): Pair[] {
  const merge = map.pairs.find(({ key }) => key === MERGE_KEY);
  if (!merge) return map.pairs;
  const pairs = map.pairs.filter((pair) => pair !== merge);
  const given = new Set(pairs.map(({ key }) => foldKey(key)));
  for (const source of merge.value.kind === "list" ? merge.value.items : [merge.value]) {
    if (source.kind !== "map") {
      reader.invalid(
        merge.start,
        "The merge key << takes sets of keys.",
        "Write <<: *name, for an anchor &name above.",
      );
      continue;
    }
    const taken = withMerged(reader, source).filter(({ key }) => !given.has(foldKey(key)));
    for (const pair of taken) given.add(foldKey(pair.key));
    pairs.push(...taken);
  }
  return pairs;
}

function keepAsUnknown(reader: FieldReader, { key, start, value }: Pair, extra: [string, Data][] | undefined): void {
  const message = `${key} isn't written as the field of that name is, so it is kept as an unknown key and has no effect.`;
  reader.misspelt(start, message, "Correct it, or rename the key if it means something else.");
  extra?.push([key, dataOf(value)]);
}

const lengthTables = new WeakMap<Shape, string[][]>();

/** A shape's keys by their length. Comparing a freshly read key with a few of them is quicker than hashing it. */
function namesByLength(shape: Shape): string[][] {
  let table = lengthTables.get(shape);
  if (!table) {
    table = Array.from({ length: 32 }, (): string[] => []);
    for (const name of Object.keys(shape)) table[name.length] = [...(table[name.length] ?? []), name];
    lengthTables.set(shape, table);
  }
  return table;
}

/** The known key of which this is another spelling. An unknown one goes to `extra`. */
function nameOfOtherKey(
  reader: FieldReader,
  map: Mapping,
  pair: Pair,
  shape: Shape,
  extra: [string, Data][] | undefined,
): string | undefined {
  const { key, start, value } = pair;
  const name = knownAs(key, shape);
  if (name === undefined) {
    const content = dataOf(value);
    if (!extra) reportNestedField(reader, pair);
    const meant = extra && !reader.isFull && !reportUnreadKey(reader, pair, content) && meantBy(key, shape, map);
    const report = meant === "depends_on" ? "unread" : "misspelt";
    if (meant) reader[report](start, `The unknown key ${key} has no effect.`, `Did you mean ${meant}?`);
    extra?.push([key, content]);
    return undefined;
  }
  if (extra) reader.field = name;
  if (timesGiven(map, name) > 1)
    return reader.invalid(start, `${name} is there twice, once as ${key}.`, `Keep only ${name}.`);
  reader.misspelt(start, `The key ${key} is read as ${name}.`, `Write ${name}.`);
  return name;
}

function knownAs(key: string, shape: Shape): string | undefined {
  const folded = foldKey(key);
  return Object.keys(shape).find((known) => known.replaceAll("_", "") === folded);
}

const keyCounts = new WeakMap<Mapping, Map<string, number>>();

/** How often a key is there, in any spelling. */
function timesGiven(map: Mapping, name: string): number {
  let counts = keyCounts.get(map);
  if (!counts) {
    counts = new Map();
    for (const key of map.pairs.map((pair) => foldKey(pair.key))) counts.set(key, (counts.get(key) ?? 0) + 1);
    keyCounts.set(map, counts);
  }
  return counts.get(foldKey(name)) ?? 0;
}

/** Other trackers' names for the fields that decide whether a task may start. */
const SYNONYMS = new Map([
  ["acceptancecriteria", "acceptance"],
  ["status", "state"],
  ["assignee", "owner"],
]);

function meantBy(key: string, shape: Shape, map: Mapping): string | undefined {
  const synonym = SYNONYMS.get(foldKey(key));
  if (synonym) return timesGiven(map, synonym) === 0 ? synonym : undefined;
  // Only the engine writes reviews, so a key such as reviewer is no slip for it.
  return closestWord(
    key,
    Object.keys(shape).filter((known) => known !== "reviews"),
  );
}

/** A set of keys. Bare text stands for the key `main`, where one is named. */
export function record(shape: Shape, main?: string): Read<Record<string, unknown>> {
  return (reader, node, name) => {
    if (isNull(node) || (node.kind === "list" && node.items.length === 0)) return undefined;
    if (node.kind === "map") return readPairs(reader, node, shape);
    const keys = Object.keys(shape).join(", ");
    if (node.kind === "list" || main === undefined) {
      return reader.invalid(node.start, `${name} must be a set of keys.`, `Its keys are ${keys}.`);
    }
    reader.misspelt(node.start, `Text in ${name} is read as its ${main}.`, `Write it with keys: ${keys}.`);
    return { [main]: shape[main]?.(reader, node, main) };
  };
}
