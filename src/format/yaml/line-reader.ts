/** The quick reader's place in a text, line by line. It looks at each character once, as it enters the line. */
import { BREAK, COLON, HASH, RETURN, SPACE, TAB } from "./characters.js";

/** Thrown where the text needs the full parser. */
export const GIVE_UP = Symbol("give up");

/** Control characters, Unicode's own line breaks and the byte-order mark are for the full parser. */
function isUnusual(code: number): boolean {
  return code < SPACE || (code >= 0x7f && code < 0xa0) || code === 0x2028 || code === 0x2029 || code === 0xfeff;
}

/** Typed arrays are read faster than strings. One text is read at a time, so short ones share these. */
const SHARED_LENGTH = 0x4000;
const sharedCodes = new Uint16Array(SHARED_LENGTH);
const sharedBytes = Buffer.from(sharedCodes.buffer);
const sharedStops = new Int32Array(SHARED_LENGTH);
const IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;

/** The text's characters, and a line break after them. */
function codesOf(text: string): Uint16Array {
  const codes = text.length < SHARED_LENGTH ? sharedCodes : new Uint16Array(text.length + 1);
  const bytes = codes === sharedCodes ? sharedBytes : Buffer.from(codes.buffer);
  const length = bytes.write(text, "utf16le");
  if (IS_BIG_ENDIAN) bytes.subarray(0, length).swap16();
  codes[text.length] = BREAK;
  return codes;
}

export class LineReader {
  declare readonly text: string;
  declare readonly codes: Uint16Array;
  /** Where the current line's content starts and ends. */
  declare at: number;
  declare end: number;
  /** The current line's indent, or -1 past the last line. */
  declare indent: number;
  /** Where the next line starts. */
  declare next: number;
  /** Where plain text has to stop on the current line: at `: `, a comment or a tab, and last at the line's end. */
  declare private readonly stops: Int32Array;
  declare private stop: number;

  constructor(text: string) {
    this.text = text;
    this.codes = codesOf(text);
    this.stops = text.length < SHARED_LENGTH ? sharedStops : new Int32Array(text.length + 1);
    this.at = this.end = this.indent = this.next = this.stop = 0;
  }

  get hasMore(): boolean {
    return this.next < this.text.length;
  }

  readLine(): void {
    const { codes, stops } = this;
    let at = this.next;
    while (codes[at] === SPACE) at++;
    this.at = at;
    this.indent = at - this.next;
    let count = 0;
    for (; ; at++) {
      const code = codes[at] as number;
      if (code > COLON ? code < 0x7f : code >= SPACE && code !== COLON && code !== HASH) continue;
      if (code === BREAK || (code === RETURN && codes[at + 1] === BREAK && at + 1 < this.text.length)) break;
      if (code === COLON) {
        if ((codes[at + 1] as number) <= SPACE) stops[count++] = at;
      } else if (code === TAB || (code === HASH && at > 0 && codes[at - 1] === SPACE)) stops[count++] = at;
      else if (isUnusual(code)) throw GIVE_UP;
    }
    stops[count] = this.end = at;
    this.stop = 0;
    this.next = at + (codes[at] === RETURN ? 2 : 1);
  }

  /** Moves to the next line that is neither blank nor a comment. */
  advance(): void {
    while (this.hasMore) {
      this.readLine();
      if (this.at < this.end && this.codes[this.at] !== HASH) return;
    }
    this.indent = -1;
  }

  /** Where plain text that starts here stops. On one line, each call must start no earlier than the last. */
  stopFrom(start: number): number {
    const { stops } = this;
    while ((stops[this.stop] as number) < start) this.stop++;
    return stops[this.stop] as number;
  }

  skipSpaces(from: number): number {
    const { codes } = this;
    let at = from;
    while (codes[at] === SPACE) at++;
    return at;
  }

  /** Whether the rest of the current line is spaces, with or without a comment. */
  endsAt(from: number): boolean {
    const at = this.skipSpaces(from);
    return at === this.end || (at > from && this.codes[at] === HASH);
  }

  /** Where a sticky pattern's match ends, or -1. */
  matchEnd(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }
}
