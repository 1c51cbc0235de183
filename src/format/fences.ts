/**
 * Finds a markdown file's top-level fences. The text has one character per byte, so offsets are byte
 * offsets. Plain prose is skipped line by line; wherever HTML or a list could hold a fence, remark decides.
 */
import { remark } from "remark";
import { CodificaError, fail, UNREADABLE } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import { lineAt, lineEnd, lineStart, nextLine } from "./lines.js";
import { findFrontMatter } from "./task-text.js";

export interface Fence {
  /** The first word after the opening marks, as written. */
  language: string;
  marks: string;
  /** Where the opening line starts; where the content starts and ends; where the closing line ends. */
  opening: number;
  start: number;
  end: number;
  closing: number;
}

export interface Fences {
  fences: Fence[];
  /** Opening lines of `yaml` fences that markdown puts inside a list or an HTML element. */
  nested: number[];
  /** Lines of prose that seem to start a task. */
  unfenced: number[];
}

const OPENING = /^( {0,3})(`{3,}(?=[^`]*$)|~{3,})[ \t]*([^ \t]*)/;
/** A list item with two of the keys that every task has. */
const TASK_START = /[ \t]{0,40}- (?:id|title): .{0,200}\r?\n[ \t]{2,42}(?:id|type|state|owner|title): /y;
const LIST_OR_QUOTE = /^ {0,3}([-+*>]|\d{1,9}[.)])/;
/** How the kinds of HTML that a blank line doesn't end are opened and closed (CommonMark 4.6). */
const RAW_HTML = [
  [/^ *<!--/, /-->/g],
  [/^ *<\?/, /\?>/g],
  [/^ *<!\[CDATA\[/, /\]\]>/g],
  [/^ *<![a-z]/i, />/g],
  [/^ *<(pre|script|style|textarea)\b/i, /<\/(pre|script|style|textarea)>/gi],
] as const;
const MOST_REMEMBERED = 50;
const BOM = "\xEF\xBB\xBF";

export const CONFLICT_MARKERS = ["<<<<<<<", ">>>>>>>"];

export function isYaml(language: string): boolean {
  return /^ya?ml$/i.test(language);
}

/** The prose since the last line that is known to be at the top level. */
class Stretch {
  start = 0;
  hasHtml = false;
  hasList = false;
  /** For each kind of raw HTML, where the last one to open ends. */
  private readonly rawEnds = RAW_HTML.map(() => -1);
  private afterBlank = false;

  constructor(private readonly text: string) {}

  get rawUntil(): number {
    return Math.max(...this.rawEnds);
  }

  restart(at: number): void {
    [this.start, this.hasHtml, this.hasList, this.afterBlank] = [at, false, false, false];
  }

  /** At the margin, a line after a blank one or a new bullet closes every list, quote and ordinary HTML element. */
  reach(line: string, at: number): void {
    const closesAll = this.afterBlank ? /^[^ \t]/.test(line) : !this.hasHtml && /^[-+*] [^ \t]/.test(line);
    if (closesAll && at > this.rawUntil) this.restart(at);
    this.afterBlank = /^[ \t]*$/.test(line);
  }

  take(line: string, at: number): void {
    this.hasList ||= LIST_OR_QUOTE.test(line);
    if (!/^ {0,3}</.test(line)) return;
    this.hasHtml = true;
    const kind = RAW_HTML.findIndex(([opening]) => opening.test(line));
    const closing = RAW_HTML[kind]?.[1];
    if (!closing || at < (this.rawEnds[kind] ?? 0)) return;
    closing.lastIndex = at;
    this.rawEnds[kind] = closing.exec(this.text)?.index ?? this.text.length;
  }
}

export function findFences(text: string, file: string): Fences {
  refuseMixedEncodings(text, file);
  const found: Fences = { fences: [], nested: [], unfenced: [] };
  let at = findFrontMatter(text)?.bodyStart ?? (text.startsWith(BOM) ? BOM.length : 0);
  const stretch = new Stretch(text);
  stretch.restart(at);
  let remarkCost = 0;
  while (at < text.length) {
    const line = text.slice(at, lineEnd(text, at));
    stretch.reach(line, at);
    const [, indent, marks, language = ""] = OPENING.exec(line) ?? [];
    if (marks === undefined) {
      const comment = line.startsWith("<!--") && !stretch.hasHtml ? text.indexOf("-->", at + 2) : undefined;
      if (comment === -1) return unclosedComment(text, at, file, found);
      if (comment === undefined) stretch.take(line, at);
      if (!stretch.hasHtml && startsTask(text, at)) remember(found.unfenced, at);
      at = nextLine(text, comment ?? at);
      continue;
    }
    if (stretch.hasHtml || (stretch.hasList && indent !== "")) {
      remarkCost += costOf(at - stretch.start);
      if (remarkCost > LIMITS.intricateProse) tooIntricate(file, lineAt(text, at));
      const holder = holderOfLastLine(text.slice(stretch.start, at) + line, file);
      if (holder !== "top") {
        const commentedOut = holder === "comment" && stretch.rawUntil < text.length;
        if (!commentedOut && isYaml(language)) remember(found.nested, at);
        at = nextLine(text, at);
        continue;
      }
    }
    const fence = closeFence(text, at, marks, language, file);
    found.fences.push(fence);
    at = fence.closing;
    stretch.restart(at);
  }
  return found;
}

/** Remark takes a while to start, and quadratic time on some prose. */
function costOf(bytes: number): number {
  return 64 + bytes + bytes ** 2 / 1024;
}

function tooIntricate(file: string, line: number): never {
  const hint = "Move that prose to a file of its own, or start each fence at the margin after a blank line.";
  return fail("limit-exceeded", "Too much prose has fences inside lists or HTML.", hint, { file, line });
}

function remember(offsets: number[], at: number): void {
  if (offsets.length < MOST_REMEMBERED) offsets.push(at);
}

function startsTask(text: string, at: number): boolean {
  TASK_START.lastIndex = at;
  return TASK_START.test(text);
}

/** PowerShell's `>>` appends UTF-16 to a UTF-8 file, and the tasks in that part would go unseen. */
function refuseMixedEncodings(text: string, file: string): void {
  const at = text.includes("\0") ? text.search(/`\0`\0`\0|-\0 \0i\0d\0:/) : -1;
  if (at < 0) return;
  const problem = {
    message: `${file} mixes UTF-16 with another encoding.`,
    hint: "Restore it from git, and make the change again with the file saved as UTF-8.",
  };
  throw new CodificaError({ code: "syntax", ...problem, file, line: lineAt(text, at) }, UNREADABLE);
}

/** A comment that is never closed takes the rest of the file, and no task may vanish that quietly. */
function unclosedComment(text: string, at: number, file: string, found: Fences): Fences {
  if (!/^ {0,3}(```|~~~)/m.test(text.slice(at))) return found;
  const problem = { message: "This comment is never closed, and hides all below it.", hint: "End it with -->." };
  throw new CodificaError({ code: "syntax", ...problem, file, line: lineAt(text, at) }, UNREADABLE);
}

/** Inline syntax decides nothing here, and some of it takes quadratic time. */
const INLINE = ["attention", "autolink", "codeText", "htmlText", "labelStartImage", "labelStartLink", "labelEnd"];
let parser: ReturnType<typeof remark> | undefined;

/** Remark, for blocks only. */
export function blockParser(): ReturnType<typeof remark> {
  parser ??= remark().data("micromarkExtensions", [{ disable: { null: INLINE } }]);
  return parser;
}

export function refuseDeepNesting(markdown: string, file: string): void {
  if (new RegExp(`^(?:[ \\t]{0,8}(?:>|[-+*][ \\t]|\\d{1,9}[.)][ \\t])){${LIMITS.nesting + 1}}`, "m").test(markdown)) {
    fail("limit-exceeded", `Markdown is nested over ${LIMITS.nesting} levels deep.`, "Flatten it.", { file });
  }
}

function holderOfLastLine(markdown: string, file: string): "top" | "comment" | "other" {
  refuseDeepNesting(markdown, file);
  const last = blockParser().parse(markdown).children.at(-1);
  if (last?.type === "code" && (last.position?.start.offset ?? -1) >= lineStart(markdown, markdown.length))
    return "top";
  return last?.type === "html" && last.value.trimStart().startsWith("<!--") ? "comment" : "other";
}

function closeFence(text: string, opening: number, marks: string, language: string, file: string): Fence {
  const start = nextLine(text, opening);
  for (let at = text.indexOf(marks, start); at >= 0; at = text.indexOf(marks, nextLine(text, at))) {
    const end = lineStart(text, at);
    if (/^ {0,3}(`+|~+)[ \t]*$/.test(text.slice(end, lineEnd(text, at)))) {
      return { language, marks, opening, start, end, closing: nextLine(text, at) };
    }
  }
  refuseConflictMarkers(text, [], file);
  const problem = { message: "This fence is never closed.", hint: `Add a line with ${marks} where the block ends.` };
  throw new CodificaError({ code: "syntax", ...problem, file, line: lineAt(text, opening) }, UNREADABLE);
}

/** Throws for a conflict marker at the margin, unless a fence of another language quotes it. */
export function refuseConflictMarkers(text: string, fences: readonly Fence[], file: string): void {
  for (const marker of CONFLICT_MARKERS) {
    let next = 0;
    for (let at = text.indexOf(marker); at >= 0; at = text.indexOf(marker, nextLine(text, at))) {
      if ((at > 0 && text[at - 1] !== "\n") || !/^[ \r\n]?$/.test(text.charAt(at + marker.length))) continue;
      while ((fences[next]?.end ?? text.length) <= at) next++;
      const fence = fences[next];
      if (fence && fence.start <= at && !isYaml(fence.language)) continue;
      const hint = "Finish the merge: keep the right lines, and remove the <<<<<<<, ======= and >>>>>>> lines.";
      fail("conflict-markers", `${file} has an unresolved merge conflict.`, hint, { file, line: lineAt(text, at) });
    }
  }
}
