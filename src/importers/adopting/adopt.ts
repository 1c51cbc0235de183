/** Makes ledger tasks of foreign ones, so that the result keeps every rule. Each guess is reported. */

import type { Guess } from "../../api/index.js";
import type { Snapshot } from "../../format/snapshot.js";
import { agentName, isAgent, type Owner } from "../../model/actor.js";
import type { Place } from "../../model/errors.js";
import type { NewTask } from "../../model/fields.js";
import { checkSize, LIMITS } from "../../model/limits.js";
import { type Data, isBuild, isFinished, type Note, type Priority } from "../../model/task.js";
import type { Doubt, Foreign } from "../foreign.js";
import { isKeyed, type Keyed } from "../reading/item.js";
import { fold, priorityNamed, typeNamed } from "../vocabulary.js";
import { type ImportOrigin, importedBefore, type Named, nameAll } from "./identity.js";
import { type DependencyMap, type Resolve, resolver, untangle } from "./links.js";
import { handleOf, Standings } from "./standing.js";

/** Notes are for agents, so people's comments are written down under this name. */
const SCRIBE = "agent:import";

export interface Adoption {
  tasks: { task: NewTask; place: Place }[];
  /** Tasks that the ledger has already. */
  skipped: string[];
  guesses: Guess[];
}

export interface Terms extends ImportOrigin {
  /** Assignees who are people. */
  people: readonly string[];
  time: string;
}

export function adopt(snapshot: Snapshot, foreigners: readonly Foreign[], terms: Terms): Adoption {
  const named = nameAll(snapshot, foreigners, terms);
  const all = [...named.values()];
  const standings = new Standings(snapshot, terms.people);
  const fresh = all
    .filter(({ isNew }) => isNew)
    .map((each) => ({ ...each, task: taskFor(snapshot, each, standings, terms) }));
  link(fresh, resolver(snapshot, named, importedBefore(snapshot, terms)));
  return {
    tasks: fresh.map(({ task, foreign }) => ({ task, place: foreign.place })),
    skipped: all.filter(({ isNew }) => !isNew).map(({ id }) => id),
    guesses: all.flatMap(({ id, doubts, foreign }) => doubts.map((doubt) => guessOf(doubt, foreign.place, id))),
  };
}

export function guessOf(doubt: Doubt, place: Place, task?: string): Guess {
  return { code: "import-guess", ...doubt, ...(task !== undefined && { task }), ...place };
}

type Adopted = NewTask & Required<Pick<NewTask, "context">> & { imported: Keyed };

function taskFor(snapshot: Snapshot, named: Named, standings: Standings, terms: Terms): Adopted {
  const { foreign, id, key, doubts } = named;
  const standing = standings.of(foreign, doubts);
  const { state, owner } = standing;
  const title = filled(foreign.title.split("\n")).join(" ");
  const written = foreign.type ?? "";
  const isOurs = written !== "followup" && snapshot.knowsType(written);
  const type = isOurs ? written : (typeNamed(written) ?? "build");
  const priority = priorityOf(foreign, doubts);
  const acceptance = filled(foreign.acceptance);
  if (acceptance.length === 0 && isBuild(type) && !isFinished(state)) {
    acceptance.push(`Done as described: ${title}`);
    const hint = "Nobody could start it with none. `codifica edit ID --acceptance TEXT` sets better ones.";
    doubts.push({ message: "No acceptance criteria, so the title stands in.", hint });
  }
  const isUnderWay = state === "in_progress" || state === "to_be_tested";
  const { assignees = [] } = foreign;
  const unless = (ours: string, theirs: string | undefined): Data =>
    fold(theirs ?? ours) === fold(ours) ? null : (theirs ?? null);
  const own: Keyed = {
    format: terms.format,
    key,
    prefix: terms.prefix ?? null,
    status: unless(state, foreign.status),
    type: unless(type, foreign.type),
    priority: unless(priority, foreign.priority),
    assignees: assignees.map((name) => agentName(handleOf(name))).join() === agentName(owner) ? null : assignees,
    started_at: state === "todo" ? (foreign.startedAt ?? null) : null,
    blocked_reason: state === "blocked" ? null : (foreign.blockedReason ?? null),
  };
  const task: Adopted = {
    ...{ id, type, title, priority, acceptance, ...standing },
    description: foreign.description || null,
    checklist: filled(foreign.checklist),
    labels: [...new Set(foreign.labels)],
    context: {
      files: foreign.files ?? [],
      references: [],
      constraints: filled(foreign.constraints),
      notes: foreign.guidance || null,
    },
    allowed_paths: foreign.allowedPaths,
    claimed_at: state === "todo" ? null : (foreign.startedAt ?? (isUnderWay ? terms.time : null)),
    completed_at: isFinished(state) ? foreign.finishedAt : null,
    execution_notes: notesOf(foreign, owner),
    artifacts: foreign.artifacts,
    imported: withRest(own, foreign.rest),
  };
  const hint = "Shorten it in the source.";
  checkSize("This task", Buffer.byteLength(JSON.stringify(task)), LIMITS.taskBytes, hint, foreign.place);
  return task;
}

function filled(texts: readonly string[] = []): string[] {
  return texts.map((text) => text.trim()).filter(Boolean);
}

function priorityOf({ priority: written }: Foreign, doubts: Doubt[]): Priority {
  const priority = written === undefined ? "normal" : priorityNamed(written);
  const message = `The priority ${JSON.stringify(written)} is not known, so it is normal.`;
  if (!priority) doubts.push({ message, hint: "`codifica edit ID --priority P` changes that." });
  return priority ?? "normal";
}

function notesOf({ notes = [] }: Foreign, owner: Owner): Note[] {
  return notes
    .filter(({ text }) => text.trim())
    .map(({ author, text, summary, time }) => ({
      by: author === undefined && isAgent(owner) ? owner : SCRIBE,
      note: author === undefined ? text : `${handleOf(author)} wrote:\n${text}`,
      summary,
      timestamp: time,
    }));
}

/** Our keys, then the source's own. Empty values say nothing, and are left out. */
function withRest(own: Keyed, rest: Keyed): Keyed {
  const theirs = Object.entries(rest).map(([key, value]) => [Object.hasOwn(own, key) ? `source_${key}` : key, value]);
  const isEmpty = (value: Data): boolean => !value || Object.keys(isKeyed(value) ? value : [value].flat()).length === 0;
  return Object.fromEntries([...Object.entries(own), ...theirs].filter(([, value]) => !isEmpty(value as Data)));
}

/** Fills in dependencies and references. A dependency that can't be kept goes under `imported`. */
function link(fresh: readonly (Named & { task: Adopted })[], resolve: Resolve): void {
  const byId = new Map(fresh.map((each) => [each.id, each]));
  const known = (names: readonly string[] = []): Set<string> => new Set(names.flatMap((name) => resolve(name) ?? []));
  const drop = (id: string, name: string, why: string): void => {
    const { task, doubts } = byId.get(id) as (typeof fresh)[number];
    task.imported.dropped_dependencies = [task.imported.dropped_dependencies ?? [], name].flat();
    const hint = "It is kept under imported. `codifica edit ID --depends-on IDS` sets the right ones.";
    doubts.push({ message: `The dependency ${name} ${why}, and is left out.`, hint });
  };
  const [stated, implied]: [DependencyMap, DependencyMap] = [new Map(), new Map()];
  for (const { id, foreign, task } of fresh) {
    for (const name of new Set(foreign.dependsOn)) if (!resolve(name)) drop(id, name, "is missing");
    stated.set(id, known(foreign.dependsOn));
    if (task.state === "todo" || task.state === "blocked") implied.set(id, known(foreign.implied));
    task.context.references = [...known(foreign.related)];
  }
  for (const [from, to] of untangle(stated, implied)) drop(from, to, "would close a cycle");
  for (const { id, task } of fresh) task.depends_on = [...(stated.get(id) ?? [])];
}
