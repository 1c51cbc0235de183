/** What a commit says about who made it: its trailers, its addresses, and whether it is a squash. */
import { asAgent } from "../model/actor.js";
import type { Origin } from "./change.js";

/** The parts of a git commit that `originOf` reads. */
export interface CommitHeader {
  message: string;
  author: { name: string; email: string; time: number };
  committer: { email: string; time: number };
  parents: readonly string[];
}

const TRAILER = /^(\s*)Codifica-(Actor|Task|Op): *(\S.*)$/i;
/** Lines that git and GitLab put in the message of a squash. */
const SQUASH_LINE = /^Squashed commit of the following:|^# This is a combination of|^See merge request \S*!\d+$/m;
/** The number of the pull request, which a forge adds to the subject of a squash. */
const SQUASH_SUBJECT = /\((#|!)\d+\)$/;
const FORGE_ADDRESS = /^noreply@(github|gitlab)\.com$/i;
/** The accounts of apps and tokens, as GitHub, GitLab and Gitea name them. */
const BOT_ADDRESS =
  /\[bot\]@|^\d+\+copilot@|^(noreply|actions?)@github\.com$|^((project|group)_\d+_bot|service_account_)|^teabot@gitea\.io$/i;
/** A forge gives a squash both its dates at once. A longer gap, in milliseconds, shows a rebase or an amend. */
const MOST_DELAY = 10_000;

/** The whole body is scanned, indented lines too, because git's own trailer parser sees only a squash's last block. */
export function originOf({ message, author, committer, parents }: CommitHeader): Origin {
  const [subject = "", ...body] = message.split("\n");
  const named: Origin["named"] = [];
  let operations = 0;
  let indented = false;
  for (const line of body) {
    const [, indent, key, value = ""] = TRAILER.exec(line.trimEnd()) ?? [];
    if (key === undefined) continue;
    indented ||= indent !== "";
    if (/^op$/i.test(key)) operations++;
    else if (/^task$/i.test(key)) named.at(-1)?.tasks.push(value);
    else named.push({ actor: /^human$/i.test(value) ? "human" : asAgent(value), tasks: [] });
  }
  const marked = SQUASH_LINE.test(message) || SQUASH_SUBJECT.test(subject);
  const squash = parents.length < 2 && (marked || indented || operations > 1 || named.length > 1);
  const bot = BOT_ADDRESS.test(author.email) || /\[bot\]$/i.test(author.name);
  return {
    named,
    byHand: squash || operations === 0,
    email: author.email,
    committer: committer.email,
    subject,
    squash,
    replayed: committer.time - author.time > MOST_DELAY,
    bot,
    web: FORGE_ADDRESS.test(committer.email) && !bot && !squash && parents.length < 2,
  };
}
