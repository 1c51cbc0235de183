/** Refuses edits that look like accidents. A task that is cleanly deleted is none. */
import { fileText } from "../format/encoding.js";
import { lineAt } from "../format/lines.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Entry, StateFile } from "../format/state-file.js";
import { CONFIG_FILE } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { type Code, fail, type Place, type Problem } from "../model/errors.js";
import { sameData } from "../model/task.js";
import { changedEntries } from "../rules/changed-entries.js";
import type { Edits } from "./edits.js";

/** Deleting this many tasks at once needs `--force`, if they are half of the ledger or more. */
const MANY = 5;

export function refuseAccident(code: Code, message: string, cure: string, place: Place): never {
  return fail(code, message, `Nothing was published. ${cure}\nIf you do mean it, add --force.`, place);
}

/** The ids that the edits would take out of the ledger, by the file that they were in. */
type Lost = Map<string, string[]>;

export function lostTasks({ base, mine, files }: Edits, tip: Snapshot): Lost {
  const lost: Lost = new Map();
  for (const { reading, file } of changedEntries(base, mine).gone) {
    const { id } = reading;
    // A file that the configuration no longer names wasn't edited.
    if (id === undefined || mine.entry(id) || !tip.entry(id) || !files.has(file.path)) continue;
    if (!lost.has(file.path)) lost.set(file.path, []);
    lost.get(file.path)?.push(id);
  }
  return lost;
}

/** Refuses tasks that are lost to an empty file, or to something that keeps their text from being read. */
export function refuseHiddenTasks({ base, mine, files }: Edits, lost: Lost): void {
  for (const [path, ids] of lost) {
    const file = mine.file(path);
    if (file) refuseIfEmpty(file, ids);
  }
  const ids = new Set([...lost.values()].flat());
  for (const path of ids.size > 0 ? files.keys() : []) {
    const file = mine.file(path);
    if (file) refuseIfUnread(file, ids, base);
  }
}

export function refuseMassDeletion(lost: Lost, tip: Snapshot): void {
  const ids = [...lost.values()].flat();
  if (ids.length < MANY || ids.length * 2 < tip.entries.length) return;
  const message = `This would delete ${ids.length} of the ledger's ${tip.entries.length} tasks: ${listOf(ids)}.`;
  const [file] = lost.keys();
  refuseAccident("task-deleted", message, "`git diff` shows what went, and `git restore` brings it back.", { file });
}

function refuseIfEmpty({ raw, path }: StateFile, ids: string[]): void {
  if (fileText(raw).replaceAll("\0", "").trim() !== "") return;
  const message = `${path} is empty, so this would delete ${listOf(ids)}.`;
  refuseAccident("task-deleted", message, `\`git restore ${path}\` brings it back.`, { file: path });
}

const ID_LINE = /(?:^[ \t>*-]{0,40}|[{,] ?)["']?id["']? ?: *["']?([^\s"',}]+)/gim;

function refuseIfUnread(file: StateFile, ids: Set<string>, base: Snapshot): void {
  const text = fileText(file.raw).replace(/<!--.*?(?:-->|$)/gs, (comment) => comment.replace(/[^\n]/g, " "));
  const found = [...text.matchAll(ID_LINE)].filter(([, id = ""]) => ids.has(id));
  const [first] = found;
  // A broken task's own error says more.
  if (!first || file.entries.some((entry) => isNewlyBroken(entry, base))) return;
  const flaw = file.flaws.find(({ unread, code }) => unread || code === "syntax");
  const names = listOf([...new Set(found.map(([, id = ""]) => id))]);
  const message = `${file.path} still has the text of ${names}, but that text is no longer read. Publishing it would be a deletion.`;
  const cure = flaw ? `${flaw.message} ${flaw.hint}` : "Check its indent, and that its block opens with ```yaml.";
  refuseAccident("task-deleted", message, cure, { file: file.path, line: flaw?.line ?? lineAt(text, first.index) });
}

function isNewlyBroken({ reading: { id, facts } }: Entry, base: Snapshot): boolean {
  const old = id === undefined ? undefined : base.entry(id);
  return !facts && id !== undefined && (!old || old.reading.facts !== undefined);
}

/** A halt or a lock that is dropped beside other changes is easily missed, and is what an old copy of the settings does. */
export function liftedRestraint({ base, mine, files }: Edits, tip: Snapshot): Problem | undefined {
  if (!files.has(CONFIG_FILE)) return undefined;
  const lifted = (["halted", "locks"] as const).find((key) => {
    const [before = 0, after = 0, atTip = 0] = [base, mine, tip].map(({ config }) => config.engine[key]?.length);
    return after < before && after < atTip;
  });
  const rest = ({ config }: Snapshot): unknown => {
    const { engine, ...others } = JSON.parse(config.text);
    return { ...others, engine: { ...engine, halted: null, locks: null } };
  };
  if (!lifted || sameData(rest(base), rest(mine))) return undefined;
  return {
    code: "edit-conflict",
    message: `Besides its other changes, your ${CONFIG_FILE} drops an entry of engine.${lifted}.`,
    hint: `If it was saved from an old copy, set that again with \`codifica ${lifted === "halted" ? "halt" : "lock"}\`.`,
    file: CONFIG_FILE,
  };
}
