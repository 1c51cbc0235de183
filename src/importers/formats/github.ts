/** GitHub: the output of `gh issue list --json …`, with whichever fields were asked for. */
import type { Data } from "../../model/task.js";
import type { Foreign, Source } from "../foreign.js";
import { Item, isKeyed } from "../reading/item.js";
import { jsonRecords } from "../reading/json.js";
import { Markdown, pointsOf } from "../reading/markdown.js";
import { eachOf, fileIn } from "../reading/paths.js";
import { priorityNamed, stateNamed } from "../vocabulary.js";

const FIELDS = "Export with --json number,title,body,state,stateReason,labels,assignees,comments,closedAt,url.";
const CRITERIA = /^(acceptance( criteria)?|definition of done|done when)$/;
const WAITS = /^[-*>_ \t]{0,8}(?:depends on|blocked by)[*_: \t]{1,8}((?:#\d+(?:[, \t]|and){0,8})+)/gim;

export function readGitHub(source: Source): Foreign[] {
  const file = fileIn(source, ["issues.json"]);
  const issues = eachOf(source, jsonRecords(source.read(file), file), (record) => {
    const item = new Item(...record());
    if (item.peek("pull_request") === undefined) return readIssue(item);
    source.report({ message: "A pull request is left out.", hint: "Only issues become tasks." }, item.place);
    return [];
  });
  // gh lists the newest first, and the oldest should be offered first.
  const parents = new Map(issues.flat().flatMap(({ id, children }) => children.map((child) => [child, id])));
  return issues
    .flat()
    .map(({ children: _, ...issue }) => ({ ...issue, parent: issue.parent ?? parents.get(issue.id ?? "") }))
    .sort((a, b) => Number(a.id) - Number(b.id));
}

function readIssue(item: Item): Foreign & { children: string[] } {
  const id = item.required("number", FIELDS);
  if (!/^\d+$/.test(id)) item.refuse(`${JSON.stringify(id)} is not an issue's number.`, FIELDS);
  const body = item.text("body") ?? "";
  const labels = item.names("labels", "name");
  const status = item.text("state") ?? (item.peek("closed") === "true" ? "closed" : undefined);
  const isClosed = stateNamed(status ?? "") === "done";
  const dropped = isClosed && stateNamed(String(item.peek("stateReason"))) === "rejected";
  const blocker = labels.find((label) => /^([\w ]+[:/] ?)?(blocked|on[ -]hold)$/i.test(label));
  const criteria = /^#.*(acceptance|done)/im.test(body) ? new Markdown(body).sections(CRITERIA) : [];
  const written = [...body.matchAll(WAITS)].flatMap(([, numbers]) => numbers?.match(/\d+/g) ?? []);
  const linked = (key: string): string[] => numbersOf(item.take(key), item.peek("url"));
  const parent = numbersOf(item.peek("parent"), item.peek("url"));
  return {
    place: item.place,
    id,
    title: item.required("title", FIELDS),
    status,
    state: dropped ? "rejected" : blocker && !isClosed ? "blocked" : undefined,
    blockedReason: blocker && `Labelled ${blocker} on GitHub.`,
    type: item.names("issueType", "name")[0],
    priority: labels.map(priorityIn).find(Boolean),
    assignees: item.names("assignees", "login"),
    assigneesAre: "people",
    labels,
    description: body,
    acceptance: criteria.flatMap(({ text }) => pointsOf(text)),
    dependsOn: [...linked("blockedBy"), ...written],
    parent: parent[0],
    children: linked("subIssues"),
    finishedAt: item.time("closedAt"),
    notes: (Array.isArray(item.peek("comments")) ? item.items("comments") : []).map((comment) => ({
      // A deleted account has no login. With no author, the comment would pass for the assignee's own note.
      author: comment.names("author", "login")[0] ?? "A deleted account",
      text: comment.text("body") ?? "",
      time: comment.time("createdAt"),
    })),
    rest: item.rest(),
    doubts: status ? [] : [{ message: "The export has no state, so the issue is taken to be open.", hint: FIELDS }],
  };
}

/** `priority: high`, `prio/p1`, `high-priority`, `P0` and `urgent`, but not a bare `low` or `1`. */
function priorityIn(label: string): string | undefined {
  const word = label.replace(/\bprio(rity)?\b/i, "");
  return word !== label || /^(p\d|critical|urgent)$/i.test(label) ? priorityNamed(word) : undefined;
}

/** The issues that a field links to. One in another repository goes by its address, since its number is not ours. */
function numbersOf(links: Data | undefined, url: Data | undefined): string[] {
  const home = (address: string): string => address.replace(/(?<!\d)\d+$/, "");
  return [(isKeyed(links) ? links.nodes : undefined) ?? links ?? []]
    .flat()
    .filter((link) => isKeyed(link) && link.number)
    .map((link) => {
      const { number, url: address } = link as Record<string, Data>;
      return String(
        typeof address === "string" && typeof url === "string" && home(address) !== home(url) ? address : number,
      );
    });
}
