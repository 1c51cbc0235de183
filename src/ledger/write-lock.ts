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

/** Runs `work` as this repository's only writer, after cleaning up whatever a killed one left. */
export async function withWriteLock<T>(writer: Writer, work: () => Promise<T>, patience?: Patience): Promise<T> {
  if (holdsWriteLock(writer)) return work();
  const { git, gitOptions, working } = writer;
  const { timeout } = gitOptions;
  const held = { folder: lockFolder(writer), released: false };
  return withLock(held.folder, patience ?? { perHolder: 2 * timeout, total: 20 * timeout }, async () => {
    holding ??= new AsyncLocalStorage();
    try {
      if (hasJournal(git.repository)) await git.recover();
      working.refresh();
      return await holding.run(held, work);
    } finally {
      held.released = true;
    }
  });
}
