/** The front matter, headings and prose of other tools' markdown. Inline text stays as it was written. */
import type { Root, RootContent } from "mdast";
import remarkFrontmatter from "remark-frontmatter";
import { blockParser } from "../../format/fences.js";
import { lineAt } from "../../format/lines.js";
import { dataOf } from "../../format/yaml/node.js";
import { readYaml } from "../../format/yaml/read.js";
import { fail } from "../../model/errors.js";
import { Item, tidy } from "./item.js";

/** Remark takes quadratic time over these, so lists, quotes and tables reach us as the lines of paragraphs. */
const AS_PROSE = ["list", "blockQuote", "codeIndented", "setextUnderline", "definition"];

export interface Block {
  /** `quoted` is a fence or HTML, in which nothing is a heading, a row or an item. */
  kind: "heading" | "prose" | "quoted";
  /** A heading's level; else 0. */
  depth: number;
  line: number;
  start: number;
  end: number;
}

export interface Section {
  line: number;
  /** All below the heading, subsections too. */
  text: string;
  start: number;
  end: number;
}

type Parser = { parse(text: string): Root };

let parser: Parser | undefined;

function newParser(): Parser {
  const copy = blockParser()();
  copy.data("micromarkExtensions")?.push({ disable: { null: AS_PROSE } });
  return copy.use(remarkFrontmatter);
}

export class Markdown {
  /** The YAML between the `---` lines at the top, if there is any. */
  readonly matter: string | undefined;
  readonly blocks: Block[] = [];
  readonly bodyStart: number = 0;

  constructor(readonly text: string) {
    parser ??= newParser();
    // With lists switched off, a fence that opens on a bullet's line has to look like any other.
    const flat = text
      .replaceAll("\u00a0", " ")
      .replace(/^ *([-*+]|\d+[.)]) +(?=```|~~~)/gm, (bullet) => " ".repeat(bullet.length));
    for (const node of parser.parse(flat).children) {
      if (node.type === "yaml") [this.matter, this.bodyStart] = [node.value, node.position?.end.offset ?? 0];
      else this.add(node);
    }
  }

  private add(node: RootContent): void {
    const { line = 1, column = 1, offset: start = 0 } = node.position?.start ?? {};
    const kind = node.type === "code" || node.type === "html" ? "quoted" : "prose";
    const block: Block = { kind, depth: 0, line, start, end: node.position?.end.offset ?? start };
    const above = this.blocks.at(-1);
    // An underline of dashes comes as a rule, and one of equals signs as a paragraph's second line.
    const underlines = node.type === "thematicBreak" && above?.kind === "prose" && above.line === line - 1;
    if (underlines && /^[^-*+|>].*\n-+$/.test(this.text.slice(above.start, block.end))) {
      Object.assign(above, { kind: "heading", depth: 2, end: block.end });
      return;
    }
    if (node.type === "heading" && column <= 4) block.depth = node.depth;
    else if (kind === "prose" && /^.+\n=+(\n|$)/.test(this.source(block))) {
      const end = start + (/^.+\n=+/.exec(this.source(block))?.[0].length ?? 0);
      this.blocks.push({ kind: "heading", depth: 1, line, start, end });
      if (end === block.end) return;
      Object.assign(block, { line: line + 2, start: end + 1 });
    }
    this.blocks.push(block.depth > 0 ? { ...block, kind: "heading" } : block);
  }

  source({ start, end }: Block): string {
    return this.text.slice(start, end);
  }

  /** The sections whose heading has this name, but for those inside another such. */
  sections(name: RegExp): Section[] {
    const found: Section[] = [];
    let open: Block | undefined;
    const close = (end: number): void => {
      if (open) found.push({ line: open.line, text: tidy(this.text.slice(open.end, end)), start: open.start, end });
      open = undefined;
    };
    for (const heading of this.blocks.filter(({ kind }) => kind === "heading")) {
      if (open && heading.depth <= open.depth) close(heading.start);
      if (!open && name.test(headingName(this.source(heading)))) open = heading;
    }
    close(this.text.length);
    return found;
  }

  /** The body without these sections. */
  without(sections: readonly Section[]): string {
    let [kept, at] = ["", this.bodyStart];
    for (const { start, end } of sections.toSorted((a, b) => a.start - b.start)) {
      kept += this.text.slice(at, Math.max(at, start));
      at = Math.max(at, end);
    }
    return tidy(kept + this.text.slice(at));
  }
}

/** A heading's words, in lower case. */
export function headingName(written: string): string {
  return (written.slice(0, 200).match(/\p{L}[\p{L}\p{N}']*/gu) ?? []).join(" ").toLowerCase();
}

/** The keys of a file's front matter, which starts on its second line. */
export function matterItem(yaml: string | undefined, file: string): Item {
  if (yaml === undefined) {
    fail("syntax", "This file has no front matter.", "Put its fields between two --- lines, or move it away.", {
      file,
      line: 1,
    });
  }
  const node = readYaml(yaml);
  if (node.kind === "fault") fail("syntax", node.message, node.hint, { file, line: lineAt(yaml, node.offset) + 1 });
  return new Item(dataOf(node), { file, line: 1 });
}

export function withoutComments(text: string): string {
  const [first = "", ...opened] = text.split("<!--");
  const after = (part: string): string => (part.includes("-->") ? part.slice(part.indexOf("-->") + 3) : `<!--${part}`);
  return tidy(first + opened.map(after).join(""));
}

/** A list's bullet, with the mark in its box if it has one, and the `*` that makes a box optional. */
export const BULLET = /^(?:[-*+•]|\d{1,3}[.)])[ \t\u00a0]+(?:\[([ \u00a0xX~/-])\](\*(?=\s))?[ \t\u00a0]*)?/;

/** A text's points: each item of a list with all that is indented below it, and each other paragraph. */
export function pointsOf(text: string): string[] {
  const points: string[][] = [];
  let [fenced, afterGap] = [false, true];
  const lines = withoutComments(text).split("\n");
  const margin = lines[0]?.search(/\S/) ?? 0;
  for (const line of lines) {
    const indent = line.search(/\S/);
    const content = line.trim();
    const fence = /^(```|~~~)/.test(content);
    const starts = !fenced && !fence && indent >= 0 && indent < margin + 2 && (afterGap || BULLET.test(content));
    if (starts || points.length === 0) points.push([content.replace(BULLET, "")]);
    else points.at(-1)?.push(line);
    if (fence) fenced = !fenced;
    afterGap = content === "";
  }
  return points.map((point) => point.join("\n").trim()).filter((point) => !/^[-*_]*$|^#{1,6} .*$/.test(point));
}

/** Text without the marks that make all of it bold, struck or code. */
export function unmarked(text: string): string {
  const [, mark = "", inner = ""] = /^(\*\*|~~|`)(.+)\1$/s.exec(text) ?? [];
  return inner && !inner.includes(mark) ? unmarked(inner.trim()) : text;
}
