/** State files as a cached index has them. A task, and each of its values, is decoded when it is first asked for. */
import type { Flaw } from "../format/field-reader.js";
import {
  type Entry,
  NO_FLAWS,
  type Places,
  type Reading,
  type Shortcuts,
  StateFile,
  type StoredContent,
} from "../format/state-file.js";
import type { RareFacts, TaskFacts } from "../model/task-facts.js";
import { findRow, numbersIn, TextColumn } from "./columns.js";
import { type FileOutline, type Kind, NUMBER, type Outline, TEXTS, WIDTH } from "./file-index.js";

const NONE: string[] = [];

export class LoadedIndex {
  readonly outline: Outline;
  /** For each file: the position of its outline, and the row after its last task. */
  readonly fileNumbers: Int32Array;
  readonly numbers: Int32Array;
  readonly groups: Int32Array;
  readonly slots: Int32Array;
  readonly texts: Record<(typeof TEXTS)[number], TextColumn>;
  readonly flaws: Map<number, Flaw[]>;

  constructor(parts: Buffer[]) {
    const part = (at: number): Buffer => parts[at] as Buffer;
    this.outline = JSON.parse(String(part(0)));
    this.fileNumbers = numbersIn(part(1));
    this.numbers = numbersIn(part(2));
    this.groups = numbersIn(part(3));
    this.slots = numbersIn(part(4));
    const columns = TEXTS.map((name, at) => [name, new TextColumn(part(5 + 2 * at), part(6 + 2 * at))]);
    this.texts = Object.fromEntries(columns);
    this.flaws = new Map(this.outline.taskFlaws);
  }
}

/** The file of an index that has just one. */
export function fileFrom(path: string, raw: Buffer, parts: Buffer[]): StateFile {
  return new StoredFiles(new LoadedIndex(parts), [path], () => raw).files[0] as StateFile;
}

export class StoredFiles implements StoredContent, Shortcuts {
  readonly files: StateFile[] = [];
  readonly places: Places;
  readonly hasParents: boolean;
  private readonly tasks: (Entry | undefined)[];

  constructor(
    private readonly index: LoadedIndex,
    paths: readonly string[],
    readonly raw: (position: number) => Buffer,
  ) {
    const { outline, fileNumbers } = index;
    this.tasks = new Array(index.numbers.length / WIDTH);
    this.hasParents = outline.hasParents;
    this.places = { first: this, repeated: new Set(outline.repeated) };
    for (let at = 0; at < paths.length; at++) {
      const file = new StateFile(paths[at] as string, this, at);
      const own = outline.files[fileNumbers[2 * at] as number] as FileOutline;
      file.layout = own.layout;
      file.blocks = own.blocks;
      file.flaws = own.flaws;
      file.census = own.census;
      file.sharesAnchors = own.sharesAnchors;
      file.shortcuts = this;
      this.files.push(file);
    }
    if (paths.length === 1) (this.files[0] as StateFile).places = this.places;
  }

  entries(position: number): Entry[] {
    const { fileNumbers } = this.index;
    const entries: Entry[] = [];
    const end = fileNumbers[2 * position + 1] as number;
    for (let row = position === 0 ? 0 : (fileNumbers[2 * position - 1] as number); row < end; row++)
      entries.push(this.entryAt(row));
    return entries;
  }

  entryAt(row: number): Entry {
    let task = this.tasks[row];
    if (task === undefined) {
      const { index } = this;
      const file = this.files[index.numbers[row * WIDTH + NUMBER.file] as number] as StateFile;
      task = new StoredTask(
        index,
        file,
        row,
        index.outline.kinds[index.numbers[row * WIDTH + NUMBER.kind] as number] as Kind,
      );
      this.tasks[row] = task;
    }
    return task;
  }

  /** The row of an id. */
  get(id: string): number | undefined {
    return findRow(this.index.slots, this.index.texts.id, id);
  }

  rank(rankOf: (facts: TaskFacts) => number | undefined, ranks: Entry[][]): void {
    const { groups } = this.index;
    const lists: (Entry[] | undefined)[] = [];
    for (let at = 0; at < groups.length; at += 2) {
      const row = groups[at] as number;
      const group = groups[at + 1] as number;
      if (group === lists.length) {
        const rank = rankOf(this.entryAt(row).reading.facts as TaskFacts);
        if (rank !== undefined) ranks[rank] ??= [];
        lists.push(rank === undefined ? undefined : ranks[rank]);
      }
      lists[group]?.push(this.entryAt(row));
    }
  }

  parentOf(id: string): string | undefined {
    const row = this.get(id);
    const parent = row === undefined ? -1 : (this.index.numbers[row * WIDTH + NUMBER.parent] as number);
    return parent < 0 ? undefined : this.entryAt(parent).reading.id;
  }

  hasOpenChildren(id: string): boolean {
    const row = this.get(id);
    return row !== undefined && this.index.numbers[row * WIDTH + NUMBER.openChildren] !== 0;
  }
}

/**
 * One row, as its own entry, reading and facts: making and collecting three objects for each task would be a
 * third of a warm read. Its fields are accessors, which a spread doesn't copy.
 */
export class StoredTask implements Entry, Reading, TaskFacts {
  declare readonly index: LoadedIndex;
  declare readonly file: StateFile;
  declare readonly row: number;
  /** Absent for a broken task, which has no facts. */
  declare readonly kind: Kind;
  declare private ownId: string | undefined;
  declare private dependencies: string[] | undefined;
  declare private rareFacts: RareFacts | null | undefined;

  constructor(index: LoadedIndex, file: StateFile, row: number, kind: Kind) {
    this.index = index;
    this.file = file;
    this.row = row;
    this.kind = kind;
    this.ownId = undefined;
    this.dependencies = undefined;
    this.rareFacts = undefined;
  }

  private number(column: number): number {
    return this.index.numbers[this.row * WIDTH + column] as number;
  }

  get start(): number {
    return this.number(NUMBER.start);
  }
  get end(): number {
    return this.number(NUMBER.end);
  }
  get line(): number {
    return this.number(NUMBER.line);
  }
  get breaks(): number {
    return this.number(NUMBER.breaks);
  }
  get reading(): Reading {
    return this;
  }
  get facts(): TaskFacts | undefined {
    return this.kind && this;
  }
  get id(): string {
    this.ownId ??= this.index.texts.id.at(this.row) ?? undefined;
    return this.ownId as string;
  }
  get flaws(): readonly Flaw[] {
    return this.index.flaws.get(this.row) ?? NO_FLAWS;
  }
  get rare(): RareFacts | null {
    if (this.rareFacts !== undefined) return this.rareFacts;
    const { texts, numbers } = this.index;
    const json = texts.rare.at(this.row);
    const parent = numbers[this.row * WIDTH + NUMBER.parent] as number;
    let rare: RareFacts | null = json === null ? null : JSON.parse(json);
    if (parent >= 0) {
      rare ??= {};
      rare.parent = texts.id.at(parent) as string;
    }
    this.rareFacts = rare;
    return rare;
  }
  get depends_on(): string[] {
    if (this.dependencies) return this.dependencies;
    const text = this.index.texts.depends_on.at(this.row);
    if (text === null) this.dependencies = NONE;
    else this.dependencies = text[0] === " " ? [text.slice(1)] : (JSON.parse(text) as string[]);
    return this.dependencies;
  }
  get type(): Kind["type"] {
    return this.kind.type;
  }
  get state(): Kind["state"] {
    return this.kind.state;
  }
  get owner(): Kind["owner"] {
    return this.kind.owner;
  }
  get priority(): Kind["priority"] {
    return this.kind.priority;
  }
  get labels(): Kind["labels"] {
    return this.kind.labels;
  }
  get finished_by(): Kind["finished_by"] {
    return this.kind.finished_by;
  }
  get has_acceptance(): Kind["has_acceptance"] {
    return this.kind.has_acceptance;
  }
  get title(): string {
    return this.index.texts.title.at(this.row) ?? "";
  }
  get summary(): string | null {
    return this.index.texts.summary.at(this.row);
  }
  get claimed_at(): string | null {
    return this.index.texts.claimed_at.at(this.row);
  }
  get completed_at(): string | null {
    return this.index.texts.completed_at.at(this.row);
  }
  get moved_at(): string | null {
    return this.index.texts.moved_at.at(this.row);
  }
  get active_at(): string | null {
    return this.index.texts.active_at.at(this.row);
  }
}
