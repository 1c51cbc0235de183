import type { Inbox, InboxItem, ReadOptions } from "../../api/index.js";
import type { Actor } from "../../model/actor.js";
import { feedbackOf, objectionsTo, reviewerOf } from "../../model/reviews.js";
import type { Message, ReviewEntry, Task } from "../../model/task.js";
import { openBlockRequest, type TaskFacts, unansweredMessages } from "../../model/task-facts.js";
import type { ReadOperation } from "../operation.js";

export const inbox: ReadOperation<ReadOptions, Inbox> = {
  summary: "List the messages and reviews that you haven't answered and, for a human, the block requests",
  examples: ["inbox --as builder", "inbox --as human"],
  offered: { group: "team", mcp: "find" },
  fields: {},
  atTip: true,
  answer({ snapshot, actor = "human" }) {
    const messages = snapshot.sound
      .filter(({ reading: { facts } }) => mayHaveItems(actor, facts))
      .flatMap(({ reading }) => itemsFor(actor, snapshot.requireTask(reading.id)));
    return { messages: messages.sort((a, b) => Date.parse(a.timestamp ?? "0") - Date.parse(b.timestamp ?? "0")) };
  },
};

function mayHaveItems(to: Actor, { rare, owner }: TaskFacts): boolean {
  if (!rare) return false;
  if (rare.awaiting?.includes(to)) return true;
  return to === "human"
    ? rare.requests_block === true || rare.objection !== undefined
    : owner === to && rare.objection !== undefined;
}

/** `needs_work` is for the task's owner, and anyone else's `blocked` is for a human. */
function reviewsFor(to: Actor, task: Task): Message[] {
  const isFor = ({ status, by, source }: ReviewEntry): boolean =>
    status === "needs_work" ? task.owner === to : to === "human" && (by !== "human" || source !== undefined);
  return (task.state === "to_be_tested" ? objectionsTo(task) : []).filter(isFor).map((review) => ({
    by: reviewerOf(review),
    text: [`Review: ${review.status}`, ...feedbackOf(review)].join("\n"),
    timestamp: review.timestamp,
  }));
}

function itemsFor(to: Actor, task: Task): InboxItem[] {
  const item = (kind: InboxItem["kind"], { by, text, timestamp }: Message): InboxItem => ({
    kind,
    task: task.id,
    title: task.title,
    by: by ?? null,
    to,
    text: text ?? "",
    timestamp: timestamp ?? null,
  });
  const request = to === "human" ? openBlockRequest(task) : undefined;
  const messages = unansweredMessages(task).filter((message) => message.to === to);
  // One question needs no number to be told from others.
  const numberOf = (message: Message): object =>
    messages.length > 1 ? { number: task.messages.indexOf(message) + 1 } : {};
  return [
    ...messages.map((message) => ({ ...item("message", message), ...numberOf(message) })),
    ...reviewsFor(to, task).map((review) => item("review", review)),
    ...(request ? [item("block_request", { ...request, text: request.note })] : []),
  ];
}
