/**
 * A parsed state file in a form that loads many times faster than the file parses. It is stored by column:
 * what many tasks have in common is there once, and text is decoded only if a command asks for it.
 */
import type { Fence } from "../format/fences.js";
import type { Flaw } from "../format/field-reader.js";
import { type Census, censusOf, type Entry, NO_FLAWS, type Reading, StateFile } from "../format/state-file.js";
import type { TaskLayout } from "../format/task-text.js";
import type { RareFacts, TaskFacts } from "../model/task-facts.js";

const TEXTS = ["title", "summary"] as const;
/** Every time has one length, so a column of them needs no separators. */
const TIMES = ["claimed_at", "completed_at", "moved_at", "active_at"] as const;
const NO_TIME = " ".repeat(20);
/** For each task: its start, end, line, line breaks and kind. */
const WIDTH = 5;
const NONE: string[] = [];

type Kind = Pick<TaskFacts, "type" | "state" | "owner" | "priority" | "labels" | "finished_by" | "has_acceptance">;

interface Outline {
  layout: TaskLayout;
  blocks: Fence[];
  flaws: Flaw[];
  census: Census;
  sharesAnchors: boolean;
  kinds: Kind[];
  ids: (string | null)[];
  /** Few tasks have these, so each comes with its task's position. */
  dependencies: [number[], string[][]];
  rare: [number, RareFacts][];
  taskFlaws: [number, Flaw[]][];
}

/** The outline, the numbers, and then each column of text. */
export function indexOf(file: StateFile): Buffer[] {
  const { layout, blocks, flaws, entries } = file;
  const outline: Outline = {
    layout,
    blocks,
    flaws,
    census: censusOf(file),
    sharesAnchors: file.sharesAnchors,
    kinds: [],
    ids: [],
    dependencies: [[], []],
    rare: [],
    taskFlaws: [],
  };
  const numbers = new Int32Array(entries.length * WIDTH);
  const kinds = new Map<string | Kind, number>();
  const kindOf = (facts: TaskFacts): number => {
    const { type, state, owner, priority, labels, finished_by, has_acceptance } = facts;
    const key =
      facts instanceof StoredTask
        ? facts.kind
        : `${state}${priority}${has_acceptance}${type.length},${owner.length},${finished_by?.length},${type}${owner}${finished_by}${labels.length === 1 ? `=${labels[0]}` : JSON.stringify(labels)}`;
    if (!kinds.has(key))
      kinds.set(key, outline.kinds.push({ type, state, owner, priority, labels, finished_by, has_acceptance }) - 1);
    return kinds.get(key) as number;
  };
  entries.forEach(({ start, end, line, reading }, row) => {
    const { id = null, facts, breaks } = reading;
    const at = row * WIDTH;
    numbers[at] = start;
    numbers[at + 1] = end;
    numbers[at + 2] = line;
    numbers[at + 3] = breaks;
    numbers[at + 4] = facts ? kindOf(facts) : -1;
    outline.ids.push(id);
    if (reading.flaws.length > 0) outline.taskFlaws.push([row, [...reading.flaws]]);
    if (facts?.rare) outline.rare.push([row, facts.rare]);
    if (facts?.depends_on.length) {
      outline.dependencies[0].push(row);
      outline.dependencies[1].push(facts.depends_on);
    }
  });
  const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
  const allFacts = entries.map(({ reading }) => reading.facts);
  const texts = TEXTS.map((name) => json(allFacts.map((facts) => facts?.[name] ?? null)));
  const times = TIMES.map((name) => Buffer.from(allFacts.map((facts) => facts?.[name] ?? NO_TIME).join(""), "latin1"));
  return [json(outline), Buffer.from(numbers.buffer), ...texts, ...times];
}

export function fileFrom(path: string, raw: Buffer, parts: Buffer[]): StateFile {
  const table = new LoadedIndex(new StateFile(path, raw), parts);
  const { layout, blocks, flaws, census, sharesAnchors, ids, kinds } = table.outline;
  const entries = ids.map((_, row) => new StoredTask(table, row, kinds[table.number(row, 4)] as Kind));
  return Object.assign(table.file, { layout, blocks, flaws, census, sharesAnchors, entries });
}

/** A loaded index. Texts and times are decoded when they are first asked for. */
class LoadedIndex {
  readonly outline: Outline;
  readonly dependencies: (string[] | undefined)[];
  readonly rare: Map<number, RareFacts>;
  readonly flaws: Map<number, Flaw[]>;
  private readonly numbers: Int32Array;
  private readonly columns: Buffer[];
  private readonly texts: (string | null)[][] = [];
  private readonly times: (string | undefined)[] = [];

  constructor(
    readonly file: StateFile,
    [outline, numbers, ...columns]: Buffer[],
  ) {
    this.outline = JSON.parse(String(outline));
    this.numbers = new Int32Array(new Uint8Array(numbers ?? []).buffer);
    this.columns = columns;
    const { ids, dependencies, rare, taskFlaws } = this.outline;
    this.dependencies = new Array(ids.length);
    dependencies[0].forEach((row, index) => {
      this.dependencies[row] = dependencies[1][index];
    });
    this.rare = new Map(rare);
    this.flaws = new Map(taskFlaws);
  }

  number(row: number, column: number): number {
    return this.numbers[row * WIDTH + column] as number;
  }

  text(row: number, name: (typeof TEXTS)[number]): string | null {
    const column = TEXTS.indexOf(name);
    this.texts[column] ??= JSON.parse(String(this.columns[column]));
    return this.texts[column]?.[row] ?? null;
  }

  time(row: number, name: (typeof TIMES)[number]): string | null {
    const column = TIMES.indexOf(name);
    this.times[column] ??= this.columns[TEXTS.length + column]?.toString("latin1");
    const time = this.times[column]?.slice(row * NO_TIME.length, (row + 1) * NO_TIME.length);
    return time && time[0] !== " " ? time : null;
  }
}

/**
 * One row, as its own entry, reading and head: making and collecting three objects for each task would be a
 * third of a warm read. Its fields are accessors, which a spread doesn't copy.
 */
class StoredTask implements Entry, Reading, TaskFacts {
  declare private readonly table: LoadedIndex;
  declare private readonly row: number;
  /** Absent for a broken task, which has no head. */
  declare readonly kind: Kind;

  constructor(table: LoadedIndex, row: number, kind: Kind) {
    this.table = table;
    this.row = row;
    this.kind = kind;
  }

  get file(): StateFile {
    return this.table.file;
  }
  get start(): number {
    return this.table.number(this.row, 0);
  }
  get end(): number {
    return this.table.number(this.row, 1);
  }
  get line(): number {
    return this.table.number(this.row, 2);
  }
  get breaks(): number {
    return this.table.number(this.row, 3);
  }
  get reading(): Reading {
    return this;
  }
  get facts(): TaskFacts | undefined {
    return this.kind && this;
  }
  get id(): string {
    return (this.table.outline.ids[this.row] ?? undefined) as string;
  }
  get flaws(): readonly Flaw[] {
    return this.table.flaws.get(this.row) ?? NO_FLAWS;
  }
  get rare(): RareFacts | null {
    return this.table.rare.get(this.row) ?? null;
  }
  get depends_on(): string[] {
    return this.table.dependencies[this.row] ?? NONE;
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
    return this.table.text(this.row, "title") ?? "";
  }
  get summary(): string | null {
    return this.table.text(this.row, "summary");
  }
  get claimed_at(): string | null {
    return this.table.time(this.row, "claimed_at");
  }
  get completed_at(): string | null {
    return this.table.time(this.row, "completed_at");
  }
  get moved_at(): string | null {
    return this.table.time(this.row, "moved_at");
  }
  get active_at(): string | null {
    return this.table.time(this.row, "active_at");
  }
}
