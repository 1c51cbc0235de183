/**
 * A reader for the YAML that people and programs write tasks in, many times faster than a full parser. It gives up
 * on the rest, such as anchors and tags, and on every error. A property test holds it equal to the full parser.
 */
import { GIVE_UP, LineReader } from "./line-reader.js";
import { type List, type Mapping, type Pair, plainScalar, type Scalar, type YamlNode } from "./node.js";
import { block, FLOW_PLAIN, PLAIN, plain, plainOnLine, quoted } from "./quick-scalars.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what the full parser is for
const UNUSUAL = /[\0-\x08\v\f\x0e-\x1f\x7f-\x9f\u2028\u2029\ufeff]/;
const BARE_RETURN = /\r(?!\n)/;
/**
 * `key: text` on one line, up to the content of the next, whose indent it captures. Most lines are so, and one match is
 * far quicker than the steps below while V8 has yet to optimise them.
 */
const SIMPLE_PAIR = new RegExp(
  String.raw`([A-Za-z_][\w-]*): (${PLAIN.source}(?<! )|"[^"\\\t\r\n]*")\r?\n( *)(?![ #\r\n])`,
  "y",
);
const SIMPLE_KEY = /[A-Za-z_][\w-]*: /y;
const QUOTED_KEY = /(?:"[^"\\\t\r\n]{0,100}"|'[^'\t\r\n]{0,100}'):(?=[ \r\n]|$)/y;
/** Of indents, and of brackets within them. */
const MAX_DEPTH = 8;
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 500;

export function quickRead(text: string): YamlNode | undefined {
  if (UNUSUAL.test(text) || (text.includes("\r") && BARE_RETURN.test(text))) return undefined;
  try {
    return new QuickReader(text).document();
  } catch (error) {
    if (error === GIVE_UP) return undefined;
    throw error;
  }
}

class QuickReader extends LineReader {
  /** The offset after the colon of the last key that was read. */
  private colon = 0;

  document(): YamlNode {
    this.advance();
    if (this.indent < 0) throw GIVE_UP;
    const node = this.atDash() ? this.list(0) : this.mapping(0);
    if (this.indent >= 0) throw GIVE_UP;
    return node;
  }

  private atDash(): boolean {
    return this.text[this.at] === "-" && (this.at + 1 === this.end || this.text[this.at + 1] === " ");
  }

  private startsKey(start: number): boolean {
    return this.matchEnd(SIMPLE_KEY, start) >= 0 || this.keyAt(start) !== undefined;
  }

  /** The key that starts here, if one does. It sets `colon`. */
  private keyAt(start: number): string | undefined {
    const { text } = this;
    const end = this.matchEnd(PLAIN, start);
    if (end < 0) {
      this.colon = this.matchEnd(QUOTED_KEY, start);
      return this.colon < 0 ? undefined : text.slice(start + 1, this.colon - 2);
    }
    if (end === this.end || text[end] !== ":") return undefined;
    if (text[end - 1] === " " || end - start > MAX_KEY_LENGTH || text[start] === ".") throw GIVE_UP;
    this.colon = end + 1;
    return text.slice(start, end);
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
      } else if (this.startsKey(content)) {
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
    while (this.indent === indent) {
      this.simplePairs(pairs);
      if (this.indent === indent) pairs.push(this.pair(depth));
    }
    if (this.indent > indent || hasRepeatedKey(pairs)) throw GIVE_UP;
    return { kind: "map", pairs, flow: false, start, end: (pairs[pairs.length - 1] as Pair).value.end };
  }

  /** Reads as many simple pairs as follow at the current indent. */
  private simplePairs(pairs: Pair[]): void {
    const { text, indent } = this;
    let start = this.at;
    let nextIndent = indent;
    SIMPLE_PAIR.lastIndex = start;
    while (nextIndent === indent) {
      const found = SIMPLE_PAIR.exec(text);
      if (found === null) break;
      const key = found[1] as string;
      const spaces = (found[3] as string).length;
      if (spaces > indent || key.length > MAX_KEY_LENGTH) break;
      const value = found[2] as string;
      const colon = start + key.length + 1;
      pairs.push({ key, start, colon, value: simpleScalar(value, colon + 1) });
      start = SIMPLE_PAIR.lastIndex;
      nextIndent = spaces;
    }
    if (start === this.at) return;
    this.enterLine(start, start === text.length ? -1 : nextIndent);
  }

  private pair(depth: number): Pair {
    const { indent, at: start } = this;
    const key = this.keyAt(start);
    if (key === undefined) throw GIVE_UP;
    const { colon } = this;
    const content = this.skipSpaces(colon);
    if (content < this.end && this.text[content] !== "#")
      return { key, start, colon, value: this.value(content, indent) };
    this.advance();
    const nested = this.indent > indent || (this.indent === indent && this.atDash());
    return { key, start, colon, value: nested ? this.below(indent, depth + 1) : plainScalar("", colon, colon) };
  }

  /** A value that starts on the current line, below its key or dash. */
  private below(indent: number, depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw GIVE_UP;
    if (this.atDash()) return this.list(depth);
    if (this.startsKey(this.at)) return this.mapping(depth);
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
    const first = this.text[start];
    if (first === "|" || first === ">") return block(this, start, indent);
    if (first !== '"' && first !== "'" && first !== "[" && first !== "{") return plain(this, start, indent);
    const node = this.flowValue(start, indent, 0);
    if (!this.endsAt(node.end)) throw GIVE_UP;
    this.advance();
    return node;
  }

  /** `depth` counts the open brackets. */
  private flowValue(start: number, indent: number, depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw GIVE_UP;
    const first = this.text[start];
    if (first === "[") return this.flowList(start, indent, depth + 1);
    if (first === "{") return this.flowMapping(start, indent, depth + 1);
    return first === '"' || first === "'" ? quoted(this, start, indent) : plainOnLine(this, FLOW_PLAIN, start);
  }

  private flowList(start: number, indent: number, depth: number): List {
    const items: YamlNode[] = [];
    let at = this.nextInFlow(start + 1, indent, depth);
    while (this.text[at] !== "]") {
      const item = this.flowValue(at, indent, depth);
      items.push(item);
      at = this.pastComma(item.end, "]", indent, depth);
    }
    return { kind: "list", items, flow: true, start, end: at + 1 };
  }

  private flowMapping(start: number, indent: number, depth: number): Mapping {
    const { text } = this;
    const pairs: Pair[] = [];
    let at = this.nextInFlow(start + 1, indent, depth);
    while (text[at] !== "}") {
      const lineEnd = this.end;
      const key = this.flowValue(at, indent, depth) as Scalar;
      if (typeof key.value !== "string" || key.end > lineEnd || text[key.end] !== ":") throw GIVE_UP;
      const colon = key.end + 1;
      const value = this.flowValue(this.skipSpaces(colon), indent, depth);
      pairs.push({ key: key.value, start: at, colon, value });
      at = this.pastComma(value.end, "}", indent, depth);
    }
    if (hasRepeatedKey(pairs)) throw GIVE_UP;
    return { kind: "map", pairs, flow: true, start, end: at + 1 };
  }

  private pastComma(from: number, closing: string, indent: number, depth: number): number {
    const at = this.nextInFlow(from, indent, depth);
    if (this.text[at] === closing) return at;
    if (this.text[at] !== ",") throw GIVE_UP;
    return this.nextInFlow(at + 1, indent, depth);
  }

  /** Where the next token inside brackets starts, on this line or a later one. */
  private nextInFlow(from: number, indent: number, depth: number): number {
    if (!this.endsAt(from)) return this.skipSpaces(from);
    do {
      if (!this.hasMore) throw GIVE_UP;
      this.readLine();
    } while (this.at === this.end);
    const closesAll = this.indent === indent && "]}".includes(this.text.charAt(this.at));
    if (this.indent <= indent && !(closesAll && depth === 1)) throw GIVE_UP;
    return this.at;
  }
}

function simpleScalar(written: string, start: number): Scalar {
  const end = start + written.length;
  if (written[0] !== '"') return plainScalar(written, start, end);
  return { kind: "scalar", value: written.slice(1, -1), style: "quoted", start, end };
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
