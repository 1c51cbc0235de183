/**
 * Reads one-line text that starts with a mark of YAML, such as "`npm test` passes" or "[WIP] Login". YAML refuses
 * such a value, or drops its first word, though its meaning is plain. The marks are hidden from the parser as
 * private-use characters, which keeps every offset, and put back afterwards.
 */
import { FIELD_ORDER, FIELDS, type ValueShape } from "../../model/fields.js";
import { type AnchorScope, fullRead } from "./full.js";
import { foldKey, type SyntaxFault, type YamlNode } from "./node.js";
import { quickRead } from "./quick.js";

const HIDDEN = /[\ue000-\ue07f]/g;
const MARKED_LINE = /^( *(?:- +)?[\w-]+: +| *- +)([`@%,\]}*&!|>"'[{?-].*)/gm;
/** Values that are YAML as it is meant: an alias, an anchor, a standard tag, a block's header, an unclosed quote. */
const PROPER = /^(?:\*\w[\w.-]* *(?:#.*)?$|&[\w.-]+(?: |$)|!!|[|>][-+\d]{0,2} *(?:#.*)?$|[-?]\S)/;
const QUOTED = /^(?:"(?:[^"\\]|\\.){0,2000}"|'(?:[^']|''){0,2000}'(?!'))/;

/** `readYaml`, which also takes such text where free text may stand. */
export function readYamlWithBareText(text: string, scope?: AnchorScope): YamlNode | SyntaxFault {
  const quick = quickRead(text);
  if (quick) return quick;
  const hidden = text.search(HIDDEN) < 0 ? text.replace(MARKED_LINE, hideMarks) : text;
  const node = hidden === text ? undefined : (quickRead(hidden) ?? fullRead(hidden, scope));
  return node && node.kind !== "fault" && restore(node, "", false) ? node : fullRead(text, scope);
}

function hideMarks(line: string, lead: string, value: string): string {
  if (!isBareText(value, lead.includes(":"))) return line;
  const end = commentStart(value);
  const hide = (mark: string): string => String.fromCharCode(0xe000 + mark.charCodeAt(0));
  return lead + value.slice(0, end).replace(/^.|[:#]/g, hide) + value.slice(end);
}

function isBareText(value: string, afterKey: boolean): boolean {
  if (PROPER.test(value)) return false;
  if (/^[-?]/.test(value)) return afterKey;
  if (!/^["'[{]/.test(value)) return true;
  const end = /^["']/.test(value) ? QUOTED.exec(value)?.[0].length : closingBracket(value);
  if (end === undefined) return false;
  const rest = value.slice(end);
  return !/^(?: +#.*| *)$/.test(rest) && (afterKey || !/^ *:( |$)/.test(rest));
}

/** The offset after the bracket that closes the first. */
function closingBracket(value: string): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of value.matchAll(
    /(?<=[[{,:] ?)(?:"(?:[^"\\]|\\.){0,2000}"|'[^']{0,2000}')|[[\]{}]/g,
  )) {
    if (token === "[" || token === "{") depth++;
    else if (token.length === 1 && --depth === 0) return index + 1;
  }
  return undefined;
}

/** A `#` inside a code span starts no comment. */
function commentStart(value: string): number {
  for (const { 0: token, index } of value.matchAll(/`[^`]*`| #/g)) if (token === " #") return index;
  return value.length;
}

/** Puts the marks back. Says whether each value that had one stands where it can only be text. */
function restore(node: YamlNode, key: string, inFlow: boolean): boolean {
  if (node.kind === "list") return node.items.every((item) => restore(item, key, node.flow));
  if (node.kind === "map") {
    return node.pairs.every((pair) => pair.key.search(HIDDEN) < 0 && restore(pair.value, pair.key, node.flow));
  }
  if (node.value === null || node.value.search(HIDDEN) < 0) return true;
  node.value = node.value.replace(HIDDEN, (mark) => String.fromCharCode(mark.charCodeAt(0) - 0xe000));
  if (node.style !== "plain") return true;
  node.bare = true;
  const shape = restrictedKeys().get(foldKey(key));
  const isGlob = shape === "names" && /^\*\S*$/.test(node.value);
  return !inFlow && (shape === undefined || isGlob);
}

let restricted: Map<string, ValueShape> | undefined;

/** The keys, at any depth, whose values are not free text. */
function restrictedKeys(): Map<string, ValueShape> {
  if (restricted) return restricted;
  const keys = new Map<string, ValueShape>([["id", "text"]]);
  const visit = (key: string, shape: ValueShape): void => {
    if (typeof shape === "object" && "listOf" in shape) visit(key, shape.listOf);
    else if (typeof shape === "object" && "keys" in shape)
      for (const pair of Object.entries(shape.keys)) visit(...pair);
    else if (shape !== "text" && shape !== "texts" && shape !== "data") keys.set(foldKey(key), shape);
  };
  for (const name of FIELD_ORDER) visit(name, FIELDS[name].shape);
  restricted = keys;
  return keys;
}
