/**
 * Keeps users' text from acting on a forge. A code span isn't enough: a pull request's title and body may become a
 * commit's message, where the forge still follows closing keywords. So a zero-width space breaks each trigger.
 */

const BREAK = "\u200b";

const TRIGGERS = [
  // A mention.
  /@(?=[\p{L}\p{N}_"-])/gu,
  // A reference to an issue, which a closing keyword needs: by number, by address, or in an outside tracker.
  /[#!](?=\d)|\bGH-(?=\d)/gi,
  /\/(?:issues|pulls?|merge_requests|work_items)(?=\/)/gi,
  /\b(?:clos|fix|resolv|implement|reopen)[a-z]{0,3}:? (?=(?:issues? )?[a-z]\w{0,20}-\d)/gi,
  // An order to CI.
  /\[(?=(?:skip|no|ci|actions)[ _-](?:ci|skip|actions)\])/gi,
  // A trailer that the audit reads.
  /\bcodifica(?=-)/gi,
];

/** For a title. It is one line, so no part of it can start a line as a quick action or a trailer must. */
export function inertLine(text: string): string {
  const line = text.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, " ").trim();
  return TRIGGERS.reduce((result, trigger) => result.replace(trigger, `$&${BREAK}`), line);
}

/** For a body or a comment. The caller puts its own words or a list's marker before it. */
export function inertMarkdown(text: string): string {
  return inertLine(text)
    .replace(/[\\`*_[\]<>&~|$]/g, "\\$&")
    .replace(/^(?=[#+/=-]|\d+[.)])/, BREAK);
}

/** Cuts text to a number of UTF-16 units, and never inside a character. */
export function shortened(text: string, most: number): string {
  return text.length <= most ? text : `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}
