/** Who did what and when, as git history has it. */

import type { LedgerEvent, ReadOptions } from "../api/index.js";
import type { Commit } from "../git/git.js";
import { shallowCommits } from "../git/repository.js";
import type { Context } from "../ledger/context.js";
import type { Actor } from "../model/actor.js";
import { CONFIG_FILE } from "../model/config.js";
import { listOf } from "../model/eligibility.js";
import { feedbackOf } from "../model/reviews.js";
import { isoTime } from "../model/time.js";
import type { Act, TaskAct } from "../rules/change.js";
import { originOf } from "../rules/origin.js";
import { Claimants } from "./claimants.js";
import { History } from "./history.js";
import { PublishedTips } from "./published.js";
import type { Range } from "./range.js";
import { type CommitStep, StepReader } from "./steps.js";

/** What happened after the commit `from`, up to `to`. */
export function eventsBetween(context: Context, from: string | undefined, to: string): Promise<LedgerEvent[]> {
  return eventsIn(context, { include: [to], exclude: from ? [from] : [] }, { offline: true });
}

/** Oldest first. `id` and `since` spare reading commits that can't matter. */
export async function eventsIn(
  context: Context,
  range: Range,
  options: ReadOptions & { id?: string; since?: string },
): Promise<LedgerEvent[]> {
  const { id, since = "" } = options;
  const commits = await context.git.log(range);
  const shallow = shallowCommits(context.git.repository);
  if (commits.some(({ oid }) => shallow.has(oid))) {
    context.warn({
      code: "history-shallow",
      message: "This clone is shallow, so older events are missing.",
      hint: "`git fetch --unshallow` brings them.",
    });
  }
  const wanted = commits.filter(
    (commit) => !shallow.has(commit.oid) && isoTime(commit.committer.time) >= since && mayConcern(commit, id),
  );
  const events: LedgerEvent[] = [];
  const reader = new StepReader(new History(context, commits), new PublishedTips(context, options));
  const claimants = new Claimants(reader);
  for await (const step of reader.readAll(wanted, "Reading history")) {
    for (const event of eventsOf(step, await claimants.workerOf(step)))
      if ((id === undefined || event.task === id) && event.time >= since) events.push(event);
  }
  // Branches that never met, such as code and a ledger's own, have no order but time.
  return range.include.length > 1 ? events.sort((a, b) => (a.time < b.time ? -1 : a.time > b.time ? 1 : 0)) : events;
}

function mayConcern(commit: Commit, id: string | undefined): boolean {
  const { byHand, named } = originOf(commit);
  return (
    id === undefined ||
    byHand ||
    named.length === 0 ||
    named.some(({ tasks }) => tasks.length === 0 || tasks.includes(id))
  );
}

type Details = Pick<LedgerEvent, "kind" | "from" | "to" | "fields" | "text">;

function eventsOf({ commit, change, acts, starts }: CommitStep, worker: Actor | undefined): LedgerEvent[] {
  const { byHand, subject, squash } = change.origin;
  const event = (
    act: Pick<Act, "actor">,
    task: string | undefined,
    { kind, ...details }: Details,
    recorded?: string,
  ): LedgerEvent => ({
    kind,
    // A squash is later than the moves that it holds.
    time: (squash && recorded) || isoTime(commit.author.time),
    actor: act.actor ?? null,
    task: task ?? null,
    commit: commit.oid,
    author: `${commit.author.name} <${commit.author.email}>`,
    by_hand: byHand,
    ...Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined)),
  });
  const events: LedgerEvent[] = [];
  const edits = new Map<string, string[]>();
  for (const act of acts) {
    if (act.kind === "path" || act.kind === "record") continue;
    const { id } = act.task;
    if (act.kind === "edit") {
      // Artifacts that come with a note or a move are part of it.
      if (
        act.field === "artifacts" &&
        acts.some((other) => (other.kind === "note" || other.kind === "move") && other.task.id === id)
      )
        continue;
      if (!edits.has(id)) events.push(event(act, id, { kind: "edit", fields: edits.set(id, []).get(id) }));
      edits.get(id)?.push(act.field);
    } else
      events.push(
        event(act, id, detailsOf(act, byHand ? subject : undefined), "entry" in act ? act.entry?.timestamp : undefined),
      );
  }
  const paths = acts.filter((act) => act.kind === "path");
  const config = paths.find(({ path }) => path === CONFIG_FILE);
  if (config) events.unshift(event(config, undefined, { kind: "config", text: subject?.replace(/^codifica: /, "") }));
  const [work] = paths;
  if (work?.facts && (byHand || paths.length === acts.length) && !starts) {
    events.push(
      event({ actor: worker }, work.facts.id, {
        kind: "work",
        text: `${subject} (${listOf(
          paths.map(({ path }) => path),
          3,
        )})`,
      }),
    );
  }
  return events;
}

/** By hand, the commit's subject stands in for a missing reason. */
function detailsOf(act: Exclude<TaskAct, { kind: "edit" | "record" }>, subject: string | undefined): Details {
  if (act.kind === "verdict")
    return { kind: "review", text: [act.entry.status ?? "evidence", ...feedbackOf(act.entry)].join(": ") };
  const { kind, task } = act;
  switch (act.kind) {
    case "move": {
      const reason = act.entry?.reason ?? (act.to === "blocked" ? task.blocked_reason : null);
      return { kind, from: act.from, to: act.to, text: reason ?? (act.move?.needs === "reason" ? subject : undefined) };
    }
    case "note":
      return { kind, text: act.entry.summary ?? act.entry.note, ...(act.entry.request && { fields: ["request"] }) };
    case "message":
      return { kind, to: act.entry.to, text: act.entry.text };
    case "review":
      return { kind, text: [task.human_review?.status ?? "removed", ...(task.human_review?.notes ?? [])].join(": ") };
    case "rewrite":
      return { kind, fields: [act.field] };
    default:
      return { kind, text: task.title };
  }
}
