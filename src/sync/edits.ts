import { sameText } from "../format/encoding.js";
import { Snapshot } from "../format/snapshot.js";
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
  await refuseIfBusy(context, branch);
  const head = await git.ref("HEAD");
  const pointerOnly = await holdsPointerOnly(context);
  if (pointerOnly) warnOfCopies(context, branch, working.statePaths(config));
  // A branch that shares no ledger with the tip can still have edits that aren't committed.
  const shared = pointerOnly ? undefined : (await sharedBaseOf(context, tip)).base;
  const commit = shared && (await snapshots.manifest(shared)) ? shared : head;
  const manifest = commit ? await snapshots.manifest(commit) : undefined;
  if (!commit || !manifest) return undefined;
  const base = new Snapshot(manifest.config, await snapshots.stateFiles(manifest.oids));
  const onDisk = pointerOnly ? new Snapshot(config, []) : await snapshots.inWorkingTree(config, true);

  const files: Files = new Map();
  const old = new Map(base.files.map(({ path, raw }) => [path, raw]));
  old.set(CONFIG_FILE, Buffer.from(base.config.text));
  const { signers } = config.engine;
  const signersInBase = signers === undefined ? undefined : await snapshots.readAt(commit, signers);
  if (signers && signersInBase) old.set(signers, signersInBase);
  const current = new Map<string, Buffer | undefined>(onDisk.files.map(({ path, raw }) => [path, raw]));
  for (const path of [CONFIG_FILE, ...(signers ? [signers] : [])]) current.set(path, working.read(path)?.raw);
  for (const [path, now] of current) {
    const was = old.get(path);
    if (now && !(was && sameText(was, now))) files.set(path, now);
  }
  const missing = pointerOnly ? [] : base.files.filter(({ path }) => !current.has(path) && !working.has(path));
  for (const { path } of missing) files.set(path, null);
  if (!pointerOnly) warnOfIgnored(context, onDisk);

  const record = lastPublished(context, commit);
  return {
    commit,
    base,
    files,
    mine: onDisk,
    published: record.size > 0 ? snapshots.withFiles(base, record) : undefined,
    oldSigners: (signers && record.get(signers)) || signersInBase,
  };
}

function warnOfIgnored({ working, warn }: Context, onDisk: Snapshot): void {
  for (const file of working.statePaths(onDisk.config).filter((path) => !onDisk.file(path))) {
    const message = `Git ignores ${file}, so it is not part of the ledger, and is not published.`;
    warn({ code: "unpublished-edits", message, hint: `\`git add --force ${file}\` makes it part.`, file });
  }
}

/** In the middle of a merge or a rebase, the files hold other people's changes, or lack the caller's. */
async function refuseIfBusy({ git }: Context, branch: LedgerBranch): Promise<void> {
  const busy = await git.operationUnderWay(branch.name);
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
