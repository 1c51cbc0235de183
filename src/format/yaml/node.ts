import type { Data } from "../../model/task.js";

/** A value with its place in the source. `end` comes before any trailing comment or line break. */
export type YamlNode = Scalar | List | Mapping;

interface NodeRange {
  start: number;
  end: number;
}

export interface Scalar extends NodeRange {
  kind: "scalar";
  /** As written: `028` stays `"028"`. Only YAML's spellings of null are not text. */
  value: string | null;
  style: "plain" | "quoted" | "block";
  /** It starts with a mark of YAML, and is read as text all the same. */
  bare?: true;
}

export interface List extends NodeRange {
  kind: "list";
  items: YamlNode[];
  flow: boolean;
}

export interface Mapping extends NodeRange {
  kind: "map";
  pairs: Pair[];
  flow: boolean;
}

export interface Pair {
  key: string;
  start: number;
  /** The offset just after the colon. */
  colon: number;
  value: YamlNode;
}

export interface SyntaxFault {
  kind: "fault";
  offset: number;
  message: string;
  hint: string;
}

/** The key whose value gives a mapping the keys that it lacks. */
export const MERGE_KEY = "<<";

const NULLS = new Set(["", "~", "null", "Null", "NULL"]);

export function plainScalar(text: string, start: number, end: number): Scalar {
  const isNull = text.length <= 4 && NULLS.has(text);
  return { kind: "scalar", value: isNull ? null : text, style: "plain", start, end };
}

export function dataOf(node: YamlNode): Data {
  if (node.kind === "scalar") return node.value;
  if (node.kind === "list") return node.items.map(dataOf);
  return Object.fromEntries(node.pairs.map((pair) => [pair.key, dataOf(pair.value)]));
}

/** A key without its case, width and separators: `dependsOn`, `Depends on` and `depends_on` are one key. */
export function foldKey(key: string): string {
  return key
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\u200b_-]/g, "");
}

export function findPair(map: Mapping, key: string): Pair | undefined {
  const folded = foldKey(key);
  return map.pairs.find((pair) => pair.key === key) ?? map.pairs.find((pair) => foldKey(pair.key) === folded);
}
