import type { JSX } from "preact";
import type { Task } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { Markdown, points } from "../task/markdown.js";

/** What approving a task would let an agent do, in full, under its row of the plan. */
export function Proposal({ task }: { task: Task }): JSX.Element {
  const { overview, openForm } = usePage();
  const { id, type, priority, description, acceptance, context } = task;
  const facts = Object.entries({
    Type: type === "build" ? [] : [type],
    Priority: priority === "normal" ? [] : [priority],
    After: task.depends_on,
    Paths: task.allowed_paths,
    Checks: task.verify,
  }).filter(([, values]) => values.length > 0);
  const action = (command: string, word: string): JSX.Element => (
    <button
      type="button"
      class="button"
      aria-label={`${word} ${id}`}
      onClick={() => openForm({ command, task, preset: { id } })}
    >
      {word}
    </button>
  );
  return (
    <div class="proposal">
      <div>
        {description && <Markdown text={description} />}
        {context.notes && <Markdown text={context.notes} />}
        {points([...acceptance, ...task.checklist, ...context.constraints])}
        {facts.length > 0 && (
          <p class="meta">
            {facts.map(([name, values]) => (
              <span key={name}>
                {name} <code>{values.join(", ")}</code>
              </span>
            ))}
          </p>
        )}
      </div>
      {!overview.readOnly && (
        <div class="item-actions">
          {action("edit", "Edit")}
          {action("reject", "Reject")}
        </div>
      )}
    </div>
  );
}
