/** What a task's pull request says. Every piece of users' text goes through `inertLine` or `inertMarkdown`. */
import type { PullRequestText } from "../forge/forge.js";
import { inertLine, inertMarkdown, shortened } from "../forge/plain-text.js";
import { lastHandIn } from "../model/reviews.js";
import type { Task } from "../model/task.js";
import { factsOf } from "../model/task-facts.js";

/** Together these keep the body under GitHub's limit of 65,536 characters, escapes included. */
const MOST = { title: 200, description: 4000, criteria: 40, criterion: 500 };

function text(written: string, most: number): string {
  return inertMarkdown(shortened(written, most));
}

/** For a task that has been submitted. The title starts with the id, since a squash takes it for its subject. */
export function pullRequestText(task: Task): PullRequestText {
  const { id, title, description, acceptance, owner } = task;
  const checks = lastHandIn(task)?.provenance?.checks ?? [];
  const { summary } = factsOf(task);
  const criteria = acceptance.slice(0, MOST.criteria).map((each) => `- ${text(each, MOST.criterion)}`);
  if (acceptance.length > MOST.criteria) criteria.push(`- and ${acceptance.length - MOST.criteria} more`);
  const parts = [
    summary && `**Summary:** ${text(summary, MOST.criterion)}`,
    `**Task:** ${text(`${id}: ${title}`, MOST.criterion)}`,
    description && `**Description:** ${text(description, MOST.description)}`,
    criteria.length > 0 && `**Acceptance criteria:**\n\n${criteria.join("\n")}`,
    checks.length > 0 && `**Checks passed:** ${text(checks.join(", "), MOST.criterion)}`,
    `Submitted by ${text(owner, MOST.criterion)}. Requested changes and comments on lines go back to them.`,
  ];
  return { title: shortened(inertLine(`${id}: ${title}`), MOST.title), body: parts.filter(Boolean).join("\n\n") };
}
