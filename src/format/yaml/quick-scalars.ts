/** The quick reader's scalars. `indent` is that of the collection which holds the value. */
import { countBreaks } from "../lines.js";
import { DASH, QUESTION, SPACE } from "./characters.js";
import { GIVE_UP, type LineReader } from "./line-reader.js";
import { plainScalar, type Scalar } from "./node.js";
import { sliceOf } from "./words.js";

const DOUBLE_QUOTED = /[^"\\\t\r\n]*(?:(?:\\["\\/nrt]|\\u[0-9a-fA-F]{4})[^"\\\t\r\n]*)*/y;
const SINGLE_QUOTED = /[^'\t\r\n]*(?:''[^'\t\r\n]*)*/y;
const BLOCK_HEADER = /[|>]-?/y;
const DASHED_WORD = /[-?]-?\w/y;

/** Of each character: YAML gives it a meaning at the start of a value; and also anywhere inside brackets. */
const [MARK, FLOW_MARK] = [1, 2];
const MARKS = new Uint8Array(0x10000);
for (const char of "-?:#&*!|>'\"%@`\t\r\n ") MARKS[char.charCodeAt(0)] = MARK;
for (const char of ",[]{}") MARKS[char.charCodeAt(0)] = FLOW_MARK;

export function startsPlain(lines: LineReader, start: number): boolean {
  const code = lines.codes[start] as number;
  return MARKS[code] === 0 || ((code === DASH || code === QUESTION) && lines.matchEnd(DASHED_WORD, start) >= 0);
}

function withoutLastSpaces({ codes }: LineReader, start: number, end: number): number {
  let at = end;
  while (at > start && codes[at - 1] === SPACE) at--;
  return at;
}

/** What joins two lines of text that have this many blank lines between them. */
function fold(blankLines: number): string {
  return blankLines === 0 ? " " : "\n".repeat(blankLines);
}

function plainUpTo(lines: LineReader, start: number, stop: number): Scalar {
  if (!startsPlain(lines, start)) throw GIVE_UP;
  const end = withoutLastSpaces(lines, start, stop);
  return plainScalar(sliceOf(lines, start, end), start, end);
}

/** Plain text inside brackets, which also stops at a comma or a bracket. */
export function plainInFlow(lines: LineReader, start: number): Scalar {
  const { codes } = lines;
  const stop = lines.stopFrom(start);
  let end = start;
  while (end < stop && MARKS[codes[end] as number] !== FLOW_MARK) end++;
  return plainUpTo(lines, start, end);
}

/** Plain text, which may go on over deeper lines. It leaves the reader on the line after it. */
export function plain(lines: LineReader, start: number, indent: number): Scalar {
  const node = plainUpTo(lines, start, lines.stopFrom(start));
  for (;;) {
    if (node.end !== lines.end && !lines.endsAt(node.end)) throw GIVE_UP;
    lines.advance();
    if (lines.indent <= indent) return node;
    addLine(lines, node);
  }
}

function addLine(lines: LineReader, node: Scalar): void {
  const { text, at } = lines;
  const gap = text.slice(node.end, at);
  if (node.value === null || gap.includes("#")) throw GIVE_UP;
  node.end = withoutLastSpaces(lines, at, lines.stopFrom(at));
  node.value += fold(countBreaks(gap, 0, gap.length) - 1) + text.slice(at, node.end);
}

/** It leaves the reader on the line of the closing quote. */
export function quoted(lines: LineReader, start: number, indent: number): Scalar {
  const { text } = lines;
  const quote = text[start];
  let value = "";
  let at = start + 1;
  for (;;) {
    const stop = lines.matchEnd(quote === '"' ? DOUBLE_QUOTED : SINGLE_QUOTED, at);
    const closed = text[stop] === quote;
    if (!closed && stop !== lines.end) throw GIVE_UP;
    const part = text.slice(at, closed ? stop : withoutLastSpaces(lines, at, stop));
    if (quote === "'") value += part.replaceAll("''", "'");
    else value += part.includes("\\") ? JSON.parse(`"${part}"`) : part;
    if (closed) return { kind: "scalar", value, style: "quoted", start, end: stop + 1 };
    let blankLines = -1;
    do {
      if (!lines.hasMore) throw GIVE_UP;
      lines.readLine();
      blankLines++;
    } while (lines.at === lines.end);
    if (lines.indent <= indent) throw GIVE_UP;
    value += fold(blankLines);
    at = lines.at;
  }
}

/** A `|` or `>` block. It leaves the reader on the line after it. */
export function block(lines: LineReader, start: number, indent: number): Scalar {
  const { text } = lines;
  const headerEnd = lines.matchEnd(BLOCK_HEADER, start);
  if (!lines.endsAt(headerEnd)) throw GIVE_UP;
  const folds = text[start] === ">";
  let value = "";
  let margin = -1;
  let end = -1;
  let blankLines = 0;
  let widestBlank = 0;
  let wasDeeper = false;
  while (lines.hasMore) {
    const lineStart = lines.next;
    lines.readLine();
    if (lines.at === lines.end) {
      blankLines++;
      widestBlank = Math.max(widestBlank, lines.indent);
      continue;
    }
    if (text[lines.at] === "\t" && lines.text.slice(lines.at, lines.end).trim() === "") throw GIVE_UP;
    if (margin < 0) margin = lines.indent;
    if (lines.indent < margin || margin <= indent) {
      lines.next = lineStart;
      break;
    }
    const isDeeper = lines.indent > margin || text[lines.at] === "\t";
    if (end < 0) value = "\n".repeat(blankLines);
    else value += folds && !isDeeper && !wasDeeper ? fold(blankLines) : "\n".repeat(blankLines + 1);
    value += text.slice(lineStart + margin, lines.end);
    end = lines.end;
    blankLines = 0;
    wasDeeper = isDeeper;
  }
  if (end < 0 || widestBlank > margin) throw GIVE_UP;
  lines.advance();
  return { kind: "scalar", value: headerEnd === start + 1 ? `${value}\n` : value, style: "block", start, end };
}
