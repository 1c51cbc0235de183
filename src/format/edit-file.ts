import type { NewTask } from "../model/fields.js";
import { sameData } from "../model/task.js";
import { anchorsAt, definedIn, withAliasesSpeltOut } from "./anchors.js";
import { type Patch, patchTask, writeTask } from "./edit-task.js";
import { decodeText, encodeFile, encodeText } from "./encoding.js";
import { type Fence, findFences } from "./fences.js";
import { indentAt, type Span } from "./items.js";
import { breakAt, lineStart, nextLine, withBreaks } from "./lines.js";
import type { Entry, StateFile } from "./state-file.js";
import { dataOf } from "./yaml/node.js";

/** Where in a file new tasks go: with the open work, or under its `## Done` heading. */
export type FileSection = "active" | "done";

interface Splice extends Span {
  bytes: Buffer;
}

const DONE_HEADING = /^#{1,6}[ \t]+(done|completed|archived?)\b.*$/gim;
const COMMENT = /^ {0,3}<!(?=--).*?(?:-->|$(?!.))/gms;
const ACTIVE_HEADING = /^#{1,6}[ \t]+(active|todo|to do|backlog|tasks)\b.*$/gim;

/** Collects changes to one state file as splices, so that every other byte stays as it was. */
export class FileEditor {
  private readonly splices: Splice[] = [];
  private readonly added: Record<FileSection, (NewTask | Buffer)[]> = { active: [], done: [] };
  private readonly rewritten: Entry[] = [];
  /** New texts, and tasks that were taken out, by where they start. */
  private readonly texts = new Map<number, string>();
  private readonly removed = new Set<number>();
  private readonly changedAnchors = new Set<string>();
  #fences: Fence[] | undefined;
  /** Where a task stands first in its block, given the removals so far. */
  #tops: Set<number> | undefined;

  constructor(readonly file: StateFile) {}

  patch(entry: Entry, patch: Patch): void {
    const { text, legacy } = this.file.textOf(entry);
    const anchors = anchorsAt(this.file, entry.start);
    this.replace(entry, patchTask(text, this.file.layout, patch, { asciiOnly: legacy, anchors }));
  }

  replace(entry: Entry, text: string): void {
    this.texts.set(entry.start, text);
    this.noteChangedAnchors(entry, text);
    this.rewritten.push(entry);
  }

  private noteChangedAnchors(entry: Entry, text: string): void {
    if (!this.file.sharesAnchors) return;
    const above = anchorsAt(this.file, entry.start);
    const kept = definedIn(text, above);
    for (const [name, node] of definedIn(this.file.textOf(entry).text, above)) {
      const now = kept.get(name);
      if (!now || !sameData(dataOf(now), dataOf(node))) this.changedAnchors.add(name);
    }
  }

  /** Changing one task must not change others, so those that use an anchor which changes get its old value written out. */
  private replacements(): Splice[] {
    const { file, changedAnchors: only } = this;
    const entries = only.size > 0 ? file.entries.filter(({ start }) => !this.removed.has(start)) : this.rewritten;
    return entries.map((entry) => {
      const { text: old, legacy } = file.textOf(entry);
      let text = this.texts.get(entry.start) ?? old;
      if (only.size > 0) text = withAliasesSpeltOut(text, anchorsAt(file, entry.start), { only, asciiOnly: legacy });
      return { start: entry.start, end: entry.end, bytes: encodeText(text, legacy) };
    });
  }

  /** Takes a task out, with one blank line that set it apart, and returns its bytes. Call it in the file's order. */
  remove(entry: Entry): Buffer {
    const { chars, decoded, blocks } = this.file;
    const isBlank = (start: number, end: number): boolean => /^[ \t\r]*\n$/.test(chars.slice(start, end));
    let { start, end } = entry;
    this.#tops ??= new Set(blocks.map((block) => block.start));
    if (this.#tops.has(start)) {
      if (isBlank(end, nextLine(chars, end))) end = nextLine(chars, end);
      this.#tops.add(end);
    } else if (isBlank(lineStart(chars, start - 1), start)) start = lineStart(chars, start - 1);
    this.splices.push({ start, end, bytes: Buffer.alloc(0) });
    if (!this.file.sharesAnchors) return decoded.bytes.subarray(entry.start, entry.end);
    this.removed.add(entry.start);
    this.noteChangedAnchors(entry, "");
    const { text, legacy } = this.file.textOf(entry);
    return encodeText(withAliasesSpeltOut(text, anchorsAt(this.file, entry.start), { asciiOnly: legacy }), legacy);
  }

  /** Adds a new task, or the bytes of one that `remove` took out. */
  append(task: NewTask | Buffer, section: FileSection = "active"): void {
    this.added[section].push(task);
  }

  /** The file's new bytes. */
  result(): Buffer {
    const { bytes, encoding } = this.file.decoded;
    const splices = [...this.splices, ...this.replacements(), ...this.insertions("active"), ...this.insertions("done")];
    const parts: Buffer[] = [];
    let at = 0;
    for (const splice of splices.sort((a, b) => a.start - b.start)) {
      parts.push(bytes.subarray(at, Math.max(at, splice.start)), splice.bytes);
      at = splice.end;
    }
    return encodeFile({ bytes: Buffer.concat([...parts, bytes.subarray(at)]), encoding });
  }

  private insertions(section: FileSection): Splice[] {
    const tasks = this.added[section];
    if (tasks.length === 0) return [];
    const { chars, entries } = this.file;
    const block = this.blockFor(section);
    const last = block && entries.findLast((entry) => entry.start >= block.start && entry.end <= block.end);
    const eol = breakAt(chars, block?.opening ?? 0);
    const indent = last ? indentAt(chars, last.start) : 0;
    const items = tasks.map((task) =>
      Buffer.isBuffer(task) ? this.adopt(task) : asChars(withBreaks(writeTask(task, "item", indent), eol)),
    );
    const splice = (start: number, end: number, text: string): Splice[] => [
      { start, end, bytes: Buffer.from(text, "latin1") },
    ];
    // Moved tasks keep their bytes, so one with another indent than its neighbour needs a block of its own.
    const joined = (first: number, marks: string, language: string): string =>
      items.reduce((text, item, i) => {
        const above = i === 0 ? first : indentAt(items[i - 1] ?? "", 0);
        if (above < 0) return item;
        return text + (indentAt(item, 0) === above ? eol : `${marks}${eol}${eol}${marks}${language}${eol}`) + item;
      }, "");
    if (block && last) return splice(last.end, last.end, joined(indent, block.marks, block.language));
    if (block) {
      const kept = chars.slice(block.start, block.end).replace(/^ *\[\] *\r?\n/m, "");
      return splice(block.start, block.end, (kept.trim() ? kept : "") + joined(-1, block.marks, block.language));
    }
    const fenced = `\`\`\`yaml${eol}${joined(-1, "```", "yaml")}\`\`\`${eol}`;
    const done = this.heading(DONE_HEADING);
    const heading = section === "done" ? done : this.heading(ACTIVE_HEADING);
    if (heading === undefined && done !== undefined) return splice(done, done, fenced + eol);
    const at = heading === undefined ? chars.length : nextLine(chars, heading);
    const lead = at === 0 ? "" : chars[at - 1] === "\n" ? eol : eol + eol;
    const title = section === "done" && heading === undefined ? `## Done${eol}${eol}` : "";
    return splice(at, at, lead + title + fenced);
  }

  /** A moved task's bytes, changed only where this file's encoding can't hold them. */
  private adopt(bytes: Buffer): string {
    const { charset, bareReturns } = this.file.decoded.encoding;
    const chars = charset === "utf-8" ? bytes.toString("latin1") : asChars(decodeText(bytes).text);
    return bareReturns ? withBreaks(chars, "\n") : chars;
  }

  private blockFor(section: FileSection): Fence | undefined {
    const done = this.doneSection();
    return this.file.blocks.findLast((block) => {
      const inDone = done !== undefined && block.opening > done.start && block.opening < done.end;
      return inDone === (section === "done");
    });
  }

  /** From the `## Done` heading to the next heading of its level or above. */
  doneSection(): Span | undefined {
    const start = this.heading(DONE_HEADING);
    if (start === undefined) return undefined;
    const level = /^#+/.exec(this.file.chars.slice(start, start + 7))?.[0].length ?? 2;
    return { start, end: this.heading(new RegExp(`^#{1,${level}}[ \\t]`, "gm"), start + 1) ?? this.file.chars.length };
  }

  /** The first heading of this form that is outside fences and comments. */
  private heading(pattern: RegExp, from = 0): number | undefined {
    const { chars, path } = this.file;
    this.#fences ??= findFences(chars, path).fences;
    let start = 0;
    for (const fence of [...this.#fences, { opening: chars.length, closing: chars.length }]) {
      const prose = chars.slice(start, fence.opening).replace(COMMENT, (comment) => "-".repeat(comment.length));
      for (const { index } of prose.matchAll(pattern)) if (start + index >= from) return start + index;
      start = fence.closing;
    }
    return undefined;
  }
}

function asChars(text: string): string {
  return Buffer.from(text).toString("latin1");
}
