/** Makes a write safe to repeat. Its commit records the caller's key, and a later call with that key finds it there. */
import { createHash } from "node:crypto";
import type { Commit } from "../git/git.js";
import { shallowCommits } from "../git/repository.js";
import { fail } from "../model/errors.js";
import { digest } from "../store/cache-folder.js";
import type { LedgerBranch } from "./branch.js";
import type { Chain } from "./chain.js";
import type { Context } from "./context.js";

const TRAILER = "Codifica-Op-Id: ";
const TRAILER_LINE = /^Codifica-Op-Id: ([0-9a-f]{32}) ([0-9a-f]{32})$/m;
/** How much of each key's hash the index keeps. A false match costs only a search of the history. */
const INDEXED_DIGITS = 10;

/** A caller's `--op-id`, for one call of a command. */
export interface OpId {
  key: string;
  /** A hash of the command, the actor and the input. */
  input: string;
  /** How many of the call's writes have taken the key. Most commands make one. */
  writes: number;
}

/** What one write's commit records of an op-id. Both are hashes, since a user's text never goes into a message. */
export interface OpStamp {
  key: string;
  input: string;
}

export function hashText(text: string | Buffer): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}

export function opTrailer({ key, input }: OpStamp): string {
  return `${TRAILER}${key} ${input}`;
}

/** The stamp for the call's next write, if the caller gave a key. `giveBack` is for a write that commits nothing. */
export function takeStamp({ options: { opId }, prefix }: Context): { stamp?: OpStamp; giveBack(): void } {
  if (!opId) return { giveBack() {} };
  const number = opId.writes++;
  return {
    stamp: { key: hashText(JSON.stringify([prefix, opId.key, number])), input: opId.input },
    giveBack() {
      if (opId.writes === number + 1) opId.writes--;
    },
  };
}

/** The commit, in the chain or below it, that has this stamp's key. Throws if that commit was made for other input. */
export async function findFirstCommit(
  context: Context,
  branch: LedgerBranch,
  { tip, head, opKeys }: Chain,
  stamp: OpStamp,
): Promise<Commit | undefined> {
  const { git } = context;
  if (!tip || !head) return undefined;
  if (git.isShallow()) await completeHistory(context, branch, tip);
  if (!opKeys.includes(stamp.key) && !(await keysUpTo(context, tip)).includes(indexed(stamp.key))) return undefined;
  const commits = await git.log({ include: [head], mentioning: TRAILER + stamp.key });
  const first = commits.find((commit) => stampOf(commit)?.key === stamp.key);
  if (first && stampOf(first)?.input !== stamp.input) {
    const message = `This --op-id was used in ${first.oid.slice(0, 8)}, with another command, actor or input.`;
    fail("op-id-reused", message, "Repeat that call exactly, or give this one a new key.", { commit: first.oid });
  }
  return first;
}

/** A shallow clone, as CI makes, can't tell whether a key was used before its history starts. */
async function completeHistory({ git }: Context, { remote, name }: LedgerBranch, tip: string): Promise<void> {
  const isCutOff = async (): Promise<boolean> => {
    for (const boundary of shallowCommits(git.repository))
      if ((await git.mergeBase(boundary, tip)) === boundary) return true;
    return false;
  };
  if (!(await isCutOff())) return;
  if (remote) await git.fetchHistory(remote, name);
  if (!(await isCutOff())) return;
  const message = "This clone's history is cut off, so it can't tell whether the --op-id was used before.";
  fail("history-shallow", message, "Run `git fetch --unshallow`.");
}

function stampOf({ message }: Commit): OpStamp | undefined {
  const [, key, input] = TRAILER_LINE.exec(message) ?? [];
  return key && input ? { key, input } : undefined;
}

/** The start of every key in the history of `tip`, and perhaps of others. */
interface KeyIndex {
  tip: string;
  keys: string;
}

function indexName({ prefix }: Context): string {
  return `op-ids-${digest(prefix)}`;
}

function indexed(key: string): string {
  return key.slice(0, INDEXED_DIGITS);
}

/** Searches only the commits that the index doesn't cover yet. */
async function keysUpTo(context: Context, tip: string): Promise<string> {
  const { git, cache } = context;
  const known = cache.read<KeyIndex>(indexName(context));
  if (known?.tip === tip) return known.keys;
  const search = async (exclude: string[]): Promise<string> => {
    const commits = await git.log({ include: [tip], exclude, mentioning: TRAILER });
    return commits.map((commit) => indexed(stampOf(commit)?.key ?? "")).join("");
  };
  // After a forced push, git may have removed the indexed commit.
  const added = known && (await search([known.tip]).catch(() => undefined));
  const keys = known && added !== undefined ? known.keys + added : await search([]);
  cache.write(indexName(context), { tip, keys });
  return keys;
}

/** Moves the index past a chain that has landed, which saves the next write a search. */
export function indexLandedKeys(context: Context, { tip, head, opKeys }: Chain): void {
  const known = opKeys.length > 0 ? context.cache.read<KeyIndex>(indexName(context)) : undefined;
  if (known && known.tip === tip)
    context.cache.write(indexName(context), { tip: head, keys: known.keys + opKeys.map(indexed).join("") });
}
