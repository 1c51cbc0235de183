import type { ReviewInput } from "../../api/index.js";
import { REVIEW_STATUSES, type Review, type ReviewStatus, type Task } from "../../model/task.js";
import { ID } from "../input.js";
import { planFor, requireHuman } from "../moving.js";
import type { Attachment, WriteOperation } from "../operation.js";
import { ATTACH } from "../recording.js";

export const review: WriteOperation<ReviewInput> = {
  summary: "Record your verdict on a task's work",
  examples: ['review FEAT-101 --status needs_work --note "The error page is blank" --attach blank.png --as human'],
  offered: { group: "decide", done: "Reviewed", board: ["id", "status", "note", "attach"] },
  fields: {
    id: ID,
    status: { type: "text", help: "the verdict", choices: REVIEW_STATUSES, required: true },
    note: { type: "texts", value: "text", help: "feedback; repeat it for more" },
    attach: ATTACH,
  },
  plan(writing, input) {
    const task = writing.snapshot.requireTask(input.id);
    requireHuman(writing, `review ${task.id}`, { task: task.id });
    const notes = [...(input.note ?? []), ...writing.attachments.map(linkTo)];
    const verdict: Review = {
      status: input.status as ReviewStatus,
      reviewer: "human",
      notes: notes.length > 0 ? notes : undefined,
      ...reviewStamp(task, writing.time),
    };
    return planFor(task.id, `review: ${input.status}`, { human_review: verdict });
  },
};

/** Ties a review to the submission that it follows. */
export function reviewStamp(task: Task, time: string): Review {
  return { recorded_at: time, submission: task.state_transitions.filter(({ to }) => to === "to_be_tested").length };
}

function linkTo({ path }: Attachment): string {
  const link = `[${path.slice(path.lastIndexOf("/") + 1)}](${path.replaceAll(" ", "%20")})`;
  return /\.(png|jpe?g|gif|webp|svg|avif)$/i.test(path) ? `!${link}` : link;
}
