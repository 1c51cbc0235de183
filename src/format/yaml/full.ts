import { type Document, isAlias, isMap, isScalar, isSeq, type ParsedNode, parseDocument, type YAMLError } from "yaml";
import { fail } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { lineEnd, lineStart } from "../lines.js";
import { type Pair, plainScalar, type SyntaxFault, type YamlNode } from "./node.js";

class Unreadable extends Error {
  constructor(readonly fault: SyntaxFault) {
    super(fault.message);
  }
}

/** The anchors outside a text. */
export interface AnchorScope {
  /** For the alias at `start`, whose anchor the text itself doesn't define. */
  find(name: string, start: number): YamlNode | undefined;
  /** Is told of each anchor that the text defines. */
  define?(name: string, node: YamlNode): void;
}

/** Reads any YAML. Throws `limit-exceeded` for nesting or aliases past the limits. */
export function fullRead(text: string, scope?: AnchorScope): YamlNode | SyntaxFault {
  let document: Document.Parsed;
  try {
    // Keys are compared here, since the parser's own comparison takes quadratic time.
    document = parseDocument(text, { schema: "failsafe", prettyErrors: false, uniqueKeys: false, logLevel: "error" });
  } catch (error) {
    if (error instanceof RangeError) tooDeep();
    throw error;
  }
  if (document.errors.some((error) => error.code === "RESOURCE_EXHAUSTION")) tooDeep();
  const [error] = document.errors;
  if (error) return explain(error, text);
  try {
    return new Converter(text, scope).convert(document.contents, 0, 0);
  } catch (thrown) {
    if (thrown instanceof Unreadable) return thrown.fault;
    throw thrown;
  }
}

function tooDeep(): never {
  return fail("limit-exceeded", `YAML is nested over ${LIMITS.nesting} levels deep.`, "Flatten the data.");
}

function explain(error: YAMLError, text: string): SyntaxFault {
  const offset = Math.min(error.pos[0], text.trimEnd().length);
  const line = text.slice(lineStart(text, offset), lineEnd(text, offset)).slice(0, 200);
  const [, key, value] = /^[\s-]*([\w-]+): +(.*)$/.exec(line) ?? [];
  const item = /^ *- +([@`%*&!"'[].*)$/.exec(line)?.[1];
  let hint = "Check the indentation and the quotes on this line and the one above it.";
  if (/^ *\t/.test(line)) hint = "Indent with spaces: YAML doesn't allow tabs there.";
  else if (/^[ -]*([\w-]+:)?[\u00a0\u2000-\u200a\u202f\u3000]/.test(line)) {
    hint = "This line has a no-break or wide space, as pasted text often does. Type a plain space in its place.";
  } else if (/^[ -]*[\w-]+:[^\s/]/.test(line)) hint = "Put a space after the colon.";
  else if (key && value && (/: |:$|^[@`%*&!]/.test(value) || /^(["'[]).*["'\]] *\w/.test(value))) {
    hint = `Put the value in quotes: ${key}: ${JSON.stringify(value.trimEnd())}`;
  } else if (item) hint = `Put the item in quotes: - ${JSON.stringify(item.trimEnd())}`;
  return { kind: "fault", offset, message: `This is not valid YAML: ${error.message.split("\n")[0]}.`, hint };
}

class Converter {
  private readonly anchors = new Map<string, YamlNode>();
  private expanded = 0;

  constructor(
    private readonly text: string,
    private readonly scope: AnchorScope | undefined,
  ) {}

  /** `emptyAt` is where a value that isn't there would stand. */
  convert(node: ParsedNode | null, emptyAt: number, depth: number): YamlNode {
    if (depth > LIMITS.nesting) tooDeep();
    if (!node) return plainScalar("", emptyAt, emptyAt);
    if (isAlias(node)) return this.expand(node.source, node.range[0], node.range[1], depth);
    const converted = this.content(node, emptyAt, depth);
    if (node.anchor) {
      this.anchors.set(node.anchor, converted);
      this.scope?.define?.(node.anchor, converted);
    }
    return converted;
  }

  private content(node: ParsedNode, emptyAt: number, depth: number): YamlNode {
    const [start, end] = node.range;
    if (isSeq(node)) {
      const items = node.items.map((item) => this.convert(item, item.range[0], depth + 1));
      const flow = node.flow === true;
      return { kind: "list", items, flow, start, end: flow ? end : (items.at(-1)?.end ?? end) };
    }
    if (isMap(node)) {
      const keys = new Set<string>();
      const pairs = node.items.map((item) => this.pair(item.key, item.value, keys, start, depth));
      const flow = node.flow === true;
      return { kind: "map", pairs, flow, start, end: flow ? end : (pairs.at(-1)?.value.end ?? end) };
    }
    if (!isScalar(node) || start === end) return plainScalar("", emptyAt, emptyAt);
    const value = String(node.source ?? node.value);
    if (node.type === "PLAIN") return plainScalar(value, start, end);
    if (!node.type?.startsWith("BLOCK")) return { kind: "scalar", value, style: "quoted", start, end };
    let last = end;
    while (last > start && " \r\n".includes(this.text.charAt(last - 1))) last--;
    return { kind: "scalar", value, style: "block", start, end: Math.min(end, lineEnd(this.text, last)) };
  }

  private pair(key: ParsedNode | null, value: ParsedNode | null, keys: Set<string>, at: number, depth: number): Pair {
    if (!isScalar(key)) {
      const offset = key?.range[0] ?? at;
      const hint = "If this is text, put it in quotes.";
      throw new Unreadable({ kind: "fault", offset, message: "A key here is not plain text.", hint });
    }
    const [start, keyEnd] = key.range;
    const name = String(key.source ?? key.value);
    if (keys.has(name)) {
      const hint = "Keep one of them. If a new task starts here, begin it with a dash.";
      throw new Unreadable({ kind: "fault", offset: start, message: `The key ${name} appears twice.`, hint });
    }
    keys.add(name);
    const colon = keyEnd + (/^[ \t]*:/.exec(this.text.slice(keyEnd, keyEnd + 80))?.[0].length ?? 0);
    return { key: name, start, colon, value: this.convert(value, colon, depth + 1) };
  }

  /** A copy of the anchored value that stands at the alias, so that an edit replaces only the alias. */
  private expand(name: string, start: number, end: number, depth: number): YamlNode {
    const target = this.anchors.get(name) ?? this.scope?.find(name, start);
    if (!target) {
      const hint = "If this is text, put it in quotes. An alias needs an anchor above it, in the same file.";
      throw new Unreadable({ kind: "fault", offset: start, message: `The alias *${name} has no anchor.`, hint });
    }
    const copy = (node: YamlNode, level: number): YamlNode => {
      if (level > LIMITS.nesting) tooDeep();
      this.expanded += node.kind === "scalar" ? 1 + ((node.value?.length ?? 0) >> 7) : 1;
      if (this.expanded > LIMITS.aliasValues) {
        fail("limit-exceeded", `YAML aliases expand to over ${LIMITS.aliasValues} values.`, "Write the values out.");
      }
      if (node.kind === "scalar") return { ...node, style: "quoted", start, end };
      if (node.kind === "list") {
        return { ...node, flow: true, start, end, items: node.items.map((item) => copy(item, level + 1)) };
      }
      const pairs = node.pairs.map((pair) => ({
        key: pair.key,
        start,
        colon: start,
        value: copy(pair.value, level + 1),
      }));
      return { ...node, flow: true, start, end, pairs };
    };
    return copy(target, depth);
  }
}
