/** The answer to a write whose op-id is in the history already: the one that the first call got. */
import type { Snapshot } from "../format/snapshot.js";
import type { Commit } from "../git/git.js";
import { fail } from "../model/errors.js";
import type { LedgerBranch } from "./branch.js";
import type { Context } from "./context.js";
import type { Outcome, WriteBase, WriteRequest } from "./request.js";

export function warnOfRepeat({ warn }: Context, { oid }: Commit): void {
  warn({
    code: "op-repeated",
    message: `This --op-id was used in ${oid.slice(0, 8)}, so nothing was written. The answer is the one given then.`,
    hint: "The ledger may have changed since.",
    commit: oid,
  });
}

export async function firstOutcome(
  request: WriteRequest,
  branch: LedgerBranch,
  first: Commit,
): Promise<Pick<Outcome, "snapshot" | "tasks" | "repeated">> {
  const { context } = request;
  const parent = first.parents[0] ?? first.oid;
  const snapshot = await snapshotAt(context, first.oid);
  const before = await snapshotAt(context, parent);
  if (request.isReplayed) await replay(request, { snapshot: before, tip: parent, branch, requireFreshTip() {} }, first);
  const named = [...first.message.matchAll(/^Codifica-Task: (.+)$/gm)].map(([, id]) => id as string);
  const tasks = named.length > 0 ? named : changedTasks(before, snapshot);
  const blobs = await context.git.readBlobs(first.changes.flatMap(({ to }) => to ?? []));
  const files = new Map(
    first.changes.map(({ path, to }) => [context.fromRepository(path), (to && blobs.shift()) || null]),
  );
  return { snapshot, tasks, repeated: { before, files } };
}

async function replay(request: WriteRequest, base: WriteBase, first: Commit): Promise<void> {
  try {
    request.plan(base, await request.prepare?.(base), first.committer.time);
  } catch {
    // The commit is the answer, even if its input has changed in a way that the op-id can't see.
  }
}

async function snapshotAt({ snapshots }: Context, commit: string): Promise<Snapshot> {
  const hint = "Give this call a new key.";
  return (
    (await snapshots.atCommit(commit)) ?? fail("op-id-reused", "This --op-id's commit has no ledger.", hint, { commit })
  );
}

/** A commit for very many tasks doesn't list them. */
function changedTasks(before: Snapshot, after: Snapshot): string[] {
  return after.sound.flatMap(({ reading: { id }, file }) => {
    const isSame = before.entry(id)?.file.path === file.path && textOf(before, id) === textOf(after, id);
    return isSame ? [] : id;
  });
}

function textOf(snapshot: Snapshot, id: string): string {
  return JSON.stringify({ ...snapshot.task(id), line: undefined });
}
