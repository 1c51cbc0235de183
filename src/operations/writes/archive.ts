import type { ArchiveInput } from "../../api/insights.js";
import { readBound } from "../../format/dates.js";
import { FileEditor } from "../../format/edit-file.js";
import { breakAt } from "../../format/lines.js";
import type { Snapshot, Sound } from "../../format/snapshot.js";
import { parseStateFile, type StateFile } from "../../format/state-file.js";
import { CONFIG_FILE } from "../../model/config.js";
import { fail } from "../../model/errors.js";
import { isStateFile } from "../../model/paths.js";
import { isFinished } from "../../model/task.js";
import { byTime } from "../filters.js";
import type { WriteOperation } from "../operation.js";

export const archive: WriteOperation<ArchiveInput> = {
  summary: "Move finished tasks to the archive file, or under their file's Done heading",
  examples: ["archive --as human", "archive --before 30d --dry-run --as human"],
  offered: { group: "keep" },
  fields: { before: { type: "text", value: "when", help: "only those finished before an age (30d) or a UTC date" } },
  plan(writing, { before }) {
    const { snapshot, now } = writing;
    const bound = before === undefined ? undefined : readBound(before, now, "start");
    const movable = unarchived(snapshot).filter(canMove);
    const due = bound === undefined ? movable : byTime(writing, movable, (time) => time < bound, "--before");
    const target = archiveFile(snapshot, due[0]?.file);
    // An archive file with blocks and no Done heading takes them in its last block.
    const section = target?.blocks.length && !new FileEditor(target).doneSection() ? "active" : "done";
    const editors = new Map<StateFile, FileEditor>();
    const editorOf = (file: StateFile): FileEditor => {
      if (!editors.has(file)) editors.set(file, new FileEditor(file));
      return editors.get(file) as FileEditor;
    };
    for (const entry of due) editorOf(target ?? entry.file).append(editorOf(entry.file).remove(entry), section);
    const files = new Map([...editors].map(([file, editor]) => [file.path, editor.result()]));
    requireArrival(due, files, target);
    return { subject: "archive", tasks: due.map(({ reading }) => reading.id), files };
  },
};

/** The rules let a human delete a task, so they wouldn't notice one that landed where markdown hides it. */
function requireArrival(moved: Sound[], files: Map<string, Buffer>, target: StateFile | undefined): void {
  const arrived = new Map<string, Set<string | undefined>>();
  for (const { file, reading } of moved) {
    const { path } = target ?? file;
    if (!arrived.has(path)) {
      const { entries } = parseStateFile(path, files.get(path) as Buffer, file);
      arrived.set(path, new Set(entries.map((entry) => entry.reading.facts?.id)));
    }
    if (arrived.get(path)?.has(reading.id)) continue;
    const message = `${reading.id} would not be read in its new place, so nothing was moved.`;
    fail("syntax", message, "Give the file a `## Done` heading outside any HTML or front matter.", { file: path });
  }
}

/** Ids of the finished tasks that `archive` has to leave where they are. */
export function unmovable(snapshot: Snapshot): string[] {
  return unarchived(snapshot)
    .filter((entry) => !canMove(entry))
    .map(({ reading }) => reading.id);
}

function unarchived(snapshot: Snapshot): Sound[] {
  const path = snapshot.config.engine.archive;
  return snapshot.files.flatMap((file) => {
    const finished = file.entries.filter(
      (entry): entry is Sound => snapshot.isSound(entry) && isFinished(entry.reading.facts.state),
    );
    if (file.path === path || finished.length === 0) return [];
    const done = path === undefined && file.layout === "item" ? new FileEditor(file).doneSection() : undefined;
    return finished.filter(({ start }) => !done || start < done.start || start >= done.end);
  });
}

/** A task file is no list item, and a fence near the margin of a task's text could close the block that it moves to. */
function canMove({ file, start, end }: Sound): boolean {
  return file.layout === "item" && !/\n {0,3}(```|~~~)/.test(file.chars.slice(start, end));
}

/** The file that `engine.archive` names. A new one gets the line ends of the file that the tasks come from. */
function archiveFile({ config, files }: Snapshot, source: StateFile | undefined): StateFile | undefined {
  const path = config.engine.archive;
  if (path === undefined) return undefined;
  if (!isStateFile(config, path)) {
    const message = `engine.archive is ${path}, which state doesn't cover, so tasks moved there would be lost to the ledger.`;
    fail("config-invalid", message, "A human has to add it to state, or name another file.", { file: CONFIG_FILE });
  }
  const file = files.find((each) => each.path === path);
  if (file?.layout === "file") {
    const hint = "A human has to name another file.";
    fail("config-invalid", `engine.archive is ${path}, which is the file of one task.`, hint, { file: CONFIG_FILE });
  }
  return file ?? parseStateFile(path, Buffer.from(`# Archive${breakAt(source?.chars ?? "")}`));
}
