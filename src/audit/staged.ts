/** Judges what is staged, before it becomes a commit. */

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { Snapshot } from "../format/snapshot.js";
import { gitProgram } from "../git/open-git.js";
import type { Context } from "../ledger/context.js";
import { readLedger } from "../ledger/reading.js";
import { isAgent } from "../model/actor.js";
import type { Finding } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import { isInside } from "../process/platform.js";
import type { Change } from "../rules/change.js";
import { judgeNewState, judgeState, judgeWrite } from "../rules/judge.js";
import { taskOfBranch } from "../rules/task-names.js";
import { pathChange } from "../work/find-work.js";
import { PublishedTips } from "./published.js";

/** A commit has no signature yet, and a summary may follow in the next, so these are left to the audit. */
const NEEDS_A_COMMIT = ["signature-required", "summary-missing"];

export async function judgeStaged(context: Context): Promise<Finding[]> {
  const { git, snapshots, env, actor } = context;
  const program = gitProgram(git, "check --staged");
  // `git commit -a` stages into an index of its own, and names it to its hooks.
  const index = env.GIT_INDEX_FILE && resolve(git.repository.top, env.GIT_INDEX_FILE);
  const ours = index && isInside(git.repository.gitDir, index) ? { GIT_INDEX_FILE: index } : {};
  const tree = await program.line(["write-tree"], { env: ours });
  const head = await git.ref("HEAD");
  const manifest = await snapshots.manifest(tree);
  const pointerOnly = manifest?.config.engine.branch !== undefined && manifest.oids.size === 0;
  const atTip = pointerOnly ? (await readLedger(context, { offline: true }, "tip")).snapshot : undefined;
  const before = atTip ?? (head ? await snapshots.atCommit(head).catch(() => undefined) : undefined);
  const after = atTip ?? (await snapshots.atCommit(tree)) ?? (before && new Snapshot(before.config, []));
  const now = context.clock.now();
  if (!after || !before) return after ? judgeState(after, now) : [];
  // A merge is judged against both its parents, which the audit does once it is a commit.
  if (await git.resolve("MERGE_HEAD"))
    return judgeNewState(before, after, now).filter(({ code }) => /^(syntax|duplicate-id)$/.test(code));
  const ident = await program.attempt(["var", "GIT_AUTHOR_IDENT"], { env: { GIT_AUTHOR_EMAIL: env.GIT_AUTHOR_EMAIL } });
  const squash = existsSync(join(git.repository.gitDir, "SQUASH_MSG"));
  const branch = await git.currentBranch();
  const change: Change = {
    before,
    after,
    paths: (await git.diff(head, tree)).map((file) => pathChange(context, file)),
    origin: {
      named: actor && !squash ? [{ actor, tasks: [] }] : [],
      byHand: true,
      squash,
      email: /<(.*)>/.exec(ident.stdout.toString())?.[1],
    },
    time: now,
    task: branch && taskOfBranch(branch, before),
  };
  const soften = (finding: Finding): Finding =>
    NEEDS_A_COMMIT.includes(finding.code) ||
    // In a human's plain commit, the message supplies the reason.
    (finding.code === "reason-missing" && !isAgent(actor)) ||
    (finding.code === "actor-unknown" && before.config.engine.signers)
      ? { ...finding, severity: "warning" }
      : finding;
  const findings = judgeWrite(change).map(soften);
  const restored = findings.length > 0 && head ? await restoredPaths(context, change, head, tree) : new Set();
  return findings.filter(({ code, file }) => code === "halted" || !restored.has(file));
}

/** The staged files that go back to how the default branch has them. Taking a stray file out must not be refused. */
async function restoredPaths(context: Context, change: Change, head: string, tree: string): Promise<Set<unknown>> {
  const mainTip = await new PublishedTips(context, { offline: true }).default(change.before.config);
  const base = mainTip && (await context.git.mergeBase(head, mainTip));
  if (!base) return new Set();
  const differing = new Set((await context.git.diff(base, tree)).map(({ path }) => context.fromRepository(path)));
  const paths = change.paths.map(({ path }) => path);
  return new Set(paths.filter((path) => !differing.has(path) && !isStateFile(change.before.config, path)));
}
