/** What holds for the whole ledger, above every view: a lost server or remote, a checkpoint, halts. */
import type { JSX } from "preact";
import type { Problem } from "../../../src/index.js";
import { usePage } from "./context.js";
import { Icon } from "./parts/icons.js";
import { ProblemNote } from "./parts/pieces.js";
import { nameOf } from "./words.js";

export function Banners({ failure }: { failure: Problem | undefined }): JSX.Element | null {
  const { overview, openForm } = usePage();
  const { warnings, halted, readOnly } = overview;
  if (!failure && warnings.length === 0 && halted.length === 0) return null;
  const resume = (preset: Record<string, unknown>): JSX.Element | false =>
    !readOnly && (
      <button type="button" class="button" onClick={() => openForm({ command: "resume", preset })}>
        Resume
      </button>
    );
  return (
    <section class="banners" aria-label="Notices">
      {failure && <ProblemNote problem={failure} />}
      {warnings.map((warning) => (
        <ProblemNote key={warning.message} problem={warning} tone="amber">
          {warning.code === "review-required" && resume({ only: "checkpoint" })}
        </ProblemNote>
      ))}
      {halted.map(({ agent, reason }) => (
        <div key={agent} class="problem red">
          <Icon name="pause" />
          <p>
            <strong>{agent ? `${nameOf(agent)} is halted.` : "All agents are halted."}</strong> <bdi>{reason}</bdi>
          </p>
          {resume({ agent, only: "halt" })}
        </div>
      ))}
    </section>
  );
}
