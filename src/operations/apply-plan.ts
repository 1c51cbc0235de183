import { FileEditor } from "../format/edit-file.js";
import { writeTask } from "../format/edit-task.js";
import type { Snapshot } from "../format/snapshot.js";
import { parseStateFile } from "../format/state-file.js";
import { isFinished } from "../model/task.js";
import type { Plan } from "./operation.js";

/** The files that a plan changes, with their new bytes. */
export function applyPlan(snapshot: Snapshot, plan: Plan, onTask?: () => void): Map<string, Buffer | null> {
  const { renewals, ...rest } = plan;
  const files = changedFiles(snapshot, rest, onTask);
  if (!renewals?.size || files.size === 0) return files;
  const patches = new Map(plan.patches);
  for (const [id, renewal] of renewals) patches.set(id, { ...renewal, ...patches.get(id) });
  return changedFiles(snapshot, { ...rest, patches });
}

function changedFiles(snapshot: Snapshot, plan: Plan, onTask?: () => void): Map<string, Buffer | null> {
  const files = new Map(plan.files);
  const editors = new Map<string, FileEditor>();
  const editorOf = (path: string): FileEditor => {
    const editor =
      editors.get(path) ??
      new FileEditor(
        snapshot.files.find((file) => file.path === path) ?? parseStateFile(path, Buffer.from("# Work\n")),
      );
    editors.set(path, editor);
    return editor;
  };
  for (const [id, patch] of plan.patches ?? []) {
    const entry = snapshot.require(id);
    editorOf(entry.file.path).patch(entry, patch);
  }
  for (const { path, task, ownFile } of plan.added ?? []) {
    if (ownFile) files.set(path, Buffer.from(writeTask(task, "file")));
    else editorOf(path).append(task, isFinished(task.state) ? "done" : "active");
    onTask?.();
  }
  for (const [path, editor] of editors) {
    const bytes = editor.result();
    if (!bytes.equals(editor.file.raw)) files.set(path, bytes);
  }
  return files;
}

export function tasksOf(plan: Plan): string[] {
  return [...(plan.tasks ?? []), ...(plan.patches?.keys() ?? []), ...(plan.added ?? []).map(({ task }) => task.id)];
}
