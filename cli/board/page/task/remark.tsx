/** Things that somebody said about a task: notes, messages and reviews. */
import type { ComponentChildren, JSX } from "preact";
import type { ReviewEntry, Task } from "../../../../src/index.js";
import { Time, Who } from "../parts/pieces.js";
import { CommentList } from "../review/comment-list.js";
import { Verdict } from "../views/card.js";
import { dollars, nameOf } from "../words.js";
import { Markdown } from "./markdown.js";

interface RemarkProps {
  by: string | null | undefined;
  time: string | null | undefined;
  tag?: ComponentChildren;
  children: ComponentChildren;
}

export function Remark({ by, time, tag, children }: RemarkProps): JSX.Element {
  return (
    <article class="remark">
      <header>
        <Who actor={by} />
        {tag}
        <Time at={time} />
      </header>
      {children}
    </article>
  );
}

function oldestFirst(remarks: JSX.Element[]): JSX.Element[] {
  const timeOf = ({ props }: JSX.Element): number => Date.parse(props.time) || 0;
  return remarks.sort((a, b) => timeOf(a) - timeOf(b));
}

export function notesAndMessagesOf({ execution_notes: notes, messages }: Task): JSX.Element[] {
  const noted = notes.map(({ by, note, summary, request, cost_usd: cost, timestamp }, index) => {
    const tag = (
      <>
        {request === "block" && <span class="chip red">Asks for a block</span>}
        {cost !== undefined && <small>{dollars(cost)}</small>}
      </>
    );
    return (
      <Remark key={`note ${index}`} by={by} time={timestamp} tag={tag}>
        {summary && (
          <p class="summary" dir="auto">
            {summary}
          </p>
        )}
        {note && note !== summary && <Markdown text={note} />}
      </Remark>
    );
  });
  const said = messages.map(({ by, to, text, timestamp }, index) => (
    <Remark
      key={`message ${index}`}
      by={by}
      time={timestamp}
      tag={<span class="chip blue">To {nameOf(to ?? "all")}</span>}
    >
      <Markdown text={text ?? ""} />
    </Remark>
  ));
  return oldestFirst([...noted, ...said]);
}

/** The latest verdict, and all that came before it with their evidence. */
export function reviewsOf({ reviews, human_review: latest }: Task): JSX.Element[] {
  const all: ReviewEntry[] = latest ? [...reviews, { ...latest, by: "human", timestamp: latest.recorded_at }] : reviews;
  const remarks = all.map(({ by, status, notes, comments, commit, source, timestamp }, index) => {
    const tag = (
      <>
        {status && <Verdict status={status} />}
        {source && <span class="chip">Relayed from the forge</span>}
        {commit && <small>{commit.slice(0, 7)}</small>}
      </>
    );
    return (
      <Remark key={index} by={by} time={timestamp} tag={tag}>
        {notes?.map((note, index) => (
          <Markdown key={index} text={note} />
        ))}
        <CommentList comments={comments} />
      </Remark>
    );
  });
  return oldestFirst(remarks);
}
