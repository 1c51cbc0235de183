/** Turns what a forge says of a pull request into entries of `reviews`, and leaves out what a task has already. */
import type { ForgeCheck, ForgeReview, PullRequest } from "../../forge/forge.js";
import { shortened } from "../../forge/plain-text.js";
import { listOf } from "../../model/eligibility.js";
import { type ReviewEntry, sameData, type Task } from "../../model/task.js";

/** A brief has to stay readable, and the forge keeps the rest. */
const MOST = { characters: 4000, comments: 100, checks: 10 };

function clean(text: string): string {
  const printable = text.replace(/\r\n?/g, "\n").replace(/[^\P{Cc}\n\t]|\p{Cs}/gu, "");
  return shortened(printable.trim(), MOST.characters);
}

/** The reviews that ask for something. An approval settles what its author said up to then. */
export function openReviews(reviews: readonly ForgeReview[]): ForgeReview[] {
  const approvedAt = new Map<number, number>();
  for (const [at, { verdict, author }] of reviews.entries()) if (verdict === "approved") approvedAt.set(author.id, at);
  return reviews.filter(
    ({ author, verdict, comments }, at) =>
      at > (approvedAt.get(author.id) ?? -1) && (verdict === "changes-requested" || comments.length > 0),
  );
}

export function reviewFeedback({ url, author, verdict, text, comments }: ForgeReview): ReviewEntry {
  const deed = verdict === "changes-requested" ? "requested changes" : "commented";
  const kept = comments.slice(0, MOST.comments);
  const more = comments.length > kept.length ? ` The first ${kept.length} comments are here.` : "";
  return {
    source: url,
    status: "needs_work",
    notes: [clean(`${author.name} ${deed}.${more}\n${text}`)],
    comments: kept.map(({ path, line, text }) => ({ path: clean(path), line, text: clean(text) || "(empty)" })),
  };
}

/** Codifica's own jobs and status may be failing only for want of a review, which the owner can't mend. */
export function checkFeedback({ url, head }: PullRequest, checks: readonly ForgeCheck[]): ReviewEntry[] {
  const failed = checks.filter(({ name, state }) => state === "failed" && !/^codifica\b/i.test(name));
  return failed.slice(0, MOST.checks).map((check) => ({
    source: `${url}#check-${encodeURIComponent(clean(check.name))}`,
    status: "needs_work",
    commit: head,
    notes: [clean([`The check ${check.name} failed.`, check.url, check.description].filter(Boolean).join("\n"))],
  }));
}

export function conflictFeedback(url: string | undefined, commit: string, paths: readonly string[]): ReviewEntry {
  const note = `The branch conflicts with the default branch in ${listOf(paths, 20)}. Merge that in, and resolve them.`;
  return { source: url ? `${url}#conflict` : "git", status: "needs_work", commit, notes: [clean(note)] };
}

/** For a pull request that has ended, though its work is not on the default branch. */
export function endedFeedback({ url, state, base }: PullRequest, commit: string): ReviewEntry {
  const note =
    state === "closed"
      ? "The pull request was closed without a merge."
      : `The pull request was merged into ${base}, but the default branch doesn't have the change that was submitted.`;
  return { source: url, status: "blocked", commit, notes: [note] };
}

/** An entry is known by its source and its commit. Of a known one, only new comments are news. */
export function notYetRelayed(task: Task, entries: readonly ReviewEntry[]): ReviewEntry[] {
  return entries.flatMap((entry) => {
    const earlier = task.reviews.filter(({ source, commit }) => source === entry.source && commit === entry.commit);
    const known = earlier.flatMap(({ comments = [] }) => comments);
    // A comment's line moves as the branch does.
    const comments = (entry.comments ?? []).filter(
      ({ path, text }) => !known.some((each) => sameData([each.path, each.text], [path, text])),
    );
    if (earlier.length > 0 && comments.length === 0) return [];
    return { ...entry, comments: comments.length > 0 ? comments : undefined };
  });
}
