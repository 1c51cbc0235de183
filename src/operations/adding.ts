import type { Snapshot } from "../format/snapshot.js";
import { fail } from "../model/errors.js";
import { hasWildcards, matchesGlob } from "../model/glob.js";
import { safeName } from "../model/naming.js";
import { fixedPart, insideRoot, isStateFile } from "../model/paths.js";
import type { Field } from "./input.js";

export const STATE_FILE: Field = { type: "text", value: "path", help: "the state file to add to" };

/** New ids stay fit for commit subjects, branches and folders. */
export function isFitId(id: string): boolean {
  return id.length <= 64 && safeName(id) === id;
}

export function checkNewId(snapshot: Snapshot, id: string): string {
  if (!isFitId(id))
    fail("usage", `${JSON.stringify(id)} can't be an id.`, "Use up to 64 letters, digits and . _ -, such as FEAT-101.");
  const taken = snapshot.entry(id);
  if (taken) {
    const place = { task: id, file: taken.file.path, line: taken.line };
    fail("duplicate-id", `There is already a task ${id}.`, "Leave the id out to get the next free one.", place);
  }
  return id;
}

const NUMBERED = /^(|.*[^\d.])(\d{1,15})$/;

/** For each prefix among these ids, the one with the highest number. */
export function highestIds(ids: readonly string[]): string[] {
  const highest = new Map<string, { id: string; number: number }>();
  for (const id of ids) {
    const [, lead, digits] = NUMBERED.exec(id) ?? [];
    const number = Number(digits);
    if (lead !== undefined && number > (highest.get(lead)?.number ?? -1)) highest.set(lead, { id, number });
  }
  return [...highest.values()].map(({ id }) => id);
}

/** Hands out ids above every number that a prefix has had: in tasks, in references to tasks, and in the history. */
export function idSequence(snapshot: Snapshot, prefix?: string, reserved: readonly string[] = []): () => string {
  const split = (ids: readonly string[]): RegExpExecArray[] =>
    ids.map((id) => NUMBERED.exec(id)).filter((parts) => parts !== null);
  const numbered = split([...snapshot.entries.map(({ reading }) => reading.id ?? ""), ...reserved]);
  const mentioned = split(snapshot.entries.flatMap(({ reading }) => reading.facts?.depends_on ?? []));
  const lead = prefix === undefined ? commonestLead(numbered.map(([, start = ""]) => start)) : leadOf(prefix);
  const used = [...split(snapshot.formerIds), ...mentioned, ...numbered]
    .filter(([, start]) => start?.toLowerCase() === lead.toLowerCase())
    .map(([, , digits = ""]) => digits);
  const highest = used.reduce((a, b) => (Number(b) >= Number(a) ? b : a), "000");
  let number = Number(highest);
  return () => checkNewId(snapshot, lead + String(++number).padStart(highest.length, "0"));
}

/** What a prefix puts before a number. */
export function leadOf(prefix: string): string {
  const lead = prefix.replace(/([^-_])$/, "$1-");
  if (isFitId(`${lead}1`)) return lead;
  return fail("usage", `${JSON.stringify(prefix)} can't start an id.`, "Use letters, digits and . _ -, such as FEAT.");
}

function commonestLead(leads: string[]): string {
  const counts = new Map<string, number>();
  // The starter's sample task is no guide to a team's ids.
  for (const lead of leads) if (lead !== "EXAMPLE-") counts.set(lead, (counts.get(lead) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]).find(([lead]) => isFitId(`${lead}1`))?.[0] ?? "TASK-";
}

export type Placement = (id: string) => { path: string; ownFile?: boolean };

/** Follows the layout that most tasks have: a file of its own, or the first state file that isn't an archive. */
export function placement(snapshot: Snapshot, stateFile?: string): Placement {
  const { config, files } = snapshot;
  if (stateFile !== undefined) {
    const path = insideRoot(stateFile);
    const hint = `Name a file that state covers: ${config.state.join(", ")}.`;
    if (!path || !isStateFile(config, path)) fail("usage", `${stateFile} is not a state file.`, hint);
    const file = files.find((each) => each.path === path);
    if (file?.layout === "file")
      fail("usage", `${path} is the file of one task.`, "Name another file, or leave --state-file out.");
    return () => ({ path });
  }
  const isArchive = (path: string): boolean =>
    path === config.engine.archive || /(^|\/)(done|archived?|completed)(\.|\/|$)/i.test(path);
  const homes = [...config.state.filter((glob) => !isArchive(glob)), ...config.state.filter(isArchive)].map(
    (pattern) => {
      const matching = files.filter(
        ({ path }) => (path === pattern || matchesGlob(pattern, path)) && (!isArchive(path) || isArchive(pattern)),
      );
      const nameIn = (name: string): string =>
        pattern
          .replaceAll("**/", "")
          .replace(/\*\*$/, "*.md")
          .replace("*", () => name);
      const canCreate = hasWildcards(pattern) && matchesGlob(pattern, nameIn("x")) && !hasWildcards(nameIn("x"));
      const ownFiles = canCreate && !isArchive(pattern) ? matching.filter(({ layout }) => layout === "file").length : 0;
      return { pattern, matching, nameIn, canCreate, ownFiles };
    },
  );
  const fenced = snapshot.entries.filter(({ file }) => file.layout === "item" && !isArchive(file.path)).length;
  const most = homes.reduce((count, { ownFiles }) => Math.max(count, ownFiles), 0);
  const inUse = most > 0 && most >= fenced ? homes.find(({ ownFiles }) => ownFiles === most) : undefined;
  if (inUse) return taskFiles(snapshot, inUse.nameIn);
  for (const { pattern, matching, nameIn, canCreate, ownFiles } of homes) {
    const shared = matching.find(({ blocks }) => blocks.length > 0);
    // With no task to go by, a folder named tasks is taken to be for task files.
    if (!shared && canCreate && (ownFiles > 0 || /(^|\/)tasks$/.test(fixedPart(pattern))))
      return taskFiles(snapshot, nameIn);
    const path = (shared ?? matching.find(({ layout }) => layout === "item"))?.path ?? (canCreate && nameIn("active"));
    if (path) return () => ({ path });
  }
  return fail("usage", "No state file can take a new task.", "Name one with --state-file.");
}

/** Each task gets a name that is free even where the file system ignores case. */
function taskFiles({ files }: Snapshot, nameIn: (name: string) => string): Placement {
  const taken = new Set(files.map(({ path }) => path.toLowerCase()));
  return (id) => {
    let path = nameIn(safeName(id));
    for (let n = 2; taken.has(path.toLowerCase()); n++) path = nameIn(`${safeName(id)}_${n}`);
    taken.add(path.toLowerCase());
    return { path, ownFile: true };
  };
}
