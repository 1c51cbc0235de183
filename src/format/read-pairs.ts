import { closestWord } from "../model/naming.js";
import type { Data } from "../model/task.js";
import { type FieldReader, isNull, type Read } from "./field-reader.js";
import { reportNestedField, reportUnreadKey } from "./unread.js";
import { dataOf, foldKey, type Mapping, MERGE_KEY, type Pair } from "./yaml/node.js";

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
  const known = keysOf(shape);
  for (let at = 0; at < pairs.length; at++) {
    const pair = pairs[at] as Pair;
    const key = known.get(pair.key) ?? known.get(nameOfOtherKey(reader, map, pair, shape, extra));
    if (key === undefined) continue;
    const { name, read } = key;
    if (extra) reader.field = name;
    const value = read(reader, pair.value, name);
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

type KnownKeys = Map<string | undefined, { name: string; read: Read<unknown> }>;

const knownKeys = new WeakMap<Shape, KnownKeys>();

function keysOf(shape: Shape): KnownKeys {
  let keys = knownKeys.get(shape);
  if (!keys) {
    keys = new Map(Object.entries(shape).map(([name, read]) => [name, { name, read }]));
    knownKeys.set(shape, keys);
  }
  return keys;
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
