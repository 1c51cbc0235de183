/** The quick reader's scalars. `indent` is that of the collection which holds the value. */
import { countBreaks } from "../lines.js";
import { GIVE_UP, type LineReader } from "./line-reader.js";
import { plainScalar, type Scalar } from "./node.js";

/** Plain text on one line. It stops at `: ` and at a comment, and may end in spaces. */
const TEXT = String.raw`[^:#\t\r\n]*(?:(?::(?=[^ \t\r\n])|(?<! )#)[^:#\t\r\n]*)*`;
const PLAIN_START = String.raw`(?:[^-?:,[\]{}#&*!|>'"%@\`\t\r\n ]|[-?](?=\w|-\w))`;
export const PLAIN = new RegExp(PLAIN_START + TEXT, "y");
const MORE_PLAIN = new RegExp(TEXT, "y");
/** The same inside brackets, where it also stops at a comma or a bracket. */
export const FLOW_PLAIN = new RegExp(PLAIN_START + TEXT.replaceAll(String.raw`\t`, String.raw`\t,[\]{}`), "y");
const DOUBLE_QUOTED = /[^"\\\t\r\n]*(?:(?:\\["\\/nrt]|\\u[0-9a-fA-F]{4})[^"\\\t\r\n]*)*/y;
const SINGLE_QUOTED = /[^'\t\r\n]*(?:''[^'\t\r\n]*)*/y;
const BLOCK_HEADER = /[|>]-?/y;

function withoutLastSpaces(text: string, start: number, end: number): number {
  let at = end;
  while (at > start && text.charCodeAt(at - 1) === 32) at--;
  return at;
}

/** What joins two lines of text that have this many blank lines between them. */
function fold(blankLines: number): string {
  return blankLines === 0 ? " " : "\n".repeat(blankLines);
}

/** Plain text that ends on the current line. */
export function plainOnLine(lines: LineReader, pattern: RegExp, start: number): Scalar {
  const stop = lines.matchEnd(pattern, start);
  if (stop < 0) throw GIVE_UP;
  const end = withoutLastSpaces(lines.text, start, stop);
  return plainScalar(lines.text.slice(start, end), start, end);
}

/** Plain text, which may go on over deeper lines. It leaves the reader on the line after it. */
export function plain(lines: LineReader, start: number, indent: number): Scalar {
  const node = plainOnLine(lines, PLAIN, start);
  for (;;) {
    if (node.end !== lines.end && !lines.endsAt(node.end)) throw GIVE_UP;
    lines.advance();
    if (lines.indent <= indent) return node;
    const { text, at } = lines;
    const gap = text.slice(node.end, at);
    if (node.value === null || gap.includes("#")) throw GIVE_UP;
    node.end = withoutLastSpaces(text, at, lines.matchEnd(MORE_PLAIN, at));
    node.value += fold(countBreaks(gap, 0, gap.length) - 1) + text.slice(at, node.end);
  }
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
    const part = text.slice(at, closed ? stop : withoutLastSpaces(text, at, stop));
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
