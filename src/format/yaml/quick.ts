/**
 * A reader for the YAML that people and programs write tasks in, many times faster than a full parser. It gives up
 * on the rest, such as anchors and tags, and on every error. A property test holds it equal to the full parser.
 */
import {
  APOSTROPHE,
  CLOSE_LIST,
  CLOSE_MAP,
  COLON,
  COMMA,
  DASH,
  DOT,
  FOLDED,
  HASH,
  LITERAL,
  OPEN_LIST,
  OPEN_MAP,
  QUOTE,
  SPACE,
} from "./characters.js";
import { GIVE_UP, LineReader } from "./line-reader.js";
import { type List, type Mapping, type Pair, plainScalar, type Scalar, type YamlNode } from "./node.js";
import { block, plain, plainInFlow, quoted, startsPlain } from "./quick-scalars.js";
import { sliceOf } from "./words.js";

const QUOTED_KEY = /(?:"[^"\\\t\r\n]{0,100}"|'[^'\t\r\n]{0,100}'):(?=[ \r\n]|$)/y;
/** Of indents, and of brackets within them. */
const MAX_DEPTH = 8;
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 500;

export function quickRead(text: string): YamlNode | undefined {
  try {
    return new QuickReader(text).document();
  } catch (error) {
    if (error === GIVE_UP) return undefined;
    throw error;
  }
}

class QuickReader extends LineReader {
  document(): YamlNode {
    this.advance();
    if (this.indent < 0) throw GIVE_UP;
    const node = this.atDash() ? this.list(0) : this.mapping(0);
    if (this.indent >= 0) throw GIVE_UP;
    return node;
  }

  private atDash(): boolean {
    return this.codes[this.at] === DASH && (this.at + 1 === this.end || this.codes[this.at + 1] === SPACE);
  }

  /** The offset after the colon of the key that starts here, or -1 if none does. */
  private pastKey(start: number): number {
    const { codes } = this;
    if (!startsPlain(this, start)) return isQuote(codes[start]) ? this.matchEnd(QUOTED_KEY, start) : -1;
    const end = this.stopFrom(start);
    if (codes[end] !== COLON) return -1;
    if (codes[end - 1] === SPACE || end - start > MAX_KEY_LENGTH || codes[start] === DOT) throw GIVE_UP;
    return end + 1;
  }

  private list(depth: number): List {
    const { indent, at: start } = this;
    const items: YamlNode[] = [];
    while (this.indent === indent && this.atDash()) {
      const content = this.skipSpaces(this.at + 1);
      if (this.endsAt(this.at + 1)) {
        this.advance();
        if (this.indent <= indent) throw GIVE_UP;
        items.push(this.below(indent, depth + 1));
      } else if (this.pastKey(content) >= 0) {
        this.indent += content - this.at;
        this.at = content;
        items.push(this.mapping(depth + 1));
      } else items.push(this.value(content, indent));
    }
    if (this.indent > indent) throw GIVE_UP;
    return { kind: "list", items, flow: false, start, end: (items[items.length - 1] as YamlNode).end };
  }

  private mapping(depth: number): Mapping {
    const { indent, at: start } = this;
    const pairs: Pair[] = [];
    while (this.indent === indent) pairs.push(this.pair(depth));
    if (this.indent > indent || hasRepeatedKey(pairs)) throw GIVE_UP;
    return { kind: "map", pairs, flow: false, start, end: (pairs[pairs.length - 1] as Pair).value.end };
  }

  private pair(depth: number): Pair {
    const { indent, at: start, codes } = this;
    const colon = this.pastKey(start);
    if (colon < 0) throw GIVE_UP;
    const key = isQuote(codes[start]) ? this.text.slice(start + 1, colon - 2) : sliceOf(this, start, colon - 1);
    const content = this.skipSpaces(colon);
    const isOnLine = content < this.end && codes[content] !== HASH;
    return { key, start, colon, value: isOnLine ? this.value(content, indent) : this.belowKey(colon, indent, depth) };
  }

  private belowKey(colon: number, indent: number, depth: number): YamlNode {
    this.advance();
    const nested = this.indent > indent || (this.indent === indent && this.atDash());
    return nested ? this.below(indent, depth + 1) : plainScalar("", colon, colon);
  }

  /** A value that starts on the current line, below its key or dash. */
  private below(indent: number, depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw GIVE_UP;
    if (this.atDash()) return this.list(depth);
    if (this.pastKey(this.at) >= 0) return this.mapping(depth);
    return this.valueBelow(indent);
  }

  /** The full parser has rules of its own for a block in this place, and for text below a comment. */
  private valueBelow(indent: number): YamlNode {
    const above = this.text.slice(this.text.lastIndexOf("\n", this.at - this.indent - 2) + 1, this.at);
    if (above.includes("#") || above.trim() === "" || "|>".includes(this.text.charAt(this.at))) throw GIVE_UP;
    return this.value(this.at, indent);
  }

  /** A scalar, or a collection in brackets, inside a collection with this indent. It moves on to the next line. */
  private value(start: number, indent: number): YamlNode {
    if (startsPlain(this, start)) return plain(this, start, indent);
    const first = this.codes[start];
    if (first === LITERAL || first === FOLDED) return block(this, start, indent);
    const node = this.flowValue(start, indent, 0);
    if (!this.endsAt(node.end)) throw GIVE_UP;
    this.advance();
    return node;
  }

  /** `depth` counts the open brackets. */
  private flowValue(start: number, indent: number, depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw GIVE_UP;
    const first = this.codes[start];
    if (first === OPEN_LIST) return this.flowList(start, indent, depth + 1);
    if (first === OPEN_MAP) return this.flowMapping(start, indent, depth + 1);
    return isQuote(first) ? quoted(this, start, indent) : plainInFlow(this, start);
  }

  private flowList(start: number, indent: number, depth: number): List {
    const items: YamlNode[] = [];
    let at = this.nextInFlow(start + 1, indent, depth);
    while (this.codes[at] !== CLOSE_LIST) {
      const item = this.flowValue(at, indent, depth);
      items.push(item);
      at = this.pastComma(item.end, CLOSE_LIST, indent, depth);
    }
    return { kind: "list", items, flow: true, start, end: at + 1 };
  }

  private flowMapping(start: number, indent: number, depth: number): Mapping {
    const { codes } = this;
    const pairs: Pair[] = [];
    let at = this.nextInFlow(start + 1, indent, depth);
    while (codes[at] !== CLOSE_MAP) {
      const lineEnd = this.end;
      const key = this.flowValue(at, indent, depth) as Scalar;
      if (typeof key.value !== "string" || key.end > lineEnd || codes[key.end] !== COLON) throw GIVE_UP;
      const colon = key.end + 1;
      const value = this.flowValue(this.skipSpaces(colon), indent, depth);
      pairs.push({ key: key.value, start: at, colon, value });
      at = this.pastComma(value.end, CLOSE_MAP, indent, depth);
    }
    if (hasRepeatedKey(pairs)) throw GIVE_UP;
    return { kind: "map", pairs, flow: true, start, end: at + 1 };
  }

  private pastComma(from: number, closing: number, indent: number, depth: number): number {
    const at = this.nextInFlow(from, indent, depth);
    if (this.codes[at] === closing) return at;
    if (this.codes[at] !== COMMA) throw GIVE_UP;
    return this.nextInFlow(at + 1, indent, depth);
  }

  /** Where the next token inside brackets starts, on this line or a later one. */
  private nextInFlow(from: number, indent: number, depth: number): number {
    return this.endsAt(from) ? this.nextLineInFlow(indent, depth) : this.skipSpaces(from);
  }

  private nextLineInFlow(indent: number, depth: number): number {
    do {
      if (!this.hasMore) throw GIVE_UP;
      this.readLine();
    } while (this.at === this.end);
    const closesAll = this.indent === indent && "]}".includes(this.text.charAt(this.at));
    if (this.indent <= indent && !(closesAll && depth === 1)) throw GIVE_UP;
    return this.at;
  }
}

function isQuote(code: number | undefined): boolean {
  return code === QUOTE || code === APOSTROPHE;
}

function hasRepeatedKey(pairs: Pair[]): boolean {
  if (pairs.length > MAX_KEYS) throw GIVE_UP;
  // Keys are compared only where two fall on one bit.
  let seen = 0;
  for (let at = 0; at < pairs.length; at++) {
    const { key } = pairs[at] as Pair;
    const bit = 1 << (key.length * 5 + (key === "" ? 0 : key.charCodeAt(0)));
    if (seen & bit) for (let before = 0; before < at; before++) if ((pairs[before] as Pair).key === key) return true;
    seen |= bit;
  }
  return false;
}
