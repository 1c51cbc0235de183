/** What a form says above its fields: what the write will do, and what the person is answering. */
import type { JSX } from "preact";
import type { Task } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { TaskLink } from "../parts/pieces.js";
import { CommentList } from "../review/comment-list.js";
import { useComments } from "../review/comments.js";
import { Markdown } from "../task/markdown.js";
import { Remark } from "../task/remark.js";
import { nameOf } from "../words.js";
import type { FormRequest } from "./request.js";

const MOST_PROPOSALS = 50;

export function Preamble({ request, task }: { request: FormRequest; task: Task | undefined }): JSX.Element | null {
  const { command, decision, preset = {}, proposals } = request;
  if (proposals) {
    return (
      <div>
        <p class="quiet">Agents may claim these once they are approved.</p>
        {proposals.slice(0, MOST_PROPOSALS).map(({ id }) => (
          <TaskLink key={id} id={id} plain />
        ))}
        {proposals.length > MOST_PROPOSALS && <p class="quiet">And {proposals.length - MOST_PROPOSALS} more.</p>}
      </div>
    );
  }
  if (command === "resume")
    return (
      <p class="quiet">
        This lifts {preset.only === "checkpoint" ? "the checkpoint" : "this halt"}, and no other halt.
      </p>
    );
  if (command === "unlock") return <p class="quiet">Agents may change these files again.</p>;
  if (!task) return null;
  if (command === "claim") return <p class="quiet">You become its owner, and it is in progress.</p>;
  if (command === "message") return <Questions task={task} answers={preset.answers} />;
  if (command === "reclaim") return <LastWord task={task} />;
  if (decision === "accept" || decision === "request_changes") return <Decision request={request} task={task} />;
  return preset.take ? <p class="quiet">This takes the task from {nameOf(task.owner)}.</p> : null;
}

/** Every open question on the task, in full. */
function Questions({ task, answers }: { task: Task; answers: unknown }): JSX.Element | null {
  const needs = usePage().needs.get(task.id) ?? [];
  const questions = needs.filter(({ kind }) => kind === "messages" || kind === "block_requests");
  if (questions.length === 0) return null;
  const tagOf = (message: number | undefined): JSX.Element | null => {
    if (message === undefined) return null;
    // A message that names no question answers them all.
    const isAnswered = answers === undefined || answers === message;
    return isAnswered ? <span class="chip blue">You are answering this</span> : <span class="chip">Stays open</span>;
  };
  return (
    <div>
      {questions.map(({ by, time, text, message }) => (
        <Remark key={message ?? "block"} by={by} time={time} tag={tagOf(message)}>
          <Markdown text={text ?? ""} />
        </Remark>
      ))}
    </div>
  );
}

/** The holder's latest note or message, which shows whether it is still at work. */
function LastWord({ task }: { task: Task }): JSX.Element | null {
  const notes = task.execution_notes.map(({ by, note, timestamp }) => ({ by, text: note, timestamp }));
  const last = [...notes, ...task.messages]
    .filter(({ by }) => by === task.owner)
    .sort((a, b) => (a.timestamp ?? "").localeCompare(b.timestamp ?? ""))
    .at(-1);
  if (!last) return null;
  return (
    <Remark by={last.by} time={last.timestamp} tag={<span class="chip">Last word</span>}>
      <Markdown text={last.text ?? ""} />
    </Remark>
  );
}

function Decision({ request: { decision, preset }, task }: { request: FormRequest; task: Task }): JSX.Element {
  const [comments, setComments] = useComments(task.id);
  const commit = preset?.commit as string | undefined;
  return (
    <div>
      <p class="quiet">
        {decision === "accept" ? "You pass " : "You ask for changes to "}
        {commit ? <code>{commit.slice(0, 7)}</code> : "this work"}
        {decision === "accept"
          ? "."
          : `. The task goes back to ${nameOf(task.owner)}, with what you write in its brief.`}
      </p>
      <CommentList
        comments={comments.filter(({ text }) => text.trim())}
        onDelete={(comment) => setComments(comments.filter((each) => each !== comment))}
      />
    </div>
  );
}
