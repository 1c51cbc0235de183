/** Brings a checkout up to date once its edits are published. */

import { join } from "node:path";
import { decodeFile, encodeFile, fileText, sameText } from "../format/encoding.js";
import { breakAt, withBreaks } from "../format/lines.js";
import { parseStateFile } from "../format/state-file.js";
import type { MergeLocalEdits } from "../git/git.js";
import { readPlainFile } from "../git/journal.js";
import { gitProgram } from "../git/open-git.js";
import { blobId } from "../git/repository.js";
import type { LedgerBranch } from "../ledger/branch.js";
import { catchUp, mergeEditsByTask } from "../ledger/checkout.js";
import type { Context } from "../ledger/context.js";
import { type Files, sharedBaseOf } from "../ledger/hand-edits.js";
import { mergeConfig } from "../merge/config.js";
import { mergeStateFiles } from "../merge/files.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { CodificaError } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import { sameData } from "../model/task.js";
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
  const converted = await convertedAmong(context, read);
  return (file) => {
    const { path, mine, theirs } = file;
    const name = context.fromRepository(path);
    const published = read.get(name);
    if (!published) return merge(file);
    // Bytes that aren't the file's are the staged ones.
    if (!readPlainFile(join(context.root, name))?.equals(mine)) {
      if (!edits.files.has(name)) return merge(file);
      if (name === CONFIG_FILE) return withStagedSettings(file, published);
      const staged = stagedBeyond(name, file.base, published, mine, config);
      return staged ? merge({ ...file, base: published, mine: staged }) : theirs;
    }
    if (!sameText(mine, published)) return merge({ ...file, base: published });
    return converted.has(name) ? styledLike(theirs, mine) : theirs;
  };
}

/** The published file with the edits that are only staged, if there are any. Where both edit one thing, the staged edit is an earlier draft. */
function stagedBeyond(
  path: string,
  base: Buffer,
  published: Buffer,
  staged: Buffer,
  config: Config,
): Buffer | undefined {
  if (sameText(staged, published)) return undefined;
  try {
    const merged = isStateFile(config, path) ? mergedState(path, base, published, staged) : undefined;
    return merged && !sameText(merged, published) ? merged : undefined;
  } catch (error) {
    if (error instanceof CodificaError) return undefined;
    throw error;
  }
}

function withStagedSettings({ base, mine, theirs }: Parameters<MergeLocalEdits>[0], published: Buffer): Buffer {
  try {
    const texts = { base: fileText(base), first: fileText(published), second: fileText(mine) };
    const staged = mergeConfig(texts, "first").text;
    if (sameData(JSON.parse(staged), JSON.parse(texts.first))) return theirs;
    return Buffer.from(mergeConfig({ base: texts.first, first: fileText(theirs), second: staged }, "first").text);
  } catch (error) {
    // A draft that isn't JSON has no settings to keep.
    if (error instanceof SyntaxError) return theirs;
    throw error;
  }
}

function mergedState(path: string, base: Buffer, published: Buffer, staged: Buffer): Buffer | undefined {
  const first = parseStateFile(path, published);
  const sides = {
    base: [parseStateFile(path, base, first)],
    first: [first],
    second: [parseStateFile(path, staged, first)],
  };
  return mergeStateFiles({ ...sides, like: "second", winner: "first" }).files.get(path);
}

/** The files that git stores with other line ends, or in another encoding, than they have on disk. */
async function convertedAmong({ git, prefix, working }: Context, files: Files): Promise<Set<string>> {
  const paths = [...files].flatMap(([path, bytes]) => (bytes?.includes(13) || bytes?.includes(0) ? path : []));
  const onDisk = paths.filter((path) => working.has(path) && !/["\n]/.test(path));
  const unconverted = new Set<string>();
  try {
    const input = onDisk.map((path) => `${prefix}${path}\n`).join("");
    const oids = input && (await gitProgram(git, "sync").line(["hash-object", "--stdin-paths"], { input }));
    for (const [at, oid] of oids ? oids.split("\n").entries() : []) {
      const path = onDisk[at] as string;
      if (oid === blobId(git.repository, files.get(path) as Buffer)) unconverted.add(path);
    }
  } catch {
    // Without git's word, each file keeps the form that its owner gave it.
  }
  return new Set(paths.filter((path) => !unconverted.has(path)));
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
