/**
 * A three-way merge of state files, by task. Each task's text is merged wherever the task stands; then
 * each file's arrangement of prose lines and tasks is merged as lines of text would be.
 */

import { anchorsAt, withAliasesSpeltOut } from "../format/anchors.js";
import { decodeText, encodeFile, encodeText } from "../format/encoding.js";
import { indentAt } from "../format/items.js";
import { breakAt, withBreaks } from "../format/lines.js";
import { type Entry, parseStateFile, type StateFile } from "../format/state-file.js";
import { CodificaError } from "../model/errors.js";
import { sameData } from "../model/task.js";
import { arrange, isTask, TASK } from "./arrange.js";
import { mergeTask, sincePublished, type Versions, type Winner } from "./task.js";

export interface Conflict {
  file: string;
  line?: number;
  task?: string;
  /** A field's name; `text` for a whole task or some prose; `place` where the sides' arrangements don't fit together. */
  field: string;
  /** The two values; `undefined` on a side that deleted the thing. */
  first: unknown;
  second: unknown;
}

export interface Sides {
  base: readonly StateFile[];
  /** Where both sides added something in one place, this side's comes first. */
  first: readonly StateFile[];
  second: readonly StateFile[];
  /** Whose encoding and line ends the result has. */
  like: "first" | "second";
  /** An earlier state of `second` whose edits `first` has already taken in. */
  published?: readonly StateFile[];
  /** Settles every conflict. */
  winner?: Winner;
}

export interface Merged {
  /** Every file of the result. With conflicts, they hold conflict markers. */
  files: Map<string, Buffer>;
  conflicts: Conflict[];
}

const OURS = "<<<<<<< ours\n";
const BOM = "\xEF\xBB\xBF";

/** One side, as tokens: a line of prose is its own token, and a task's token stands for its text. */
class Side {
  readonly tokens = new Map<string, string[]>();
  readonly tasks = new Map<string, { entry: Entry; gap: string; text: string }>();
  /** Prose lines with the line ends that they really have. */
  readonly lines = new Map<string, string>();

  private readonly files: Map<string, StateFile>;

  constructor(files: readonly StateFile[]) {
    this.files = new Map(files.map((file) => [file.path, file]));
    for (const file of files) this.tokens.set(file.path, this.cut(file));
  }

  file(path: string): StateFile | undefined {
    return this.files.get(path);
  }

  private cut(file: StateFile): string[] {
    const { chars } = file;
    const tokens: string[] = [];
    let at = chars.startsWith(BOM) ? BOM.length : 0;
    const prose = (text: string): void => {
      for (const line of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
        tokens.push(unix(line).replaceAll(TASK, "\x01"));
        this.lines.set(file.path + tokens.at(-1), line);
      }
    };
    for (const entry of file.entries) {
      const start = Math.max(at, entry.start);
      const between = chars.slice(at, start);
      const gapAt = between.trim() === "" ? 0 : between.indexOf("\n", between.trimEnd().length) + 1;
      prose(between.slice(0, gapAt));
      const text = chars.slice(start, entry.end);
      let token = TASK + (entry.reading.id ?? unix(text));
      while (this.tasks.has(token)) token += TASK;
      this.tasks.set(token, { entry, gap: between.slice(gapAt), text });
      tokens.push(token);
      at = entry.end;
    }
    prose(chars.slice(at));
    return tokens;
  }

  text(token: string): string | undefined {
    const task = this.tasks.get(token);
    return task && unix(task.text);
  }
}

function unix(text: string): string {
  return text.includes("\r") ? text.replaceAll("\r\n", "\n") : text;
}

const decoded = (chars: string): string => decodeText(Buffer.from(chars, "latin1")).text;
const encoded = (text: string, legacy = false): string => encodeText(text, legacy).toString("latin1");
const ended = (text: string, eol = "\n"): string => (text === "" || text.endsWith("\n") ? text : text + eol);
const marked = (first = "", second = ""): string => `${OURS}${ended(first)}=======\n${ended(second)}>>>>>>> theirs\n`;

function indented(text: string, indent: number): string {
  const own = indentAt(text, 0);
  return own === indent ? text : text.replace(new RegExp(`^ {${own}}(?=.)`, "gm"), " ".repeat(indent));
}

export function mergeStateFiles(sides: Sides): Merged {
  return new FileMerge(sides).result();
}

class FileMerge {
  private readonly base: Side;
  private readonly first: Side;
  private readonly second: Side;
  private readonly published: Side | undefined;
  private readonly like: Side;
  private readonly winner: Winner | undefined;
  private readonly conflicts: Conflict[] = [];
  /** The merged text of each task that stays. */
  private readonly texts = new Map<string, string>();
  private readonly placed = new Set<string>();

  constructor(sides: Sides) {
    [this.base, this.first, this.second] = [new Side(sides.base), new Side(sides.first), new Side(sides.second)];
    this.published = sides.published && new Side(sides.published);
    this.like = this[sides.like];
    this.winner = sides.winner;
  }

  result(): Merged {
    const { first, second, conflicts } = this;
    for (const token of new Set([...first.tasks.keys(), ...second.tasks.keys()])) {
      const text = this.task(token);
      if (text !== undefined) this.texts.set(token, text);
    }
    const files = new Map<string, Buffer>();
    for (const path of new Set([...first.tokens.keys(), ...second.tokens.keys()])) {
      const bytes = this.file(path);
      if (bytes) files.set(path, bytes);
    }
    if (conflicts.length === 0) conflicts.push(...this.strays(files));
    return { files, conflicts };
  }

  private entry(token: string): Entry {
    return ((this.second.tasks.get(token) ?? this.first.tasks.get(token)) as { entry: Entry }).entry;
  }

  /** The text of which the second side's is an edit. */
  private origin(token: string): string | undefined {
    const [o, p, b] = [this.base, this.published, this.second].map((side) => side?.text(token));
    if (!this.published || o === b || o === p) return o;
    if (o === undefined || p === undefined || b === undefined || p === b) return p;
    return encoded(sincePublished([decoded(o), decoded(p), decoded(b)], this.entry(token).file.layout));
  }

  private task(token: string): string | undefined {
    const [o, a, b] = [this.origin(token), this.first.text(token), this.second.text(token)];
    if (o === a) return b;
    if (o === b || a === b) return a;
    const { file, line, reading } = this.entry(token);
    const [base, first, second] = [o, a, b].map((chars) => chars && decoded(chars));
    const merged =
      base && first && second
        ? mergeTask(this.selfContained(token, [base, first, second]), file.layout, this.winner)
        : [{ field: "text", first, second }];
    if (typeof merged === "string") {
      // A task stays in Windows-1252 unless a side has brought UTF-8 into it.
      const storedAs = (legacy: boolean): boolean =>
        [a, b].every((chars = "") => encoded(decoded(chars), legacy) === chars);
      return encoded(merged, !storedAs(false) && storedAs(true));
    }
    if (this.winner) return this.winner === "first" ? a : b;
    this.conflicts.push(...merged.map((conflict) => ({ file: file.path, line, task: reading.id, ...conflict })));
    return marked(a, b);
  }

  /** A task is merged on its own, so it can't lean on other tasks' anchors. */
  private selfContained(token: string, texts: Versions): Versions {
    const { file, start } = this.entry(token);
    if (!file.sharesAnchors) return texts;
    return texts.map((text) => withAliasesSpeltOut(text, anchorsAt(file, start))) as Versions;
  }

  private file(path: string): Buffer | undefined {
    const { first, second, like, texts, placed } = this;
    const [a, b, inBase] = [first, second, this.base].map((side) => side.tokens.get(path));
    const o = this.published && !sameData(b, inBase) ? this.published.tokens.get(path) : inBase;
    // A task that stays though one side lacks it takes its place from the other, as a new one does.
    const old = o?.filter((token) => !texts.has(token) || (first.tasks.has(token) && second.tasks.has(token)));
    const model = (like.file(path) ?? first.file(path) ?? second.file(path)) as StateFile;
    const eol = breakAt(model.chars);
    let above: number | undefined;
    const render = (token: string): string => {
      if (/^ *(```|~~~)/.test(token)) above = undefined;
      if (!isTask(token)) return like.lines.get(path + token) ?? withBreaks(token, eol);
      let text = placed.has(token) ? undefined : texts.get(token);
      if (text === undefined) return "";
      // One side may have indented the list to which the other has added.
      if (!text.startsWith(OURS)) {
        if (above !== undefined && first.tasks.has(token) !== second.tasks.has(token)) text = indented(text, above);
        above = indentAt(text, 0);
      }
      placed.add(token);
      const own = like.tasks.get(token);
      const gap = own?.gap ?? withBreaks((first.tasks.get(token) ?? second.tasks.get(token))?.gap ?? "", eol);
      return gap + (own && text === like.text(token) ? own.text : withBreaks(text, eol));
    };
    const parts = arrange(old ?? [], a ?? [], b ?? []).map((part) => {
      if (typeof part === "string") return render(part);
      if (this.winner) return part[this.winner === "first" ? 0 : 1].map(render).join("");
      const [mine = "", theirs = ""] = part.map((tokens) => unix(tokens.map(render).join("")));
      this.conflicts.push({ file: path, field: "text", first: decoded(mine), second: decoded(theirs) });
      return withBreaks(marked(mine, theirs), eol);
    });
    // A last line with no line break may no longer be the last.
    const chars = parts
      .filter(Boolean)
      .map((part, i, all) => (i + 1 < all.length ? ended(part, eol) : part))
      .join("");
    if (chars === "" && (!a || !b)) return undefined;
    const bytes = Buffer.from((model.chars.startsWith(BOM) ? BOM : "") + chars, "latin1");
    return encodeFile({ bytes, encoding: model.decoded.encoding });
  }

  /** Reads the result back: a task that ended up outside every block, or inside another, is a conflict and not a loss. */
  private strays(files: ReadonlyMap<string, Buffer>): Conflict[] {
    const found = new Map<string | undefined, number>();
    const count = (id: string | undefined, change: number): number =>
      found.set(id, (found.get(id) ?? 0) + change).get(id) as number;
    for (const [path, bytes] of files) {
      const previous = this.like.file(path);
      try {
        const file = previous?.raw.equals(bytes) ? previous : parseStateFile(path, bytes, previous);
        for (const { reading } of file.entries) count(reading.id, 1);
      } catch (error) {
        if (!(error instanceof CodificaError)) throw error;
        return [{ file: path, field: "place", first: undefined, second: undefined }];
      }
    }
    return [...this.texts.keys()]
      .map((token) => this.entry(token))
      .filter(({ reading }) => count(reading.id, -1) < 0)
      .map(({ file, line, reading }) => ({
        file: file.path,
        line,
        task: reading.id,
        field: "place",
        first: undefined,
        second: undefined,
      }));
  }
}
