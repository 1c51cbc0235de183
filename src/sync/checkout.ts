/** Brings a checkout up to date once its edits are published. */

import { join } from "node:path";
import { decodeFile, encodeFile, sameText } from "../format/encoding.js";
import { breakAt, withBreaks } from "../format/lines.js";
import type { MergeLocalEdits } from "../git/git.js";
import { readPlainFile } from "../git/journal.js";
import { gitProgram } from "../git/open-git.js";
import { blobId } from "../git/repository.js";
import type { LedgerBranch } from "../ledger/branch.js";
import { catchUp, mergeEditsByTask } from "../ledger/checkout.js";
import type { Context } from "../ledger/context.js";
import { sharedBaseOf } from "../ledger/hand-edits.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { isStateFile } from "../model/paths.js";
import type { Edits } from "./edits.js";

/** A file's text, in the encoding and with the line ends of another. */
export function styledLike(bytes: Buffer, model: Buffer): Buffer {
  const { bytes: modelBytes, encoding } = decodeFile(model);
  const text = withBreaks(decodeFile(bytes).bytes.toString("latin1"), breakAt(modelBytes.toString("latin1")));
  return encodeFile({ bytes: Buffer.from(text, "latin1"), encoding });
}

/** Replaces each published file by the ledger's, and keeps whatever was typed into it meanwhile. */
export async function mergeAfterPublishing(
  context: Context,
  branch: LedgerBranch,
  edits: Edits | undefined,
  config: Config,
): Promise<MergeLocalEdits> {
  const merge = mergeEditsByTask(context, config);
  if (!edits || (await context.git.currentBranch()) !== branch.name) return merge;
  const read = new Map([...edits.mine.files.map(({ path, raw }) => [path, raw] as const), ...edits.files]);
  if (!read.has(CONFIG_FILE)) read.set(CONFIG_FILE, Buffer.from(edits.mine.config.text));
  const converted = new Set<string>();
  for (const [path, bytes] of read) {
    if (bytes && (edits.files.has(path) || read.size <= 20) && (await isConverted(context, path, bytes)))
      converted.add(path);
  }
  return (file) => {
    const { path, mine, theirs } = file;
    const name = context.fromRepository(path);
    const published = read.get(name);
    if (!published) return merge(file);
    // Bytes that aren't the file's are the staged ones, an earlier draft of what was published.
    if (!readPlainFile(join(context.root, name))?.equals(mine)) return theirs;
    if (!sameText(mine, published)) return merge({ ...file, base: published });
    return converted.has(name) ? styledLike(theirs, mine) : theirs;
  };
}

/** Whether git stores this file with other line ends or in another encoding than it has on disk. */
async function isConverted({ git, prefix }: Context, path: string, bytes: Buffer): Promise<boolean> {
  if (!bytes.includes(13) && !bytes.includes(0)) return false;
  try {
    const args = ["hash-object", "--stdin", `--path=${prefix}${path}`];
    return (await gitProgram(git, "sync").line(args, { input: bytes })) !== blobId(git.repository, bytes);
  } catch {
    // Without git's word, the file stays as its owner has it.
    return true;
  }
}

export interface CheckoutUpdate {
  up_to_date: boolean;
  replaced: string[];
}

/** Call it under the lock. */
export async function updateCheckout(
  context: Context,
  branch: LedgerBranch,
  tip: string,
  edits: Edits | undefined,
  mergeLocalEdits: MergeLocalEdits,
): Promise<CheckoutUpdate> {
  const { git } = context;
  const head = await git.ref("HEAD");
  const here = (await git.currentBranch()) === branch.name;
  let replaced = here && head && edits && branch.remote ? await supersededCommits(context, edits, head, tip) : [];
  if (replaced.length > 0 && (await git.moveBranch({ branch: branch.name, from: head, to: tip, mergeLocalEdits })))
    replaced = [];
  context.working.refresh();
  const ahead = here && (await sharedBaseOf(context, tip)).containsTip;
  if (branch.remote && !ahead) await catchUp(context, branch, tip, mergeLocalEdits);
  return { up_to_date: (await sharedBaseOf(context, tip)).containsTip, replaced };
}

/** The branch's unpushed commits, if they hold nothing but the edits that were published. */
async function supersededCommits(context: Context, edits: Edits, head: string, tip: string): Promise<string[]> {
  const { git } = context;
  if (head === tip || head === edits.commit || (await git.mergeBase(head, tip)) !== edits.commit) return [];
  const { config } = edits.mine;
  const isPublished = ({ path }: { path: string }): boolean => {
    const name = context.fromRepository(path);
    return name === CONFIG_FILE || name === config.engine.signers || isStateFile(config, name);
  };
  const commits = await git.log({ include: [head], exclude: [tip] });
  const nothingElse =
    commits.every(({ parents, changes }) => parents.length > 1 || (changes.length > 0 && changes.every(isPublished))) &&
    (await git.diff(edits.commit, head)).every(isPublished);
  return nothingElse ? commits.map(({ oid }) => oid) : [];
}
