/** Beads: the JSONL export, with an issue to a line. */

import { splitNames } from "../../format/field-reader.js";
import type { State } from "../../model/task.js";
import type { Doubt, Foreign, Source } from "../foreign.js";
import { summaryOf } from "../handoff.js";
import { Item } from "../reading/item.js";
import { jsonRecords } from "../reading/json.js";
import { pointsOf } from "../reading/markdown.js";
import { eachOf, fileIn } from "../reading/paths.js";
import { settingsIn } from "../reading/settings.js";

/** Beads blocks on these too, by rules that we have no form for. */
const GATES = ["conditional-blocks", "waits-for"];

/** The types that Beads keeps for its own running, and never offers as work. `types.infra` adds to them. */
const MACHINERY = ["gate", "message", "event", "agent", "role", "rig", "merge-request"];
/** The categories of a project's own statuses, in `status.custom`. */
const CATEGORIES: Record<string, State> = { active: "todo", wip: "in_progress", done: "done", frozen: "blocked" };

/** `notWork` says why Beads never offers it. */
type Issue = Foreign & { notWork?: string };

export function readBeads(source: Source): Foreign[] {
  const file = fileIn(source, [".beads/issues.jsonl", "issues.jsonl", ".beads/beads.jsonl", "beads.jsonl"]);
  const setting = settingsIn(source, [file.replace(/[^/\\]*$/, "config.yaml")]);
  const listed = (name: string): string[] => [setting(name) ?? []].flat().flatMap((each) => splitNames(String(each)));
  const categories = new Map(listed("status.custom").map((each) => each.split(":") as [string, string]));
  const machinery = [...MACHINERY, ...listed("types.infra")];
  const issues = eachOf(source, jsonRecords(source.read(file), file), (record) => {
    const item = new Item(...record());
    const kind = item.text("_type") ?? "issue";
    if (kind === "issue" && item.peek("status") !== "tombstone") {
      const notWork = whyNotWork(item, machinery);
      const issue = readIssue(item);
      return { ...issue, notWork, state: CATEGORIES[categories.get(issue.status ?? "") ?? ""] ?? issue.state };
    }
    const message = kind === "issue" ? "A deleted issue is left out." : `A ${kind} is no issue, and is left out.`;
    source.report({ message, hint: "It stays in the export." }, item.place);
    return [];
  }).flat();
  // The export is in the order of its hashed ids, and Beads offers the oldest first.
  const created = (issue: Foreign): number => Date.parse(String(issue.rest.created_at)) || 0;
  return withoutMachinery(source, issues).sort((a, b) => created(a) - created(b));
}

function whyNotWork(item: Item, machinery: string[]): string | undefined {
  const flag = ["is_template", "ephemeral", "wisp"].find((key) => item.peek(key) === "true");
  const type = String(item.peek("issue_type"));
  // Exports don't always mark a wisp, but its id does.
  if (flag || /-wisp-/.test(String(item.peek("id")))) return `marked ${flag ?? "wisp"}`;
  return machinery.includes(type) ? `of the type ${type}` : undefined;
}

/** A record that is no work stays only where open work waits for it or lies below it. It is then blocked. */
function withoutMachinery(source: Source, issues: Issue[]): Foreign[] {
  const isOpen = ({ status }: Issue): boolean => status !== "closed";
  const work = issues.filter((issue) => !issue.notWork && isOpen(issue));
  const needed = new Set(work.flatMap(({ dependsOn = [], parent }) => [...dependsOn, parent]));
  return issues.flatMap(({ notWork, ...issue }): Foreign | [] => {
    if (!notWork) return issue;
    if (needed.has(issue.id))
      return isOpen(issue) ? { ...issue, state: "blocked", blockedReason: `It is ${notWork} in Beads.` } : issue;
    source.report(
      { message: `A record ${notWork} is no work, and is left out.`, hint: "It stays in the export." },
      issue.place,
    );
    return [];
  });
}

function readIssue(item: Item): Foreign {
  const links = item.items("dependencies").map((link) => ({
    type: link.text("type") ?? link.text("dependency_type") ?? "blocks",
    id: link.text("depends_on_id") ?? link.text("id") ?? item.refuse("A dependency names no issue.", "Export again."),
  }));
  const blocks = ({ type }: { type: string }): boolean => type === "blocks" || GATES.includes(type);
  const doubts = links
    .filter(({ type }) => GATES.includes(type))
    .map(({ type }): Doubt => {
      const hint = "Check that it should start once that task is done.";
      return { message: `A ${type} link became a plain dependency.`, hint };
    });
  const [notes, reason, closedAt] = [item.text("notes"), item.text("close_reason"), item.time("closed_at")];
  const status = item.text("status") ?? "open";
  const notBefore = status === "closed" ? undefined : item.time("defer_until");
  const issue: Omit<Foreign, "rest"> = {
    place: item.place,
    id: item.required("id", "Check that this is a Beads export."),
    title: item.required("title"),
    status,
    ...(status === "open" &&
      item.peek("pinned") === "true" && { state: "blocked", blockedReason: "It is pinned in Beads." }),
    // With no date, a deferred issue waits for a human.
    ...(status === "deferred" && notBefore && { state: "todo" }),
    notBefore,
    type: item.text("issue_type"),
    priority: item.text("priority"),
    assignees: item.names("assignee"),
    labels: item.names("labels"),
    description: item.text("description"),
    guidance: item.text("design"),
    // Agents often pass the criteria in a shell's plain quotes, which leave \n as it is.
    acceptance: pointsOf(item.text("acceptance_criteria")?.replace(/\\n(?=[-*] |\d+\. )/g, "\n") ?? ""),
    dependsOn: links.filter(blocks).map(({ id }) => id),
    related: links.filter((link) => !blocks(link) && link.type !== "parent-child").map(({ id }) => id),
    parent: links.find(({ type }) => type === "parent-child")?.id,
    startedAt: item.time("started_at"),
    finishedAt: closedAt,
    notes: [
      ...(notes ? [{ text: notes }] : []),
      ...item.items("comments").map((comment) => ({
        author: comment.text("author") ?? "Someone",
        text: comment.text("text") ?? "",
        time: comment.time("created_at"),
      })),
      ...(reason ? [{ text: reason, summary: summaryOf(reason), time: closedAt }] : []),
    ],
    doubts,
  };
  const others = links.filter(({ type }) => type !== "blocks").map(({ type, id }) => `${type} ${id}`);
  return { ...issue, rest: { ...item.rest(), links: others } };
}
