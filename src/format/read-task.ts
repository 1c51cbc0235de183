import type { ErrorObject } from "ajv";
import { FIELD_ORDER, FIELDS, isList, REQUIRED_FIELDS } from "../model/fields.js";
import { globFault } from "../model/glob.js";
import { closestWord } from "../model/naming.js";
import type { Data, FieldName, TaskContext, TaskFields } from "../model/task.js";
import { FieldReader, type Flaw, readPairs } from "./field-reader.js";
import { lineAt } from "./lines.js";
import { type DataPath, describeDemand, describePath, pathOf, valueAt } from "./schema-errors.js";
import { taskShape } from "./shapes.js";
import { type Layout, parseTaskText } from "./task-text.js";
import { validateTask } from "./validators.js";
import { findPair, type Mapping, type YamlNode } from "./yaml/node.js";

export interface TaskReading {
  /** Known even for most tasks that can't be read. */
  id: string | undefined;
  /** Absent when the task is broken: it doesn't parse, or a field that decides who may do what is invalid. */
  fields: TaskFields | undefined;
  flaws: Flaw[];
}

const HINTS: Record<string, string> = {
  id: "An id is one line of up to 128 characters, such as FEAT-101.",
  owner: "Write human, unassigned or agent:NAME.",
  summary: "A summary is one line of at most 120 characters; put the rest in the note.",
};

export function readTask(source: string, layout: Layout): TaskReading {
  const parsed = parseTaskText(source, layout);
  if (parsed.kind === "fault") {
    const flaw: Flaw = {
      code: "syntax",
      message: parsed.message,
      hint: parsed.hint,
      line: lineAt(source, parsed.offset) - 1,
    };
    return { id: guessId(source), fields: undefined, flaws: [flaw] };
  }
  const { map, body } = parsed;
  const reader = new FieldReader(source);
  const extra: [string, Data][] = [];
  const values = readPairs(reader, map, taskShape(), extra);
  if (body) values.description = [values.description, body.text].filter(Boolean).join("\n\n") || undefined;
  const errors = validateTask(values) ? [] : (validateTask.errors ?? []);
  // The schema lists the decisive fields first, so the errors that are left out are those of notes.
  for (const error of errors.slice(0, 100)) report(reader, map, values, error);
  for (const error of errors) dropInvalid(values, error);
  reader.field = "allowed_paths";
  const badGlob = (values.allowed_paths as string[] | undefined)?.find((glob) => globFault(glob));
  if (badGlob !== undefined) {
    const message = `allowed_paths has the bad glob ${badGlob}: ${globFault(badGlob)}.`;
    reader.invalid(offsetOf(map, ["allowed_paths"]), message, "Globs have *, **, ?, [a-z] and {a,b}.");
  }
  reader.field = "derived_from";
  if (values.type === "followup" && values.derived_from === undefined) {
    reader.invalid(map.start, "A followup task has no derived_from.", "Name the task that it follows up.");
  }
  const broken = reader.invalidFields.some((field) => FIELDS[field as FieldName]?.ifInvalid !== "ignored");
  const fields = broken ? undefined : withDefaults(values as Partial<TaskFields>, extra);
  return { id: values.id as string | undefined, fields, flaws: reader.flaws };
}

const LISTS = FIELD_ORDER.filter((name) => isList(FIELDS[name].shape));
/** Copying one object gives every task the same hidden class, which keeps reading fields fast. */
const BLANK = Object.fromEntries([...FIELD_ORDER.map((name) => [name, FIELDS[name].default ?? null]), ["extra", null]]);

/** Fills in what a task leaves out: `null`, an empty list, or the field's default. */
export function withDefaults(given: Partial<TaskFields>, extra: [string, Data][] = []): TaskFields {
  const values = { ...BLANK };
  for (const name in given) if (name in BLANK) values[name] = given[name as FieldName] ?? BLANK[name];
  for (const name of LISTS) values[name] ??= [];
  const task = values as TaskFields;
  const { files = [], references = [], constraints = [], notes = null }: Partial<TaskContext> = given.context ?? {};
  task.context = { files, references, constraints, notes };
  if (task.artifacts.length > 0) task.artifacts = task.artifacts.filter((artifact) => artifact.path);
  if (task.human_review && Object.keys(task.human_review).length === 0) task.human_review = null;
  task.extra = extra.length > 0 ? Object.fromEntries(extra) : {};
  return task;
}

function report(reader: FieldReader, map: Mapping, values: object, error: ErrorObject): void {
  const path = pathOf(error);
  reader.field = String(path[0] ?? error.params.missingProperty);
  if (path.length === 0) {
    if (reader.invalidFields.includes(reader.field)) return;
    const hint = HINTS[reader.field] ?? `Every task has ${REQUIRED_FIELDS.join(", ")}.`;
    reader.invalid(map.start, `The task has no ${reader.field}.`, hint);
    return;
  }
  const value = valueAt(values, path);
  const seen = typeof value === "string" && value.length < 60 ? ` ${JSON.stringify(value)}` : "";
  const allowed = (error.params.allowedValues as unknown[] | undefined)?.filter((item) => typeof item === "string");
  const meant = allowed && closestWord(String(value), allowed);
  const hint = meant ? `Did you mean ${meant}?` : (HINTS[String(path.at(-1))] ?? "Correct it in the file.");
  reader.invalid(offsetOf(map, path), `${describePath(path)}${seen} ${describeDemand(error)}.`, hint);
}

/** An invalid choice counts as absent. Text that is merely too long is still worth showing. */
function dropInvalid(values: object, error: ErrorObject): void {
  const path = pathOf(error);
  const key = path.at(-1);
  if (key !== undefined && (error.keyword === "enum" || key === "id")) {
    delete (valueAt(values, path.slice(0, -1)) as Record<string, unknown>)[key];
  }
}

function offsetOf(map: Mapping, path: DataPath): number {
  let node: YamlNode = map;
  for (const step of path) {
    if (node.kind === "list") node = node.items[Number(step)] ?? node;
    else if (node.kind === "map") node = findPair(node, String(step))?.value ?? node;
  }
  return node.start;
}

/** The id in text that doesn't parse. */
export function guessId(source: string): string | undefined {
  return /(?:^[ \t]{0,40}(?:- {1,8})?|[{,] ?)["']?id["']?: {1,40}["']?([^\s"',}]{1,128})/im.exec(source)?.[1];
}
