/** The lock that lets one writer at a time into a repository. */
import { AsyncLocalStorage } from "node:async_hooks";
import { join } from "node:path";
import { hasJournal } from "../git/journal.js";
import { type Patience, withLock } from "../git/lock.js";
import { ownFolder } from "../git/repository.js";
import type { Context } from "./context.js";

type Writer = Pick<Context, "git" | "gitOptions" | "working">;

/** The lock belongs to a chain of calls, not to a context, so two calls on one context take turns. */
let holding: AsyncLocalStorage<{ folder: string; released: boolean }> | undefined;

function lockFolder({ git }: Writer): string {
  return join(ownFolder(git.repository), "lock");
}

/** Whether the calling code runs inside `withWriteLock`. */
export function holdsWriteLock(writer: Writer): boolean {
  const held = holding?.getStore();
  return held !== undefined && !held.released && held.folder === lockFolder(writer);
}

export function lockPatience({ gitOptions: { timeout } }: Pick<Writer, "gitOptions">): Patience {
  return { perHolder: 2 * timeout, total: 20 * timeout };
}

/** Runs `work` as the lock's holder, without taking it. The true holder, perhaps another process, must be waiting for it. */
export async function withBorrowedLock<T>(writer: Writer, work: () => Promise<T>): Promise<T> {
  const held = { folder: lockFolder(writer), released: false };
  holding ??= new AsyncLocalStorage();
  try {
    writer.working.refresh();
    return await holding.run(held, work);
  } finally {
    held.released = true;
  }
}

/** Runs `work` as this repository's only writer, after cleaning up whatever a killed one left. */
export async function withWriteLock<T>(writer: Writer, work: () => Promise<T>, patience?: Patience): Promise<T> {
  if (holdsWriteLock(writer)) return work();
  const { repository } = writer.git;
  return withLock(lockFolder(writer), patience ?? lockPatience(writer), async () => {
    if (hasJournal(repository)) await writer.git.recover();
    return withBorrowedLock(writer, work);
  });
}
