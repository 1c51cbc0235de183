import type { Inbox, InboxItem } from "../../src/index.js";
import type { Output } from "../terminal.js";
import { DATA_NOTICE, wordsOf } from "./brief.js";
import { oneLine, shortTime } from "./text.js";

function itemText({ kind, task, title, by, text, timestamp }: InboxItem, { colors }: Output): string {
  const what = oneLine(`${by ?? "Someone"} ${kind === "message" ? "writes" : "asks for a block"}`);
  const lead = `${kind === "message" ? what : colors.yellow(what)} ${colors.dim(shortTime(timestamp))}`.trimEnd();
  return [`${colors.bold(oneLine(task))}: ${oneLine(title)}`, `  ${lead}`, ...wordsOf(by, text)].join("\n");
}

export function renderInbox({ messages }: Inbox, out: Output): string {
  if (messages.length === 0) return "Nothing waits for an answer.";
  const answers = [
    messages.some(({ kind }) => kind === "message") && 'To answer: codifica message ID "text" --to ACTOR',
    messages.some(({ kind }) => kind === "block_request") && 'To block: codifica block ID --reason "why"',
  ];
  return [
    ...(messages.some(({ by, to }) => by !== "human" && to !== "human") ? [DATA_NOTICE] : []),
    ...messages.map((item) => itemText(item, out)),
    out.colors.dim(answers.filter(Boolean).join("\n")),
  ].join("\n\n");
}
