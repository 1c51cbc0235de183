import { isAscii } from "node:buffer";
import { CodificaError } from "../model/errors.js";
import { checkSize, LIMITS } from "../model/limits.js";
import type { Task } from "../model/task.js";
import { factsOf, type TaskFacts } from "../model/task-facts.js";
import { anchorsAt } from "./anchors.js";
import { type Decoded, decodeFile, decodeText } from "./encoding.js";
import { type Fence, findFences, isYaml, refuseConflictMarkers } from "./fences.js";
import type { Flaw } from "./field-reader.js";
import { looksLikeTask, type Span, splitItems } from "./items.js";
import { countBreaks, lineAt, nextLine } from "./lines.js";
import { guessId, readTask, readTaskBriefly, type TaskReading } from "./read-task.js";
import { type Difference, differenceOf } from "./reparse.js";
import { findFrontMatter, findSpoiltMatter, type TaskLayout } from "./task-text.js";
import { flawOfTasklessBlock, flawOfTasklessFile } from "./unread.js";
import type { AnchorScope } from "./yaml/full.js";

/** What reading one task's text gave. Two versions of a file share it while that text is unchanged. */
export interface Reading {
  id: string | undefined;
  /** Absent for a broken task. */
  facts: TaskFacts | undefined;
  flaws: readonly Flaw[];
  /** How many line breaks the text has. */
  breaks: number;
}

/** A task's place in a file. Offsets are into the file's decoded bytes. */
export interface Entry extends Span {
  file: StateFile;
  line: number;
  reading: Reading;
}

/** A summary of a file's tasks, so that a read need not check each one. */
export interface Census {
  types: string[];
  /** The positions of tasks that are broken, or have a flaw that every command warns of. */
  faulty: number[];
}

export function censusOf(file: StateFile): Census {
  if (file.census) return file.census;
  const [types, faulty] = [new Set<string>(), [] as number[]];
  file.entries.forEach(({ reading: { facts, flaws } }, at) => {
    if (facts) types.add(facts.type);
    if (!facts || (flaws.length > 0 && flaws.some(({ code, unread }) => code !== "spelling" || unread)))
      faulty.push(at);
  });
  file.census = { types: [...types], faulty };
  return file.census;
}

/** Where each id first stands among some entries. */
export interface Places {
  first: { get(id: string): number | undefined };
  repeated: Set<string>;
}

export function placesOf(entries: readonly Entry[]): Places {
  const [first, repeated] = [new Map<string, number>(), new Set<string>()];
  // Backwards, so that the first of two is the one that stays.
  for (let at = entries.length - 1; at >= 0; at--) {
    const { id } = (entries[at] as Entry).reading;
    if (id !== undefined && first.size === first.set(id, at).size) repeated.add(id);
  }
  return { first, repeated };
}

export function placesIn(file: StateFile): Places {
  file.places ??= placesOf(file.entries);
  return file.places;
}

/** What a cached index can answer without making an entry for each task. It holds only for just these files. */
export interface Shortcuts {
  files: readonly StateFile[];
  places: Places;
  entryAt(position: number): Entry;
  /** As `Snapshot.ranked`, into a list for each rank. */
  rank(rankOf: (facts: TaskFacts) => number | undefined, ranks: Entry[][]): void;
  hasParents: boolean;
  parentOf(id: string): string | undefined;
  hasOpenChildren(id: string): boolean;
}

export const NO_FLAWS: readonly Flaw[] = [];

export interface StoredContent {
  raw(position: number): Buffer;
  entries(position: number): Entry[];
}

export class StateFile {
  layout: TaskLayout = "item";
  /** The `yaml` fences that hold tasks, or nothing yet. */
  blocks: Fence[] = [];
  /** Flaws outside any task. */
  flaws: Flaw[] = [];
  /** Some task has an alias for an anchor outside itself, so its text alone doesn't say what it means. */
  sharesAnchors = false;
  #entries: Entry[] | undefined;
  #raw: Buffer | undefined;
  #decoded: Decoded | undefined;
  #chars: string | undefined;
  /** A cached index has this at hand. */
  census: Census | undefined;
  /** Where each id first stands. Versions of a file that have the same ids in the same order share this. */
  places: Places | undefined;
  shortcuts: Shortcuts | undefined;
  /** The id of its blob, where that is known. */
  oid: string | undefined;

  /** A file from the cache makes its bytes and entries when they are first asked for. */
  constructor(
    readonly path: string,
    private readonly source: Buffer | StoredContent,
    /** Its place among the files of that content. */
    private readonly position = 0,
  ) {}

  /** The file's bytes as stored. */
  get raw(): Buffer {
    this.#raw ??= Buffer.isBuffer(this.source) ? this.source : this.source.raw(this.position);
    return this.#raw;
  }

  get entries(): Entry[] {
    this.#entries ??= Buffer.isBuffer(this.source) ? [] : this.source.entries(this.position);
    return this.#entries;
  }

  set entries(entries: Entry[]) {
    this.#entries = entries;
  }

  get decoded(): Decoded {
    this.#decoded ??= decodeFile(this.raw);
    return this.#decoded;
  }

  /** The decoded bytes, one character each: fast to search, and true to byte offsets. */
  get chars(): string {
    this.#chars ??= this.decoded.bytes.toString("latin1");
    return this.#chars;
  }

  textOf({ start, end }: Span): { text: string; legacy: boolean } {
    return decodeText(this.decoded.bytes, start, end);
  }
}

/** Parses a task in full; `undefined` if it is broken. */
export function taskOf(entry: Entry): Task | undefined {
  const { file } = entry;
  const { fields } = readTask(file.textOf(entry).text, file.layout, anchorsAt(file, entry.start));
  return fields && Object.assign(fields, { file: entry.file.path, line: entry.line });
}

/** Reads a state file. Tasks whose bytes are as in `previous` are not parsed again. */
export function parseStateFile(path: string, raw: Buffer, previous?: StateFile): StateFile {
  const hint = "Split it: state may list several files, and `codifica archive` moves finished tasks.";
  checkSize(path, raw.length, LIMITS.stateFileBytes, hint, { file: path });
  const file = new StateFile(path, raw);
  const difference = previous && differenceOf(previous, file);
  if (previous && difference) return withDifference(previous, file, difference);
  const { chars } = file;
  const matter = findFrontMatter(chars) ?? findSpoiltMatter(chars);
  if (matter && isTaskFile(chars, matter.start, matter.end)) {
    file.layout = "file";
    refuseConflictMarkers(chars, bodyFences(chars, path), path);
    const span = { start: 0, end: chars.length };
    file.entries.push({ file, ...span, line: 1, reading: read(file, span, 1) });
    return file;
  }
  const { fences, nested, unfenced } = findFences(chars, path);
  refuseConflictMarkers(chars, fences, path);
  // Slices spare decoding each task, but keep the whole text alive, which is worth it only for a first version.
  readBlocks(file, fences, recallFrom(previous, chars), !previous);
  for (const at of nested) {
    const start = nextLine(chars, at);
    if (!looksLikeTask(chars.slice(start, start + 500))) continue;
    const message = "This block is inside a list or an HTML element, so its tasks are not read.";
    const hint = "Start the fence at the margin, after a blank line.";
    file.flaws.push({ code: "syntax", message, hint, line: lineAt(chars, at) });
  }
  for (const at of file.flaws.some(({ code }) => code === "syntax") ? [] : unfenced) {
    const message = "This seems to be a task, but it is outside any yaml block, so it is not read.";
    const hint = "Put it between ```yaml and ```, with both fences at the margin.";
    file.flaws.push({ code: "spelling", message, hint, line: lineAt(chars, at), unread: true });
  }
  if (file.entries.length === 0 && file.flaws.length === 0) {
    const flaw = flawOfTasklessFile(chars, (at) => lineAt(chars, at));
    if (flaw) file.flaws.push(flaw);
  }
  return file;
}

function readBlocks(
  file: StateFile,
  fences: readonly Fence[],
  recall: (span: Span) => Reading | undefined,
  slices: boolean,
): void {
  const { chars, entries } = file;
  const { bytes } = file.decoded;
  const isAllAscii = slices && isAscii(bytes);
  const canSlice = ({ start, end }: Span): boolean => isAllAscii || (slices && isAscii(bytes.subarray(start, end)));
  let offset = 0;
  let line = 1;
  const lineOf = (at: number): number => {
    line += countBreaks(chars, offset, at);
    offset = at;
    return line;
  };
  for (const fence of fences) {
    const spans = isYaml(fence.language) || fence.language === "" ? splitItems(chars, fence) : undefined;
    const holdsTasks = spans?.some((span) => looksLikeTask(chars.slice(span.start, span.end)));
    const flaw = holdsTasks ? fenceFlaw(fence, lineOf(fence.opening)) : flawOfTasklessBlock(chars, fence, lineOf);
    if (flaw) file.flaws.push(flaw);
    if (!spans || fence.language === "" || (!holdsTasks && spans.length > 0)) continue;
    file.blocks.push(fence);
    for (const span of spans) {
      const first = lineOf(span.start);
      const reading = recall(span) ?? read(file, span, first, canSlice(span));
      entries.push({ file, start: span.start, end: span.end, line: first, reading });
      offset = span.end;
      line += reading.breaks;
    }
  }
}

/** Reads only the tasks that differ, and takes the others over at their new places. */
function withDifference(
  previous: StateFile,
  file: StateFile,
  { first, next, spans, stretch, shift }: Difference,
): StateFile {
  const textOf = ({ decoded }: StateFile, start: number, end: number): string =>
    decoded.bytes.toString("latin1", start, end);
  const [old, now] = [textOf(previous, stretch.start, stretch.end), textOf(file, stretch.start, stretch.end + shift)];
  const within = (text: string, { start, end }: Span): string => text.slice(start - stretch.start, end - stretch.start);
  const known = new Map(previous.entries.slice(first, next).map((entry) => [within(old, entry), entry.reading]));
  let [offset, line] = [0, (previous.entries[first] as Entry).line];
  const middle = spans.map((span): Entry => {
    const text = within(now, span);
    line += countBreaks(now, offset, span.start - stretch.start);
    offset = span.start - stretch.start;
    const reading = known.get(text) ?? read(file, span, line);
    known.delete(text);
    return { file, start: span.start, end: span.end, line, reading };
  });
  const lines = line + countBreaks(now, offset, now.length) - endLine(previous, next, stretch.end);
  const moved = (entries: Entry[], by: number, down: number): Entry[] =>
    entries.map((entry) => ({
      file,
      start: entry.start + by,
      end: entry.end + by,
      line: entry.line + down,
      reading: entry.reading,
    }));
  file.entries = moved(previous.entries.slice(0, first), 0, 0).concat(
    middle,
    moved(previous.entries.slice(next), shift, lines),
  );
  if (
    middle.length === next - first &&
    middle.every(({ reading }, i) => reading.id === previous.entries[first + i]?.reading.id)
  )
    file.places = previous.places;
  const at = (place: number): number => (place >= stretch.end ? place + shift : place);
  file.blocks = previous.blocks.map((block) => ({
    ...block,
    opening: at(block.opening),
    start: at(block.start),
    end: at(block.end),
    closing: at(block.closing),
  }));
  return file;
}

/** The line of an offset that lies between the entry before `next` and that entry. */
function endLine({ entries, decoded }: StateFile, next: number, offset: number): number {
  const [last, following] = [entries[next - 1] as Entry, entries[next]];
  if (following?.start === offset) return following.line;
  const gap = decoded.bytes.toString("latin1", last.end, offset);
  return last.line + last.reading.breaks + countBreaks(gap, 0, gap.length);
}

/** A page's front matter may have an `id` of its own, above a list of tasks. */
function isTaskFile(chars: string, start: number, end: number): boolean {
  const matter = chars.slice(start, end);
  if (!/^["']?id["']? *:/im.test(matter)) return false;
  return /^["']?(state|owner|type)["']? *:/im.test(matter) || !/^ {0,3}(```|~~~) ?ya?ml/im.test(chars);
}

/** In a task file the body is text, so its fences only matter for what they quote. */
function bodyFences(chars: string, path: string): Fence[] {
  try {
    return findFences(chars, path).fences.map((fence) => ({ ...fence, language: "" }));
  } catch (error) {
    if (error instanceof CodificaError) return [];
    throw error;
  }
}

function fenceFlaw(fence: Fence, line: number): Flaw | undefined {
  if (fence.language === "yaml" && fence.marks[0] === "`") return undefined;
  const hint = "Open the block with ```yaml.";
  if (fence.language === "") {
    const message = "This block seems to hold tasks, but isn't marked yaml, so it is not read.";
    return { code: "spelling", message, hint, line, unread: true };
  }
  return { code: "spelling", message: `The fence ${fence.marks}${fence.language} is read as \`\`\`yaml.`, hint, line };
}

function read(file: StateFile, span: Span, line: number, sliced = false): Reading {
  const place = { file: file.path, line };
  const hint = "Move long text to a file of its own, and name that under context.files.";
  checkSize("A task", span.end - span.start, LIMITS.taskBytes, hint, place);
  const { text, legacy } = sliced ? { text: file.chars.slice(span.start, span.end), legacy: false } : file.textOf(span);
  let reading: TaskReading;
  try {
    reading = readTaskBriefly(text, file.layout, text.includes("*") ? notingUse(file, span) : undefined);
  } catch (error) {
    throw error instanceof CodificaError ? new CodificaError({ ...error.toJSON(), ...place }) : error;
  }
  const { id, fields, flaws } = reading;
  if (legacy) {
    const message = "This task is not UTF-8, and is read as Windows-1252.";
    flaws.push({ code: "spelling", message, hint: "Save the file as UTF-8.", line: 0 });
  }
  const breaks = countBreaks(text, 0, text.length);
  return { id, facts: fields && factsOf(fields), flaws: flaws.length > 0 ? flaws : NO_FLAWS, breaks };
}

function notingUse(file: StateFile, span: Span): AnchorScope {
  return {
    find(name, start) {
      file.sharesAnchors = true;
      return anchorsAt(file, span.start).find(name, start);
    },
  };
}

/** Finds the earlier reading of the very same bytes: next in order as a rule, else by id. */
function recallFrom(previous: StateFile | undefined, chars: string): (span: Span) => Reading | undefined {
  if (previous?.layout !== "item") return () => undefined;
  const { entries, chars: before } = previous;
  const used = new Uint8Array(entries.length);
  let [next, misses] = [0, 0];
  let byId: Map<string | undefined, number> | undefined;
  const take = (index: number, text: string): Reading | undefined => {
    const entry = entries[index];
    if (!entry || used[index] || entry.end - entry.start !== text.length) return undefined;
    if (before.slice(entry.start, entry.end) !== text) return undefined;
    used[index] = 1;
    next = index + 1;
    misses = 0;
    return entry.reading;
  };
  return ({ start, end }) => {
    const text = chars.slice(start, end);
    if (previous.sharesAnchors && text.includes("*")) return undefined;
    const near = take(next, text) ?? take(next + 1, text);
    if (near || ++misses < 2) return near;
    byId ??= new Map(entries.map((entry, index) => [entry.reading.id, index]));
    return take(byId.get(guessId(text)) ?? -1, text);
  };
}
