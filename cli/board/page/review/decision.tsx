/** The two answers to submitted work. Each names the commit that is on the screen. */
import type { JSX } from "preact";
import type { Task } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { useKeys } from "../keys.js";
import { Icon } from "../parts/icons.js";
import { Verdict } from "../views/card.js";
import { count } from "../words.js";
import { useComments } from "./comments.js";

export function DecisionBar({ task, commit }: { task: Task; commit: string | undefined }): JSX.Element {
  const { id } = task;
  const { cards, openForm } = usePage();
  const written = useComments(id)[0].filter(({ text }) => text.trim()).length;
  const reviewed = cards.get(id)?.reviewed;
  const accept = (): void =>
    openForm({ command: "review", decision: "accept", task, preset: { id, commit, status: "pass" } });
  const requestChanges = (): void =>
    openForm({ command: "review", decision: "request_changes", task, preset: { id, commit, status: "needs_work" } });
  useKeys({ a: accept, r: requestChanges }, ".sheet");
  return (
    <footer class="decision">
      <p class="quiet">
        {reviewed && <Verdict status={reviewed} />}
        {written > 0 && `${count(written, "comment")} to send`}
        {written === 0 && commit && <span class="wide-only">Choose a line's number to comment on it.</span>}
      </p>
      <button type="button" class="button" onClick={requestChanges}>
        Request changes
      </button>
      <button type="button" class="button primary" onClick={accept}>
        <Icon name="check" />
        Accept
      </button>
    </footer>
  );
}
