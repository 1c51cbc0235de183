/** Divides a fenced YAML block into its list items without parsing them, so each is read on its own. */
import { FIELD_ORDER } from "../model/fields.js";
import { BUILT_IN_TYPES } from "../model/task.js";
import type { Fence } from "./fences.js";
import { lineEnd, lineStart, nextLine } from "./lines.js";
import { foldKey } from "./yaml/node.js";

export interface Span {
  start: number;
  end: number;
}

/** Lines that are no part of a task: comments, document marks, and a key such as `tasks:` above the list. */
const FILLER = /^[ \t]*(?:(?:---|\.\.\.|\[\])[ \t]*)?(?:#|$)/;
const WRAPPER = /^[\w-]+:[ \t]*(?:#|$)/;

/** Keys above a list that hold anchors for it, such as `defaults: &defaults`, up to the list's own key. */
const ANCHORED =
  /^([\w-]+: +&\S.*\r?\n(?:(?:[ #].*|[\w-]+: +&\S.*)?\r?\n){0,1000}?)(?=[\w-]+:[ \t]*(?:#.*)?\r?\n(?:\s*#.*\n)*\s*- )/;

function pastFiller(text: string, from: number, fence: Fence): number {
  const margin = indentAt(text, fence.opening);
  let start = from;
  for (; start < fence.end; start = nextLine(text, start)) {
    const line = text.slice(start, lineEnd(text, start));
    if (!FILLER.test(line) && !WRAPPER.test(line.slice(Math.min(margin, indentAt(line, 0))))) break;
  }
  return start;
}

/** What stands above a block's list to define anchors for it. As a rule it is empty. */
export function preambleOf(text: string, fence: Fence): Span {
  const start = pastFiller(text, fence.start, fence);
  const length = ANCHORED.exec(text.slice(start, fence.end))?.[0].length ?? 0;
  return { start, end: start + length };
}

/** Each span runs from the start of an item's first line to the end of its last, line break included. */
export function splitItems(text: string, fence: Fence): Span[] {
  let start = pastFiller(text, preambleOf(text, fence).end, fence);
  const block = text.slice(0, fence.end);
  const spans: Span[] = [];
  let dashes = /$/g;
  let dashIndent = -1;
  while (start < fence.end) {
    const indent = indentAt(text, start);
    if (indent !== dashIndent) [dashes, dashIndent] = [new RegExp(`\\n {0,${indent}}-(?=[ \\t\\r\\n])`, "g"), indent];
    dashes.lastIndex = start;
    const next = (dashes.exec(block)?.index ?? fence.end - 1) + 1;
    spans.push({ start, end: withoutFiller(text, start, next, indent) });
    start = next;
  }
  return spans;
}

export function indentAt(text: string, start: number): number {
  let at = start;
  while (text.charCodeAt(at) === 32) at++;
  return at - start;
}

/** Leaves out the blank lines and outdented comments between an item and the next. */
function withoutFiller(text: string, start: number, next: number, indent: number): number {
  for (let end = next; ; ) {
    // One blank line is the usual filler, and needs no search.
    if (end - 2 > start && text.charCodeAt(end - 2) === 10 && text.charCodeAt(end - 1) === 10) end--;
    const last = lineStart(text, end - 1);
    if (last <= start) return end;
    const depth = indentAt(text, last);
    if (depth > indent && text.charCodeAt(last + depth) > 32) return end;
    if (end - last > 1 && !standsBetweenItems(text.slice(last, lineEnd(text, last)))) return end;
    end = last;
  }
}

/** Filler, or the key of another list, such as `backlog:`. A field that lost its indent is not, and stays an error. */
function standsBetweenItems(line: string): boolean {
  const key = /^ *([\w-]+):[ \t]*(?:\[\] *)?(?:#|$)/.exec(line)?.[1];
  return key === undefined ? FILLER.test(line) : !FIELD_ORDER.some((name) => foldKey(name) === foldKey(key));
}

/** Takes in slips that YAML doesn't, such as a no-break space (bytes C2 A0), so that they get an error and hide nothing. */
const REQUIRED_KEY =
  /(?:^[ \t\xC2\xA0]{0,40}(?:[-*][ \t\xC2\xA0]{0,8})?|[{,] {0,8})["']?(id|type|state|owner|title)["']? {0,8}:[ "'\xC2\xA0]{0,40}(\w{0,20})/gim;

/** Whether a list item was meant as a task, even a broken one, and is not some other YAML in the prose. */
export function looksLikeTask(item: string): boolean {
  const values = new Map(
    [...item.matchAll(REQUIRED_KEY)].map(([, key = "", value = ""]) => [key.toLowerCase(), value]),
  );
  if (values.has("type") && !BUILT_IN_TYPES.includes(values.get("type")?.toLowerCase() ?? "")) values.delete("type");
  if (!/^\s*[-[]/.test(item)) return values.has("id") && values.has("state") && values.has("title");
  return values.size >= 2 || (values.has("id") && !item.trim().includes("\n") && !item.includes(","));
}
