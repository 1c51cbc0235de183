/**
 * Finds a file that an editor saved from an old copy. To git it looks like an edit that undoes every write since the
 * editor opened it, and nobody does that on purpose to another's newest writes.
 */
import { sameText } from "../format/encoding.js";
import { Snapshot } from "../format/snapshot.js";
import { type Entry, parseStateFile, type StateFile, taskOf } from "../format/state-file.js";
import type { Commit } from "../git/git.js";
import { gitProgram } from "../git/open-git.js";
import type { Context } from "../ledger/context.js";
import { fieldOf, fieldsOf } from "../merge/task.js";
import { listOf } from "../model/eligibility.js";
import { CodificaError } from "../model/errors.js";
import { HISTORY_FIELDS } from "../model/fields.js";
import { sameData } from "../model/task.js";
import { changedEntries } from "../rules/changed-entries.js";
import { refuseAccident } from "./accidents.js";
import type { Edits } from "./edits.js";

/** How far back the version that the editor opened is looked for. */
const MOST_COMMITS = 100;

export interface StaleCopy {
  /** The version that the editor opened. */
  opened: StateFile;
  /** The writes since then, newest first, and the tasks that they changed. */
  undone: Commit[];
  tasks: string[];
  /** It is known that no older version was opened. */
  certain: boolean;
}

/** How the edited ledger treats the changes between an older version of a file and the checkout's. */
interface Comparison {
  /** How many changed values it has as they are now, and as they were. */
  asNow: number;
  asBefore: number;
  tasks: string[];
  /** It has an added task or entry of a history, so it is from a later version. */
  isLater: boolean;
  dropsHistory: boolean;
}

/** The search through one file's versions, newest first. */
interface Search {
  current: StateFile;
  writes: { commit: Commit; from: string }[];
  found?: StaleCopy & Pick<Comparison, "asBefore" | "dropsHistory">;
}

export async function findStaleCopies(context: Context, edits: Edits): Promise<StaleCopy[]> {
  const { git } = context;
  const searches = new Map<string, Search>();
  for (const [path, bytes] of edits.files) {
    const [current, sent] = [edits.base.file(path), edits.published?.file(path)];
    if (bytes && current && !(sent && sameText(sent.raw, bytes))) searches.set(path, { current, writes: [] });
  }
  if (searches.size === 0) return [];
  const oldest = await git.resolve(`${edits.commit}~${MOST_COMMITS}`);
  const commits = await git.log({ include: [edits.commit], exclude: oldest ? [oldest] : [] });
  for (const commit of commits.reverse()) {
    for (const { path, from } of commit.changes) {
      if (from) searches.get(context.fromRepository(path))?.writes.push({ commit, from });
    }
  }
  let open = [...searches.values()];
  for (let depth = 0; open.length > 0; depth++) {
    open = open.filter(({ writes }) => depth < writes.length);
    const blobs = await git.readBlobs(open.map(({ writes }) => writes[depth]?.from as string));
    open = open.filter((search, at) => tryVersion(search, blobs[at] as Buffer, depth, edits.mine, !oldest));
  }
  const stale: StaleCopy[] = [];
  let byOthers: ((commit: Commit) => boolean) | undefined;
  for (const { found } of searches.values()) {
    if (!found) continue;
    byOthers ??= await testOfOthers(context);
    if (found.dropsHistory || found.undone.some(byOthers)) stale.push(found);
  }
  return stale;
}

/** Says whether an older version is worth trying. `isWhole`: the search has all of the history. */
function tryVersion(search: Search, raw: Buffer, depth: number, mine: Snapshot, isWhole: boolean): boolean {
  const { current, writes } = search;
  let opened: StateFile;
  try {
    opened = parseStateFile(current.path, raw, current);
  } catch (error) {
    if (error instanceof CodificaError) return true;
    throw error;
  }
  const { asNow, asBefore, tasks, isLater, dropsHistory } = compare(opened, current, mine);
  if (asNow === 0 && asBefore > (search.found?.asBefore ?? 0)) {
    const undone = writes.slice(0, depth + 1).map(({ commit }) => commit);
    search.found = { opened, undone, tasks, certain: isWhole, asBefore, dropsHistory };
  }
  if (isLater && search.found) search.found.certain = true;
  const keepsAll = asNow > 0 && asBefore === 0 && !dropsHistory;
  return !isLater && !keepsAll;
}

function compare(older: StateFile, current: StateFile, mine: Snapshot): Comparison {
  const result: Comparison = { asNow: 0, asBefore: 0, tasks: [], isLater: false, dropsHistory: false };
  const { gone, come } = changedEntries(new Snapshot(mine.config, [older]), new Snapshot(mine.config, [current]));
  const byId = (entries: Entry[]): Map<string, Entry> => new Map(entries.map((each) => [each.reading.id ?? "", each]));
  const [olds, news] = [byId(gone), byId(come)];
  const inOwnFile = byId(mine.file(current.path)?.entries ?? []);
  for (const id of new Set([...news.keys(), ...olds.keys()])) {
    const own = mine.entry(id);
    const [was, now, edited] = [olds.get(id), news.get(id), own].map((entry) => entry && taskOf(entry));
    const undoneSoFar = result.asBefore;
    if (!olds.has(id)) {
      result[own ? "asNow" : "asBefore"]++;
      result.isLater ||= own !== undefined;
    } else if (!news.has(id)) {
      result[inOwnFile.has(id) ? "asBefore" : "asNow"]++;
    } else if (was && now && edited) {
      for (const field of fieldsOf(was, now).filter((each) => !sameData(fieldOf(was, each), fieldOf(now, each)))) {
        const [before, after, value] = [was, now, edited].map((task) => fieldOf(task, field));
        const isHistory = HISTORY_FIELDS.some((name) => name === field);
        const isKept = sameData(isHistory ? (value as unknown[]).slice(0, (after as unknown[]).length) : value, after);
        if (isKept) result.asNow++;
        else if (sameData(value, before)) result.asBefore++;
        result.isLater ||= isHistory && isKept;
        result.dropsHistory ||= isHistory && !isKept;
      }
    }
    if (result.asBefore > undoneSoFar) result.tasks.push(id);
  }
  return result;
}

function actorOf({ message }: Commit): string | undefined {
  return /^Codifica-Actor: (.+)/m.exec(message)?.[1];
}

/** People do take back their own last write by hand. */
async function testOfOthers({ git, actor }: Context): Promise<(commit: Commit) => boolean> {
  const ident =
    git.backEnd === "system" ? await gitProgram(git, "sync").attempt(["var", "GIT_AUTHOR_IDENT"]) : undefined;
  const email = /<(.*)>/.exec(String(ident?.stdout))?.[1];
  return (commit) => (actorOf(commit) ?? actor) !== actor || (email ?? commit.author.email) !== commit.author.email;
}

export function refuseStaleCopy({ opened: { path }, undone, tasks, certain }: StaleCopy): never {
  const writers = listOf([...new Set(undone.map((commit) => actorOf(commit) ?? commit.author.name))]);
  const writes = undone.length === 1 ? "the last write" : `the last ${undone.length} writes`;
  const message = `Your ${path} undoes ${writes} to it, by ${writers}, on ${listOf(tasks)}. It seems to be saved from an editor that opened the file earlier.`;
  const cure = certain
    ? "--keep ledger keeps those writes, and publishes only your own edits."
    : `Copy your edits aside, run \`git restore ${path}\`, and make them again.`;
  return refuseAccident("edit-conflict", message, cure, {
    file: path,
    task: tasks.length === 1 ? tasks[0] : undefined,
  });
}

/** The edits, taken as edits of the versions that were opened. */
export function onOpenedVersions(edits: Edits, copies: readonly StaleCopy[]): Edits {
  const opened = new Map(copies.map((copy) => [copy.opened.path, copy.opened]));
  const files = edits.base.files.map((file) => opened.get(file.path) ?? file);
  return { ...edits, base: new Snapshot(edits.base.config, files) };
}
