/** Finds the tasks that touched some files, by the artifacts that they recorded. */
import type { Sound } from "../format/snapshot.js";
import { taskOf } from "../format/state-file.js";
import { coversPath } from "../model/glob.js";
import { fixedPart } from "../model/paths.js";

/** A test of whether a task has an artifact under one of these globs. Only tasks whose text could have one are parsed. */
export function touches(globs: readonly string[]): (entry: Sound) => boolean {
  const marks = globs.map(
    (glob) => /[\w./-]*/.exec(fixedPart(glob).replace(/^\.\//, ""))?.[0].replace(/\/$/, "") ?? "",
  );
  return (entry) => {
    const text = entry.file.chars.slice(entry.start, entry.end);
    if (!/artifacts/i.test(text) || !marks.some((mark) => text.includes(mark))) return false;
    const paths = (taskOf(entry)?.artifacts ?? []).map(({ path }) => path.replace(/^\.\//, ""));
    return paths.some((path) => !path.includes("://") && globs.some((glob) => coversPath(glob, path)));
  };
}

/** A path as a glob that matches just it. */
export function literalGlob(path: string): string {
  return path.replace(/[*?[\]{}(),!\\]/g, "\\$&");
}
