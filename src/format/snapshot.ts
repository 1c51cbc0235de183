import type { Config } from "../model/config.js";
import { fail } from "../model/errors.js";
import { closestWord } from "../model/naming.js";
import { BUILT_IN_TYPES, type Row, type State, type Task } from "../model/task.js";
import type { TaskFacts } from "../model/task-facts.js";
import { censusOf, type Entry, type Places, placesOf, type StateFile, taskOf } from "./state-file.js";

/** An entry whose task can be worked with. */
export interface Sound extends Entry {
  reading: Entry["reading"] & { id: string; facts: TaskFacts };
}

/** The whole ledger at one moment. It never changes. */
export class Snapshot {
  readonly files: readonly StateFile[];
  /** Every task, broken ones too, by file path and then position. */
  readonly entries: readonly Entry[];
  #index: Places | undefined;
  #sound: Sound[] | undefined;
  #faulty: Entry[] | undefined;
  readonly #derived = new Map<unknown, unknown>();

  constructor(
    readonly config: Config,
    files: readonly StateFile[],
  ) {
    this.files = files.toSorted((a, b) => (a.path < b.path ? -1 : 1));
    this.entries = files.length === 1 ? (files[0] as StateFile).entries : this.files.flatMap((file) => file.entries);
  }

  private get index(): Places {
    if (!this.#index) {
      const only = this.files.length === 1 ? this.files[0] : undefined;
      this.#index = only?.places ?? placesOf(this.entries);
      if (only) only.places = this.#index;
    }
    return this.#index;
  }

  /** The first entry with this id, even a broken one. */
  entry(id: string): Entry | undefined {
    const at = this.index.first.get(id);
    return at === undefined ? undefined : this.entries[at];
  }

  isRepeated(id: string): boolean {
    return this.index.repeated.has(id);
  }

  knowsType(type: string): boolean {
    return BUILT_IN_TYPES.includes(type) || this.config.customTypes.includes(type);
  }

  /** Whether a task can be read, has a known type, and is the only one with its id. */
  isSound(entry: Entry): entry is Sound {
    const { facts } = entry.reading;
    return facts !== undefined && this.knowsType(facts.type) && !this.isRepeated(facts.id);
  }

  get sound(): readonly Sound[] {
    this.#sound ??=
      this.faulty.length === 0 ? (this.entries as Sound[]) : this.entries.filter((entry) => this.isSound(entry));
    return this.#sound;
  }

  /** The tasks that aren't sound, or have an invalid field. As a rule there are none, which takes no look at each. */
  get faulty(): readonly Entry[] {
    if (!this.#faulty) {
      const flawed = this.files.flatMap((file) => censusOf(file).faulty.map((at) => file.entries[at] as Entry));
      const plain =
        this.index.repeated.size === 0 &&
        this.files.every((file) => censusOf(file).types.every((type) => this.knowsType(type)));
      const known = new Set(flawed);
      this.#faulty = plain ? flawed : this.entries.filter((entry) => known.has(entry) || !this.isSound(entry));
    }
    return this.#faulty;
  }

  facts(id: string): TaskFacts | undefined {
    const entry = this.entry(id);
    return entry && (this.#faulty?.length === 0 || this.isSound(entry)) ? entry.reading.facts : undefined;
  }

  readonly stateOf = (id: string): State | undefined => this.facts(id)?.state;

  /** A sound task in full. */
  task(id: string): Task | undefined {
    const entry = this.entry(id);
    return entry && this.isSound(entry) ? taskOf(entry) : undefined;
  }

  /** The entry of a task that a caller named. Throws if there is none, or it is broken. */
  require(id: string): Sound {
    const entry = this.entry(id);
    if (!entry) {
      const meant = closestWord(id, [...this.index.first.keys()].reverse());
      const hint = `${meant ? `Did you mean ${meant}? ` : ""}\`codifica list\` shows the tasks.`;
      fail("task-unknown", `There is no task ${id}.`, hint, { task: id });
    }
    if (this.isSound(entry)) return entry;
    const place = { task: id, file: entry.file.path, line: entry.line };
    if (this.isRepeated(id)) fail("duplicate-id", `Two tasks have the id ${id}.`, "A human has to rename one.", place);
    const flaw = entry.reading.flaws.find(({ code }) => code !== "spelling");
    if (!entry.reading.facts && flaw) {
      fail(flaw.code, `${id} can't be read. ${flaw.message}`, flaw.hint, { ...place, line: entry.line + flaw.line });
    }
    const hint = "Use a built-in type, or list this one in rules.custom_types.";
    return fail("field-invalid", `${id} has the unknown type ${entry.reading.facts?.type}.`, hint, place);
  }

  requireTask(id: string): Task {
    return taskOf(this.require(id)) as Task;
  }

  /** A value computed from this snapshot, once. */
  derive<T>(compute: (snapshot: Snapshot) => T): T {
    if (!this.#derived.has(compute)) this.#derived.set(compute, compute(this));
    return this.#derived.get(compute) as T;
  }
}

const WHERE_SET = ["parent", "not_before", "proposed", "lease_until"] as const;

export function rowOf({ reading: { facts }, file, line }: Sound): Row {
  const row: Row = {
    id: facts.id,
    type: facts.type,
    state: facts.state,
    owner: facts.owner,
    title: facts.title,
    priority: facts.priority,
    labels: [...facts.labels],
    depends_on: [...facts.depends_on],
    claimed_at: facts.claimed_at,
    completed_at: facts.completed_at,
    summary: facts.summary,
    finished_by: facts.finished_by,
    file: file.path,
    line,
  };
  const { rare } = facts;
  for (const key of rare ? WHERE_SET : []) if (rare?.[key]) Object.assign(row, { [key]: rare[key] });
  return row;
}
