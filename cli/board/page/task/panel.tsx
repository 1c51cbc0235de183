/** One task's page, which slides over the view. */
import type { JSX } from "preact";
import type { Finding, Task } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { useKeys } from "../keys.js";
import { useAnswer } from "../ledger.js";
import { Icon, PriorityIcon, StateIcon } from "../parts/icons.js";
import { Menu } from "../parts/menu.js";
import { Dialog } from "../parts/modal.js";
import { IconButton, Label, ProblemNote, Time, Who, WithCode } from "../parts/pieces.js";
import { go, href } from "../route.js";
import { capital, dollars, wordFor } from "../words.js";
import { TaskDetails } from "./details.js";
import { isWebLink } from "./markdown.js";

export function TaskPanel({ id, findings }: { id: string; findings: Finding[] }): JSX.Element {
  const { overview } = usePage();
  const { data: task, error } = useAnswer("task", id, overview.revision);
  const close = (): void => go({ task: null });
  return (
    <Dialog class="sheet" label={id} light onClose={close}>
      <header>
        <span class="sheet-id">{id}</span>
        {task && !overview.readOnly && <Actions task={task} />}
        <IconButton icon="close" label="Close" onClick={close} />
      </header>
      <div class="scroll" tabIndex={-1}>
        {error && <ProblemNote problem={error} />}
        {task && (
          <div key={id} class="task">
            <h1 dir="auto">{task.title}</h1>
            <Facts task={task} />
            <TaskDetails task={task} findings={findings.filter((finding) => finding.task === id)} />
          </div>
        )}
      </div>
    </Dialog>
  );
}

/** The moves that finish a reviewed task, each after the verdict that calls for it. */
const AFTER_VERDICT: Record<string, string> = { pass: "complete", needs_work: "rework", blocked: "block" };

function Actions({ task }: { task: Task }): JSX.Element {
  const { id, state, owner, messages } = task;
  const { overview, cards, openForm, openMove } = usePage();
  const { data: offers, error } = useAnswer("offers", id, overview.revision);
  const reviewed = cards.get(id)?.reviewed;
  const partner = messages.findLast(({ by }) => by !== "human")?.by ?? (owner.startsWith("agent:") ? owner : "");
  const edit = (): void => openForm({ command: "edit", task, preset: { id } });
  const review = (): void => openForm({ command: "review", task, preset: { id } });
  const message = (): void => openForm({ command: "message", task, preset: { id }, draft: { to: partner } });
  const block = offers?.find(({ to }) => to === "blocked");
  const next = reviewed && offers?.find(({ command, refusal }) => command === AFTER_VERDICT[reviewed] && !refusal);
  useKeys({ e: edit, r: review, m: message, b: block && (() => openMove(block, task)) }, ".sheet");
  const moves = (close: () => void): JSX.Element | JSX.Element[] =>
    offers
      ?.toSorted((a, b) => Number(a.refusal !== null) - Number(b.refusal !== null))
      .map((offer) => (
        <button
          key={offer.to}
          type="button"
          class={`move ${offer.refusal ? "refused" : ""}`}
          onClick={() => {
            close();
            openMove(offer);
          }}
        >
          <StateIcon state={offer.to} />
          <span>
            {offer.command && !offer.refusal ? wordFor(offer.command) : wordFor(offer.to)}
            <small>
              {offer.refusal ? (
                <WithCode text={offer.command ? offer.refusal.message : offer.refusal.hint} />
              ) : (
                `Moves it to ${wordFor(offer.to)}`
              )}
            </small>
          </span>
          {offer.refusal && <Icon name="lock" />}
        </button>
      )) ?? <p class="quiet">{error?.message ?? "Asking the rules…"}</p>;
  return (
    <div class="actions">
      <button type="button" class="button" aria-label="Edit" onClick={edit}>
        <Icon name="edit" />
        <span class="wide-only">Edit</span>
      </button>
      <button type="button" class="button" aria-label="Message" onClick={message}>
        <Icon name="message" />
        <span class="wide-only">Message</span>
      </button>
      <button
        type="button"
        class={`button ${state === "to_be_tested" && !reviewed ? "primary" : ""}`}
        aria-label="Review"
        onClick={review}
      >
        <Icon name="eye" />
        <span class="wide-only">Review</span>
      </button>
      {next && (
        <button type="button" class="button primary wide-only" onClick={() => openMove(next)}>
          {wordFor(next.command ?? "")}
        </button>
      )}
      <Menu class="moves" label="Move" items={moves} />
    </div>
  );
}

function Facts({ task }: { task: Task }): JSX.Element {
  const { id, state, owner, priority, type, labels, claimed_at, completed_at, file, line } = task;
  const cost = usePage().cards.get(id)?.cost;
  const work = task.state_transitions.findLast(({ provenance }) => provenance?.branch || provenance?.pull_request);
  const { branch, pull_request: pull } = work?.provenance ?? {};
  const codes = (items: string[]): JSX.Element[] | false =>
    items.length > 0 && items.map((item) => <code key={item}>{item}</code>);
  const facts = {
    State: [<StateIcon key="icon" state={state} />, wordFor(state)],
    Owner: <Who actor={owner} />,
    Priority: [<PriorityIcon key="icon" priority={priority} />, capital(priority)],
    Type: capital(type),
    Labels:
      labels.length > 0 &&
      labels.map((label) => (
        <a key={label} href={href({ label, task: null }, "board")}>
          <Label name={label} />
        </a>
      )),
    Claimed: claimed_at && <Time at={claimed_at} />,
    Finished: completed_at && <Time at={completed_at} />,
    Cost: cost !== undefined && dollars(cost),
    Branch: branch && <code>{branch}</code>,
    "Pull request":
      pull &&
      (isWebLink(pull) ? (
        <a class="link" href={pull} title={pull} target="_blank" rel="noreferrer">
          {pull.replace(/^.*?\/\//, "")}
        </a>
      ) : (
        pull
      )),
    Paths: codes(task.allowed_paths),
    Checks: codes(task.verify),
    Source: <span class="id">{`${file}:${line}`}</span>,
  };
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([name, value]) =>
          value && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
