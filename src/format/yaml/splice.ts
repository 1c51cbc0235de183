/** Changes to one key of a YAML mapping, made in the source text so that every other byte stays. */
import { breakAt, lineEnd, lineStart, nextLine, withBreaks } from "../lines.js";
import { type EmitOptions, emitFlow, emitItems, emitPairs, emitValue } from "./emit.js";
import { findPair, type Mapping, MERGE_KEY, type Pair, type YamlNode } from "./node.js";

export interface MappingInText extends EmitOptions {
  text: string;
  map: Mapping;
}

function splice(text: string, start: number, end: number, insert: string): string {
  return text.slice(0, start) + withBreaks(insert, breakAt(text, start)) + text.slice(end);
}

function columnOf(text: string, offset: number): number {
  return offset - lineStart(text, offset);
}

/** Sets a key. A new one goes after the last of the keys `after` that is there. */
export function setKey(source: MappingInText, key: string, value: unknown, after: readonly string[] = []): string {
  const { text, map } = source;
  const pair = findPair(map, key);
  if (pair) return replaceValue(source, pair, key, value);
  if (map.flow) {
    const end = map.pairs.at(-1)?.value.end;
    const insert = `${key}: ${emitFlow(value, source)}`;
    return end === undefined ? splice(text, map.end - 1, map.end - 1, insert) : splice(text, end, end, `, ${insert}`);
  }
  const ends = after.map((name) => findPair(map, name)?.value.end ?? 0);
  const at = lineEnd(text, Math.max(0, ...ends) || map.end);
  return splice(text, at, at, `\n${emitPairs({ [key]: value }, columnOf(text, map.start), source)}`);
}

/** Removes a key's lines. Where they hold something else too, such as a comment, the value becomes null. */
export function removeKey(source: MappingInText, key: string): string {
  const { text, map } = source;
  const pair = findPair(map, key);
  // Without the key, a merged value would take its place.
  if (map.pairs.some((each) => each.key === MERGE_KEY)) return setKey(source, key, null);
  if (!pair || (pair.value.kind === "scalar" && pair.value.value === null)) return text;
  const start = lineStart(text, pair.start);
  const shared = map.flow || text.slice(start, pair.start).trim() !== "" || commentsIn(text, pair).length > 0;
  if (shared) return replaceValue(source, pair, key, null);
  return text.slice(0, start) + text.slice(nextLine(text, pair.value.end));
}

/** Adds items to the list under a key; `undefined` if there is no list with items to add to. */
export function appendItems(source: MappingInText, key: string, items: readonly unknown[]): string | undefined {
  const { text, map } = source;
  const list = findPair(map, key)?.value;
  const last = list?.kind === "list" ? list.items.at(-1) : undefined;
  if (list?.kind !== "list" || !last || text[list.start] === "*") return undefined;
  if (list.flow) return splice(text, last.end, last.end, items.map((item) => `, ${emitFlow(item, source)}`).join(""));
  const at = lineEnd(text, last.end);
  return splice(text, at, at, `\n${emitItems(items, columnOf(text, list.start), source)}`);
}

function replaceValue(source: MappingInText, pair: Pair, key: string, value: unknown): string {
  const { text, map } = source;
  const old = pair.value;
  const hasColon = text[pair.colon - 1] === ":";
  if (map.flow) return splice(text, pair.colon, old.end, `${hasColon ? "" : ":"} ${emitFlow(value, source)}`);
  const indent = columnOf(text, pair.start);
  const [first = "", ...rest] = emitValue(key, value, indent, source).split("\n");
  const keyLineEnd = lineEnd(text, pair.colon);
  if (rest.length === 0 && old.end <= keyLineEnd && old.end > old.start && text[old.start] !== "|") {
    return splice(text, old.start, old.end, first.trimStart());
  }
  const comments = commentsIn(text, pair);
  const onKeyLine = comments.filter((comment) => comment.at < keyLineEnd).map((comment) => ` ${comment.text}`);
  const below = comments.filter((comment) => comment.at >= keyLineEnd).map(({ text }) => " ".repeat(indent) + text);
  return splice(text, pair.colon, lineEnd(text, old.end), [first + onKeyLine.join(""), ...rest, ...below].join("\n"));
}

/** The comments on a pair's lines: whatever starts with `#` between its scalars. */
function commentsIn(text: string, pair: Pair): { at: number; text: string }[] {
  const comments: { at: number; text: string }[] = [];
  let from = pair.colon;
  const skip = (start: number, end: number): void => {
    for (const match of text.slice(from, start).matchAll(/#[^\r\n]*/g)) {
      comments.push({ at: from + match.index, text: match[0] });
    }
    from = Math.max(from, end);
  };
  const visit = (node: YamlNode): void => {
    if (node.kind === "list") node.items.forEach(visit);
    else if (node.kind === "map") {
      for (const inner of node.pairs) {
        skip(inner.start, inner.colon);
        visit(inner.value);
      }
    } else skip(node.style === "block" ? lineEnd(text, node.start) : node.start, node.end);
  };
  visit(pair.value);
  skip(lineEnd(text, pair.value.end), 0);
  return comments;
}
