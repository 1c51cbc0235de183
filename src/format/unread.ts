/** Finds what was meant as a task or a dependency, but is written in a shape that isn't read. */
import { FIELDS } from "../model/fields.js";
import { type Data, type FieldName, isFinished, type TaskFields } from "../model/task.js";
import { type Fence, isYaml } from "./fences.js";
import type { FieldReader, Flaw } from "./field-reader.js";
import { findPair, foldKey, type Mapping, type Pair } from "./yaml/node.js";

/** A key with its value in YAML, JSON, TOML or markdown's bold, on a line of its own or inside braces. */
const keyed = (keys: string, value: string): RegExp =>
  new RegExp(String.raw`(?:^|[\s{,"'*])(?:${keys})["'*]{0,2} {0,8}[:=][ "'*\`]{1,8}${value}`, "im");
const STATE = keyed(
  "state|status",
  String.raw`(?:to.?do|in.?progress|to.be.tested|done|blocked|rejected|open|pending)\b`,
);
const IDENTITY = keyed("id|title", String.raw`\S`);
const TABLE_HEAD = /^\|(?=.{0,300}\| ?(?:state|status) {0,40}\|)(?:.{0,300}\|)? ?(?:id|task|title) {0,40}\|/im;
const AS_A_LIST =
  'Write the tasks as a list in a ```yaml block, each starting with "- id:" and having a type, state, owner and title.';

function unread(message: string, hint: string, line: number): Flaw {
  return { code: "spelling", message, hint, line, unread: true };
}

/** For a block in which no task was found. Other languages may quote tasks, as examples do. */
export function flawOfTasklessBlock(chars: string, fence: Fence, lineOf: (at: number) => number): Flaw | undefined {
  const isData = isYaml(fence.language) || /^(|json[c5]?|toml|y[aml]{2,4}\b.*)$/i.test(fence.language);
  const text = isData ? chars.slice(fence.start, fence.end).replace(/^ *#.*/gm, "") : "";
  if (!STATE.test(text) || !IDENTITY.test(text)) return undefined;
  return unread("This block seems to hold tasks, but in a shape that is not read.", AS_A_LIST, lineOf(fence.opening));
}

/** For a file in which no task was found. */
export function flawOfTasklessFile(chars: string, lineOf: (at: number) => number): Flaw | undefined {
  const hidden = /<!--.*?(?:-->|$(?!.))|^ *#[^\n]*|^ *>[^\n]*/gms;
  const text = chars.replace(hidden, (comment) => " ".repeat(comment.length));
  const at = IDENTITY.test(text) && STATE.test(text) ? text.search(STATE) + 1 : text.search(TABLE_HEAD);
  if (at < 0) return undefined;
  const message = "This file seems to hold tasks, but none is read.";
  if (/^---/.test(chars)) return unread(message, "Give the task an id in its front matter.", 1);
  const isWrapped = /^(?:`{4,}|~{3,}|`{3}(?:md|markdown))[^\n]*\n.*^```ya?ml/ms.test(text);
  return unread(
    message,
    isWrapped ? "Remove the outer fence, which makes all in it an example." : AS_A_LIST,
    lineOf(at),
  );
}

const DEPENDENCY_KEYS = new Set([
  ...["dependencies", "dependency", "depends", "dependon", "deps", "requires", "needs", "after"],
  ...["prerequisites", "prereqs", "predecessors", "waitsfor", "waitson", "waitingon", "waitingfor", "blockers"],
]);
const REVERSE_KEYS = new Set(["blocks", "blocking", "before", "requiredby"]);
const NESTING_KEYS = new Set(["subtasks", "children", "tasks"]);

/** Whether a key's meaning is lost by ignoring it. If so it is reported here, and is no mere misspelling. */
export function reportUnreadKey(reader: FieldReader, { key, start }: Pair, value: Data): boolean {
  const folded = foldKey(key);
  const items = [value].flat().filter((item) => item !== null);
  if (items.length === 0) return false;
  const namesTasks = items.every((item) => typeof item === "string" && /^\S+(?:, *\S+)*$/.test(item));
  if (DEPENDENCY_KEYS.has(folded) && (namesTasks || folded.startsWith("dep"))) {
    reader.unread(
      start,
      `The unknown key ${key} has no effect, so this task doesn't wait.`,
      "Did you mean depends_on?",
    );
  } else if (REVERSE_KEYS.has(folded) && namesTasks) {
    const hint = "Give each of those tasks a depends_on that names this one.";
    reader.unread(start, `The unknown key ${key} has no effect, so no task waits for this one.`, hint);
  } else if (items.some(isTaskLike) || (NESTING_KEYS.has(folded) && Array.isArray(value))) {
    const hint = "Make each a task of its own in the list, with this one as its parent. Mere steps go in checklist.";
    reader.unread(start, `What is under ${key} is not read as tasks.`, hint);
  } else return false;
  return true;
}

function isTaskLike(value: Data): boolean {
  return typeof value === "object" && value !== null && "id" in value && "title" in value && "state" in value;
}

/** Reports a field that decides whether a task may start, and is indented under another. */
export function reportNestedField(reader: FieldReader, { key, start }: Pair): void {
  const isDecisive = Object.hasOwn(FIELDS, key) && FIELDS[key as FieldName].ifInvalid === "stops";
  if (isDecisive || DEPENDENCY_KEYS.has(foldKey(key))) {
    const hint = `Put ${isDecisive ? key : "depends_on"} at the indent of the task's title.`;
    reader.unread(start, `${key} has no effect inside ${reader.field}.`, hint);
  }
}

const SWALLOWED = /(?:^|\n)depends_on: *(?:\[[^\n]*\]|\S+|(?:\n *- \S+)+)\s*$/;

/** Dependencies that went into other fields. On a finished task nothing waits, so nothing is lost. */
export function reportUnreadDependencies(reader: FieldReader, map: Mapping, task: TaskFields): void {
  const placeOf = (key: string): number => findPair(map, key)?.start ?? map.start;
  const { state, blocked_by: blocker, description } = task;
  if (blocker !== null && state === "todo" && !task.depends_on.includes(blocker)) {
    const message = "blocked_by only says why a blocked task is blocked, so this task doesn't wait.";
    reader.unread(placeOf("blocked_by"), message, `Write depends_on: [${blocker}].`);
  }
  if (description?.includes("depends_on:") && task.depends_on.length === 0 && SWALLOWED.test(description)) {
    const message = "The depends_on at the end of the description is read as text, so this task doesn't wait.";
    reader.unread(placeOf("description"), message, "Make it a key of the task, at the indent of the title.");
  }
  if (reader.flaws.length > 0 && isFinished(state)) for (const flaw of reader.flaws) delete flaw.unread;
}
