/** Reads what was edited in the caller's checkout, and against what. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { sameText } from "../format/encoding.js";
import { Snapshot } from "../format/snapshot.js";
import { busyWith } from "../git/repository.js";
import type { LedgerBranch } from "../ledger/branch.js";
import type { Context } from "../ledger/context.js";
import { type Files, holdsPointerOnly, lastPublished, sharedBaseOf } from "../ledger/hand-edits.js";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";

export interface Edits {
  /** The commit that the edits were made on, and its ledger. */
  commit: string;
  base: Snapshot;
  mine: Snapshot;
  /** The checkout's ledger when `sync` last published from it, if that left it behind. */
  published: Snapshot | undefined;
  /** The files that differ from the base: state files, the configuration and its list of signers. */
  files: Files;
  /** The list of signers that the edit started from, where that was edited. */
  oldSigners: Buffer | undefined;
}

/** `undefined` for a checkout that holds no version of the ledger. Call it under the lock. */
export async function readEdits(context: Context, branch: LedgerBranch, tip: string): Promise<Edits | undefined> {
  const { git, snapshots, working, checkoutConfig: config } = context;
  if (!config) return undefined;
  refuseIfBusy(context, branch);
  const head = await git.ref("HEAD");
  const pointerOnly = await holdsPointerOnly(context);
  if (pointerOnly) warnOfCopies(context, branch, working.statePaths(config));
  // A branch that shares no ledger with the tip can still have edits that aren't committed.
  const shared = pointerOnly ? undefined : (await sharedBaseOf(context, tip)).base;
  const commit = shared && (await snapshots.manifest(shared)) ? shared : head;
  const manifest = commit ? await snapshots.manifest(commit) : undefined;
  if (!commit || !manifest) return undefined;
  const base = new Snapshot(manifest.config, await snapshots.stateFiles(manifest.oids));
  const onDisk = pointerOnly ? new Snapshot(config, []) : await snapshots.inWorkingTree(config);

  const files: Files = new Map();
  const old = new Map(base.files.map(({ path, raw }) => [path, raw]));
  old.set(CONFIG_FILE, Buffer.from(base.config.text));
  const { signers } = config.engine;
  const signersInBase = signers === undefined ? undefined : await snapshots.readAt(commit, signers);
  if (signers && signersInBase) old.set(signers, signersInBase);
  for (const path of [...onDisk.files.map((file) => file.path), CONFIG_FILE, ...(signers ? [signers] : [])]) {
    const [now, was] = [working.read(path)?.raw, old.get(path)];
    if (now && !(was && sameText(was, now))) files.set(path, now);
  }
  const missing = base.files.map(({ path }) => path).filter((path) => !working.has(path));
  for (const path of await deletedAmong(context, missing, head)) files.set(path, null);

  const record = lastPublished(context, commit);
  // The snapshot on disk has the files that a changed configuration takes in, and `base` those that aren't checked out.
  const absent = base.files.filter(({ path }) => missing.includes(path) && !files.has(path));
  return {
    commit,
    base,
    files,
    mine: new Snapshot(config, [...onDisk.files, ...absent]),
    published: record.size > 0 ? snapshots.withFiles(base, record) : undefined,
    oldSigners: (signers && record.get(signers)) || signersInBase,
  };
}

/** A sparse checkout lacks files that nobody has deleted. */
async function deletedAmong(context: Context, missing: string[], head: string | undefined): Promise<string[]> {
  if (missing.length === 0 || !head) return [];
  const changed = new Set((await context.git.uncommitted()).map((path) => context.fromRepository(path)));
  const committed = (await context.snapshots.manifest(head))?.oids;
  return missing.filter((path) => changed.has(path) || !committed?.has(path));
}

/** In the middle of a merge or a rebase, the files hold other people's changes, or lack the caller's. */
function refuseIfBusy({ git: { repository } }: Context, branch: LedgerBranch): void {
  const rebasing = existsSync(join(repository.gitDir, "rebase-merge"));
  const busy = rebasing ? "a rebase" : busyWith(repository, branch.name, true);
  if (busy)
    fail("git-failed", `Nothing was published: ${busy} is under way here.`, "Finish that first, then try again.");
}

function warnOfCopies(context: Context, { name: branch }: LedgerBranch, [file]: string[]): void {
  if (file === undefined) return;
  context.warn({
    code: "unpublished-edits",
    message: `The ledger is on the branch ${branch}, so this checkout's ${file} is not part of it.`,
    hint: `Edit it in a checkout of that branch: git fetch && git worktree add ../ledger ${branch}`,
    file,
  });
}
