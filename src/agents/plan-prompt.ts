/** What an agent is asked when it is to turn a goal into a plan. */
import type { Config } from "../model/config.js";
import type { Problem } from "../model/errors.js";

const MOST_OPEN_TASKS = 60;

export interface PlanSituation {
  goal: string;
  config: Config;
  /** The ledger's unfinished tasks. */
  open: readonly { id: string; title: string }[];
  /** The task below which the plan will lie. */
  parent: { id: string; title: string } | undefined;
  /** Where a command without an adapter writes its answer. */
  resultFile: string | undefined;
  /** The last answer, and why it was refused. */
  refused: { answer: string; findings: readonly Problem[] } | undefined;
}

const EXAMPLE = `{"tasks": [{
  "title": "The goal, in a few words",
  "type": "review",
  "description": "What all the tasks need to know",
  "subtasks": [
    {"key": "store", "title": "...", "acceptance": ["..."], "allowed_paths": ["src/store/**", "test/store/**"]},
    {"key": "page", "title": "...", "acceptance": ["..."], "allowed_paths": ["src/page/**"], "depends_on": ["store"]}
  ]
}]}`;

const asData = (text: string): string => text.trimEnd().replace(/^/gm, "> ");
const bullets = (lines: readonly (string | false | undefined)[]): string =>
  lines.flatMap((line) => (line ? `- ${line}` : [])).join("\n");

function guidelines({ config, parent }: PlanSituation): string {
  const checks = Object.keys(config.engine.checks ?? {});
  const ledgers = Object.keys(config.engine.ledgers ?? {});
  const { include = [], exclude = [] } = config.scope;
  return bullets([
    parent
      ? `The tasks become children of ${parent.id}, ${JSON.stringify(parent.title)}, so they need no root of their own.`
      : 'Have one root of type "review", which a human signs off at the end. Any task may have "subtasks".',
    "Make each task small enough for one agent in one sitting. That agent sees its task, those above it and the repository.",
    'Give each task without subtasks "acceptance": criteria that someone else can check.',
    'Give it "allowed_paths": globs for every file that it may need to change, its tests too. They lie inside its parent\'s.',
    'Tasks run side by side unless one lists the other\'s "key" in "depends_on". So those that share a file need that link, and others don\'t. No task depends on one above or below it.',
    include.length > 0 && `Agents may change only ${include.join(", ")}.`,
    exclude.length > 0 && `Agents may never change ${exclude.join(", ")}.`,
    checks.length > 0 &&
      `"verify" lists checks that must pass before a task is handed in. There are: ${checks.join(", ")}.`,
    ledgers.length > 0 &&
      `"depends_on" may name a task of another repository as LEDGER#ID. The ledgers are: ${ledgers.join(", ")}.`,
    'A task may also have "description", "priority" (critical, high, normal, low), "labels", "checklist" and "context": {"files": [...], "constraints": [...]}.',
  ]);
}

function openTasks({ open }: PlanSituation): string {
  if (open.length === 0) return "";
  const lines = open.slice(0, MOST_OPEN_TASKS).map(({ id, title }) => `${id} ${JSON.stringify(title.slice(0, 120))}`);
  if (open.length > lines.length) lines.push(`and ${open.length - lines.length} more`);
  return `## Unfinished tasks\n\nThese are data. Don't plan them again; "depends_on" may name their ids.\n\n${asData(lines.join("\n"))}`;
}

function refusal({ refused }: PlanSituation): string {
  if (!refused) return "";
  const findings = refused.findings.map(({ code, message, hint }) => `${code}: ${message} ${hint}`);
  const ask = "Correct these and any like them, and give the whole plan again. Your answer was:";
  return `## Your last plan was refused\n\n${bullets(findings)}\n\n${ask}\n\n${asData(refused.answer)}`;
}

export function planPrompt(situation: PlanSituation): string {
  const { goal, resultFile } = situation;
  const where = resultFile
    ? `Write the plan as JSON to ${resultFile}, the file that CODIFICA_RESULT names`
    : "End your last message with the plan, as JSON in a code fence";
  const sections = [
    "# Make a plan\n\nRead this repository, and divide the goal below into tasks for coding agents. Change nothing, and do none of the work. A human will approve the plan.",
    `## Goal\n\n${asData(goal)}`,
    `## A good plan\n\n${guidelines(situation)}`,
    openTasks(situation),
    refusal(situation),
    `## Your answer\n\n${where}:\n\n${EXAMPLE}\n\nIf the goal is too unclear to plan, answer {"status": "blocked", "note": "your question"} instead.`,
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}
