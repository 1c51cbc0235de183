import type { Inbox, InboxItem, ReadOptions } from "../../api/index.js";
import type { Actor } from "../../model/actor.js";
import type { Message, Task } from "../../model/task.js";
import { openBlockRequest, unansweredMessages } from "../../model/task-facts.js";
import type { ReadOperation } from "../operation.js";

export const inbox: ReadOperation<ReadOptions, Inbox> = {
  summary: "List the messages that you haven't answered and, for a human, the block requests",
  examples: ["inbox --as builder", "inbox --as human"],
  offered: { group: "team", mcp: "find" },
  fields: {},
  atTip: true,
  answer({ snapshot, actor = "human" }) {
    const messages = snapshot.sound
      .filter(
        ({ reading: { facts } }) =>
          facts.rare?.awaiting?.includes(actor) || (actor === "human" && facts.rare?.requests_block),
      )
      .flatMap(({ reading }) => itemsFor(actor, snapshot.requireTask(reading.id)));
    return { messages: messages.sort((a, b) => Date.parse(a.timestamp ?? "0") - Date.parse(b.timestamp ?? "0")) };
  },
};

function itemsFor(to: Actor, task: Task): InboxItem[] {
  const item = (kind: InboxItem["kind"], { by, text, timestamp }: Message): InboxItem => ({
    ...{ kind, task: task.id, title: task.title },
    ...{ by: by ?? null, to, text: text ?? "", timestamp: timestamp ?? null },
  });
  const request = to === "human" ? openBlockRequest(task) : undefined;
  return [
    ...unansweredMessages(task).flatMap((message) => (message.to === to ? item("message", message) : [])),
    ...(request ? [item("block_request", { ...request, text: request.note })] : []),
  ];
}
