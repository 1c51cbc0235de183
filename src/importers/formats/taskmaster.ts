/** Task Master: `tasks.json`, with one list of tasks or a list under each tag. */

import { fail } from "../../model/errors.js";
import type { Data } from "../../model/task.js";
import type { Foreign, Source } from "../foreign.js";
import { withDistinctIds } from "../reading/distinct-ids.js";
import { Item, isKeyed } from "../reading/item.js";
import { type Json, readJson } from "../reading/json.js";
import { pointsOf } from "../reading/markdown.js";
import { eachOf, fileIn } from "../reading/paths.js";
import { settingsIn } from "../reading/settings.js";
import { stateNamed } from "../vocabulary.js";

type Member = Foreign & { id: string; dependsOn: string[] };

export function readTaskMaster(source: Source): Foreign[] {
  const file = fileIn(source, [".taskmaster/tasks/tasks.json", "tasks/tasks.json", "tasks.json"]);
  const json = readJson(source.read(file), file);
  const tags = tagsOf(json.data, "master");
  if (tags.length === 0) {
    fail("field-invalid", "This file has no list of tasks.", "Name Task Master's tasks.json.", { file, line: 1 });
  }
  const usual = settingsIn(source, [file.replace(/[^/\\]*$/, "../config.json")])("global.defaultPriority");
  return eachOf(source, tags, ([tag, tasks]) => {
    const items = tasks.map((task) => new Item(task, json.placeOf(task)));
    const members = readMembers(items, json, undefined, typeof usual === "string" ? usual : undefined);
    return tag === "master" ? members : members.map((member) => underTag(tag, member));
  }).flat();
}

function tagsOf(data: Data, name: string): [string, Data[]][] {
  if (!isKeyed(data)) return [];
  return Object.entries(data).flatMap(([key, value]): [string, Data[]][] =>
    key === "tasks" && Array.isArray(value) ? [[name, value]] : tagsOf(value, key),
  );
}

/** Every tag counts from 1, so its name goes before its ids. */
function underTag(tag: string, task: Member): Member {
  const tagged = (id: string): string => `${tag}-${id}`;
  return {
    ...task,
    id: tagged(task.id),
    dependsOn: task.dependsOn.map(tagged),
    parent: task.parent && tagged(task.parent),
    labels: [...(task.labels ?? []), tag],
  };
}

/** The tasks of one list, each followed by its subtasks. Task Master puts up with one id on several of them. */
function readMembers(items: Item[], json: Json, parent: Member | undefined, priority: string | undefined): Member[] {
  const ids = parent ? items.map((item) => item.peek("id") ?? null) : [];
  const subtasks = items.map((item) => item.items("subtasks", json.placeOf));
  const tasks = withDistinctIds(items.map((item) => readTask(item, parent, ids)));
  return tasks.flatMap((task, index) => {
    task.priority ??= priority;
    return [task, ...readMembers(subtasks[index] ?? [], json, task, task.priority)];
  });
}

function stateOf({ state, status }: Foreign): string {
  return state ?? stateNamed(status ?? "pending") ?? "blocked";
}

function readTask(item: Item, parent: Member | undefined, siblings: readonly Data[]): Member {
  const own = item.required("id");
  const full = (id: string): string => (parent && !id.startsWith(`${parent.id}.`) ? `${parent.id}.${id}` : id);
  const task: Member = {
    place: item.place,
    id: full(own),
    title: item.required("title"),
    status: item.text("status"),
    priority: item.text("priority"),
    assignees: item.names("assignee"),
    labels: [...item.names("labels"), ...item.names("tags")],
    description: item.text("description"),
    guidance: item.text("details"),
    acceptance: ["acceptanceCriteria", "testStrategy"].flatMap((key) =>
      [item.take(key) ?? []].flat().flatMap((each) => pointsOf(typeof each === "string" ? each : JSON.stringify(each))),
    ),
    // In a subtask, a bare id is another subtask's where there is one.
    dependsOn: item.names("dependencies").map((id) => (id !== own && siblings.includes(id) ? full(id) : id)),
    parent: parent?.id,
    finishedAt: item.looseTime("updatedAt"),
    rest: item.rest(),
  };
  const above = parent && stateOf(parent);
  if (stateOf(task) === "todo" && (above === "done" || above === "rejected")) {
    const reason = `Its parent is ${parent?.status ?? above}`;
    task.state = above === "rejected" ? above : "blocked";
    task.blockedReason = `${reason} in Task Master.`;
    const hint = `\`codifica ${above === "rejected" ? "reopen" : "unblock"}\` puts it in todo.`;
    task.doubts = [{ message: `${reason}, so this open subtask is ${task.state}.`, hint }];
  }
  return task;
}
