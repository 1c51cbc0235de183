/** Turns YAML nodes into normalised values, as tolerantly as is safe, and keeps a list of what was off. */
import type { Code } from "../model/errors.js";
import type { Data } from "../model/task.js";
import { isCanonicalTime, readDate } from "./dates.js";
import { countBreaks } from "./lines.js";
import { dataOf, foldKey, type YamlNode } from "./yaml/node.js";

/** Something wrong in one task's text, or in a file's prose. */
export interface Flaw {
  code: Extract<Code, "syntax" | "field-invalid" | "spelling">;
  message: string;
  hint: string;
  /** Lines below the task's first line; for prose, the line in the file. */
  line: number;
  /** A task or a dependency goes unread, so every command warns of it, and not only `check`. */
  unread?: true;
}

/** Reads one value; `undefined` if it is absent or invalid. */
export type Read<T> = (reader: FieldReader, node: YamlNode, name: string) => T | undefined;

export class FieldReader {
  readonly flaws: Flaw[] = [];
  /** The task's own fields in which something was invalid. */
  readonly invalidFields: string[] = [];
  /** The task's own field that is being read. */
  field = "";

  readonly mayMerge: boolean;

  constructor(readonly source: string) {
    this.mayMerge = source.includes("<") || source.includes("*");
  }

  /** It has as many flaws as are worth reporting. */
  get isFull(): boolean {
    return this.flaws.length >= 50;
  }

  misspelt(offset: number, message: string, hint: string): void {
    this.add("spelling", offset, message, hint);
  }

  unread(offset: number, message: string, hint: string): void {
    if (this.isFull) return;
    this.misspelt(offset, message, hint);
    (this.flaws.at(-1) as Flaw).unread = true;
  }

  invalid(offset: number, message: string, hint: string): undefined {
    this.invalidFields.push(this.field);
    this.add("field-invalid", offset, message, hint);
  }

  private add(code: Flaw["code"], offset: number, message: string, hint: string): void {
    // However many misspellings come first, the task's first error is kept.
    const firstError = code !== "spelling" && this.invalidFields.length === 1;
    if (!this.isFull || firstError) this.flaws.push({ code, message, hint, line: countBreaks(this.source, 0, offset) });
  }
}

export function isNull(node: YamlNode): boolean {
  return node.kind === "scalar" && (node.value === null || node.value === "");
}

function isCutByComment(source: string, end: number): boolean {
  return end < source.length && source.charCodeAt(end) === 32 && /^ +#[^\s#]/.test(source.slice(end, end + 4));
}

export const text: Read<string> = (reader, node, name) => {
  if (node.kind !== "scalar") {
    // `- Login: works` and `title: [WIP]` are collections to YAML, and text to the person who typed them.
    const written = reader.source.slice(node.start, node.end);
    if (written === "[]" || written === "{}") return undefined;
    if (written.includes("\n") || (node.kind === "list" && !node.flow) || written.startsWith("*")) {
      return reader.invalid(node.start, `${name} must be text.`, "Write it on one line, or as a block after |.");
    }
    const report = written.startsWith("depends_on:") ? "unread" : "misspelt";
    reader[report](node.start, `${name} is read as text, though YAML sees structure in it.`, "Put it in quotes.");
    return written;
  }
  if (node.bare) {
    const message = `${name} starts with a mark of YAML, and is read as text. Other programs may refuse it.`;
    reader.misspelt(node.start, message, "Put it in quotes.");
  }
  if (node.style === "plain" && isCutByComment(reader.source, node.end)) {
    const report = name === "depends_on" ? "unread" : "misspelt";
    const message = `${name} ends at the #, which starts a comment.`;
    reader[report](node.start, message, "If the rest belongs to it, put it all in quotes.");
  }
  return node.value || undefined;
};

/** Text that the protocol may spell otherwise; `spell` gives that spelling. */
export function word(spell: (written: string) => string): Read<string> {
  return (reader, node, name) => {
    const written = text(reader, node, name);
    const proper = written === undefined ? undefined : spell(written);
    if (proper !== written) reader.misspelt(node.start, `${name} ${written} is read as ${proper}.`, `Write ${proper}.`);
    return proper;
  };
}

export function oneOf(values: readonly string[]): Read<string> {
  return word((written) => {
    const at = values.indexOf(written);
    if (at >= 0) return values[at] as string;
    return values.find((value) => foldKey(value) === foldKey(written)) ?? written;
  });
}

export const time: Read<string> = (reader, node, name) => {
  const written = text(reader, node, name);
  if (written === undefined || isCanonicalTime(written)) return written;
  const date = readDate(written);
  if ("fault" in date) return reader.invalid(node.start, `${name}: ${date.fault}.`, "Write it as 2026-03-04.");
  if (date.time !== written && !/^\d{4}-\d\d-\d\d($|T)/.test(written)) {
    reader.misspelt(node.start, `${name} ${written} is read as ${date.time}.`, `Write ${date.time}.`);
  }
  return date.time;
};

export const amount: Read<number> = (reader, node, name) => {
  const written = text(reader, node, name);
  if (written === undefined) return undefined;
  const value = /^\$?[\d.]+(e[+-]?\d+)?$/i.test(written) ? Number(written.replace("$", "")) : Number.NaN;
  if (Number.isFinite(value)) return value;
  return reader.invalid(node.start, `${name} must be a number, not ${written}.`, "Write it as 1.25.");
};

export const data: Read<Data> = (_, node) => dataOf(node);

/** A list. One value stands for a list of one, which `split` may divide. */
export function list<T>(item: Read<T>, split: (value: T) => T[] = (value) => [value]): Read<T[]> {
  return (reader, node, name) => {
    const items = node.kind === "list" ? node.items : [node];
    // A list that grows by `push` keeps room for sixteen, and the facts of each task hold on to two lists.
    const values: T[] = new Array(items.length);
    let count = 0;
    for (let at = 0; at < items.length; at++) {
      const value = item(reader, items[at] as YamlNode, name);
      if (value !== undefined) values[count++] = value;
    }
    if (count < items.length) values.length = count;
    if (node.kind === "list") return values;
    if (isNull(node)) return undefined;
    if (values.length > 0) reader.misspelt(node.start, `${name} is read as a list.`, "Write it as a list: [a, b].");
    return values.flatMap(split);
  };
}

export const texts: Read<string[]> = list(text);

/** Names: `a, b` is two, though commas inside a glob's braces divide nothing. */
export const names: Read<string[]> = list(text, splitNames);

export function splitNames(written: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const char of written) {
    depth += char === "{" ? 1 : char === "}" ? -1 : 0;
    if ((char === "," && depth <= 0) || char === "\n") parts.push("");
    else parts[parts.length - 1] += char;
  }
  return parts.map((part) => part.trim()).filter((part) => part !== "");
}
