/** The quick reader's place in a text, line by line. */

/** Thrown where the text needs the full parser. */
export const GIVE_UP = Symbol("give up");

const [RETURN, SPACE, HASH] = [13, 32, 35];
const SPACES = / */y;

export class LineReader {
  /** Where the current line's content starts and ends. */
  at = 0;
  end = 0;
  /** The current line's indent, or -1 past the last line. */
  indent = 0;
  /** Where the next line starts. */
  next = 0;

  constructor(readonly text: string) {}

  get hasMore(): boolean {
    return this.next < this.text.length;
  }

  readLine(): void {
    SPACES.lastIndex = this.next;
    SPACES.test(this.text);
    this.enterLine(SPACES.lastIndex, SPACES.lastIndex - this.next);
  }

  /** Makes the line whose content starts here the current one. */
  enterLine(at: number, indent: number): void {
    const { text } = this;
    const lineBreak = text.indexOf("\n", at);
    this.at = at;
    this.indent = indent;
    this.next = lineBreak < 0 ? text.length : lineBreak + 1;
    if (lineBreak < 0) this.end = text.length;
    else this.end = lineBreak > at && text.charCodeAt(lineBreak - 1) === RETURN ? lineBreak - 1 : lineBreak;
  }

  /** Moves to the next line that is neither blank nor a comment. */
  advance(): void {
    while (this.hasMore) {
      this.readLine();
      if (this.at < this.end && this.text.charCodeAt(this.at) !== HASH) return;
    }
    this.indent = -1;
  }

  skipSpaces(from: number): number {
    const { text, end } = this;
    let at = from;
    while (at < end && text.charCodeAt(at) === SPACE) at++;
    return at;
  }

  /** Whether the rest of the current line is spaces, with or without a comment. */
  endsAt(from: number): boolean {
    const at = this.skipSpaces(from);
    return at === this.end || (at > from && this.text.charCodeAt(at) === HASH);
  }

  /** Where a sticky pattern's match ends, or -1. */
  matchEnd(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }
}
