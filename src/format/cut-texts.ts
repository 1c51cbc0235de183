/** Cuts tasks' texts out of a file that is read whole, which is quicker than decoding each. */
import { isAscii } from "node:buffer";
import { type DecodedText, decodeText } from "./encoding.js";
import type { Span } from "./items.js";
import type { StateFile } from "./state-file.js";

const BEYOND_ASCII = /[\x80-\xff]+/g;

/**
 * Gives what `file.textOf` does, for spans that are asked for in the file's order. Only the stretch from a task's first
 * byte beyond ASCII to its last is decoded. The texts keep the file's characters alive.
 */
export function textsInOrder({ chars, decoded: { bytes } }: StateFile): (span: Span) => DecodedText {
  const runFrom = (offset: number): Span => {
    BEYOND_ASCII.lastIndex = offset;
    const start = BEYOND_ASCII.exec(chars)?.index;
    return start === undefined ? { start: chars.length, end: chars.length } : { start, end: BEYOND_ASCII.lastIndex };
  };
  let run = runFrom(isAscii(bytes) ? chars.length : 0);
  return ({ start, end }) => {
    if (run.start < start) run = runFrom(start);
    if (run.start >= end) return { text: chars.slice(start, end), legacy: false };
    const from = run.start;
    let to = from;
    for (; run.start < end; run = runFrom(to)) to = run.end;
    const { text, legacy } = decodeText(bytes, from, to);
    return { text: chars.slice(start, from) + text + chars.slice(to, end), legacy };
  };
}
