/** The one way to write: fetch, plan, splice, read back, check, commit, push; and on a lost race, all over again. */

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Committed, WriteOptions } from "../api/index.js";
import type { Snapshot } from "../format/snapshot.js";
import type { MergeLocalEdits } from "../git/git.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { CodificaError, type Finding, fail } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import type { Change, PathChange } from "../rules/change.js";
import { judgeWrite, refusalAmong } from "../rules/judge.js";
import { LedgerBranch } from "./branch.js";
import { mergeEditsByTask } from "./checkout.js";
import { commitMessage } from "./commit-message.js";
import type { Context } from "./context.js";
import { publish } from "./publish.js";
import { notPublished, warnOfFaults } from "./reading.js";
import { newRequestId, type Outcome, type WriteRequest } from "./request.js";
import { unifiedDiff } from "./unified-diff.js";
import { withWriteLock } from "./write-lock.js";

/** The longest pause between attempts, as a multiple of the time that the last one took, and of the timeout. */
const BACK_OFF = { factor: 16, timeouts: 0.5 };
/** A write gives up once it has lost this often and for this long. On a slow machine, time alone is few chances. */
const PERSISTENCE = { attempts: 100, timeouts: 10 };

/** One attempt's commit. Paths are relative to the ledger's root. */
export interface Draft {
  subject: string;
  tasks: readonly string[];
  files: ReadonlyMap<string, Buffer | null>;
  config: Config;
  mergeLocalEdits?: MergeLocalEdits;
  /** Caches the ledger as this commit has it, for the next command. */
  keep?(commit: string): void;
  /** An allowed-signers file, one of whose keys must sign the commit, and the refusal if none does. */
  signature?: { signers: Buffer; refusal: Finding };
}

/** Work that only saves time later, done while git talks to the remote. */
async function meanwhile(work: () => unknown): Promise<void> {
  await nextTurn();
  await Promise.resolve()
    .then(work)
    .catch(() => {});
}

/** The new tip is as a rule the last one seen, or a task or two away from it. */
async function readKnownTip({ snapshots }: Context, branch: LedgerBranch): Promise<void> {
  const tip = await branch.knownTip();
  const snapshot = tip ? await snapshots.atCommit(tip) : undefined;
  if (snapshot?.sound) snapshots.parsed.save(snapshot.files, "cold");
}

/** Commits what `draft` makes of the tip, again from each new tip until the branch takes it. */
export async function commitOnTip(
  context: Context,
  branch: LedgerBranch,
  { dryRun, id: operation = newRequestId() }: WriteOptions & { id?: string },
  draft: (tip: string | undefined) => Promise<Draft>,
): Promise<Committed> {
  const { git } = context;
  return withWriteLock(context, async () => {
    const { timeout } = context.gitOptions;
    const deadline = context.clock.now() + PERSISTENCE.timeouts * timeout;
    let lostOn: string | undefined | null = null;
    for (let attempts = 1; ; attempts++) {
      const started = context.clock.now();
      const [tip] = await Promise.all([
        branch.tipForWriting(attempts === 1),
        attempts === 1 && meanwhile(() => readKnownTip(context, branch)),
      ]);
      const {
        subject,
        tasks,
        files,
        config,
        mergeLocalEdits = mergeEditsByTask(context, config),
        signature,
        keep,
      } = await draft(tip);
      if (dryRun) return { commit: null, attempts, diff: await unifiedDiff(context, tip, files) };
      if (files.size === 0) return { commit: null, attempts };
      const commit = await git.commit({
        parent: tip,
        files: new Map([...files].map(([path, bytes]) => [context.prefix + path, bytes])),
        message: commitMessage({
          subject,
          actor: context.actor,
          tasks,
          operation,
          suffix: config.engine.commit_suffix,
        }),
        sign: signature !== undefined,
      });
      if (signature && !(await git.isSignedBy(commit, signature.signers))) throw new CodificaError(signature.refusal);
      const [landed] = await Promise.all([
        publish(context, branch, { commit, parent: tip, operation, mergeLocalEdits, firstOnTip: tip !== lostOn }),
        attempts === 1 && keep && meanwhile(() => keep(commit)),
      ]);
      if (landed) return { commit: landed, attempts };
      lostOn = tip;
      if (attempts >= PERSISTENCE.attempts && context.clock.now() > deadline) {
        fail(
          "contention",
          `Others wrote to ${branch.label} first, ${attempts} times running. Nothing was written.`,
          "Try again.",
        );
      }
      const window = (context.clock.now() - started) * Math.min(2 ** attempts, BACK_OFF.factor);
      await sleep(Math.random() * Math.min(window, BACK_OFF.timeouts * timeout));
    }
  });
}

/** Commits one request on the ledger's branch, if the rules allow it. */
export async function transact<Prepared>(request: WriteRequest<Prepared>): Promise<Outcome> {
  const { context } = request;
  const actor = context.requireActor();
  const { snapshots } = context;
  const branch = await LedgerBranch.find(context, "write");
  let last: { snapshot: Snapshot; tasks: readonly string[]; warnings: Finding[] } | undefined;
  const committed = await commitOnTip(context, branch, request, async (tip) => {
    const before = tip && (await snapshots.atCommit(tip));
    if (!tip || !before) throw new CodificaError(notPublished(branch));
    snapshots.parsed.save(before.files, "cold");
    warnOfFaults(context, before);
    for (const precondition of request.preconditions ?? []) {
      const unmet = precondition(before);
      if (unmet) throw new CodificaError(unmet);
    }
    const base = { snapshot: before, tip, branch: branch };
    const prepared = (await request.prepare?.(base)) as Prepared;
    const proposal = request.plan(base, prepared, context.clock.now());
    const { files, tasks } = proposal;
    const after = snapshots.withFiles(before, files);
    const others = [...files.keys()].filter(
      (path) => !isStateFile(before.config, path) && !isStateFile(after.config, path),
    );
    const written = others.map((path): PathChange => ({ path, status: path === CONFIG_FILE ? "modified" : "added" }));
    const change: Change = {
      before,
      after,
      paths: [...written, ...(proposal.workPaths ?? [])],
      origin: { named: [{ actor, tasks: [...tasks] }], byHand: false },
      time: context.clock.now(),
      task: tasks.length === 1 ? tasks[0] : undefined,
    };
    const findings = judgeWrite(change);
    const refusal = refusalAmong(findings);
    if (refusal) throw new CodificaError(refusal);
    last = { snapshot: after, tasks, warnings: findings.filter(({ severity }) => severity === "warning") };
    const unsigned = findings.find(({ severity }) => severity === "error");
    const signers = unsigned && ((await snapshots.readAt(tip, before.config.engine.signers ?? "")) ?? Buffer.alloc(0));
    return {
      ...proposal,
      config: after.config,
      keep: (commit) => snapshots.keep(commit, tip, before, after),
      signature: unsigned && signers && { signers, refusal: unsigned },
    };
  });
  const { snapshot, tasks, warnings } = last as NonNullable<typeof last>;
  for (const warning of warnings.slice(0, 20)) context.warn(warning);
  return { ...committed, snapshot, tasks };
}
