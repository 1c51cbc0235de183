/** Reads a checkout that a writer may be updating. Git replaces its files one by one, and moves the branch last. */
import { setTimeout as sleep } from "node:timers/promises";
import { hasJournal } from "../git/journal.js";
import type { Repository } from "../git/repository.js";
import type { Problem } from "../model/errors.js";
import type { Context } from "./context.js";
import { holdsWriteLock, withWriteLock } from "./write-lock.js";

/** How long a read waits for a writer that is updating the checkout, in milliseconds. */
const MOVE_PATIENCE = 5000;
/** How often a read starts over before it answers with what it saw. */
const MOST_READS = 5;

/**
 * Runs `read`, and again if a writer updated the checkout meanwhile. Readers take no lock. `read` is told if an
 * update is still unfinished, as on a full disk.
 */
export async function readConsistently<T>(context: Context, read: (halfMoved: boolean) => Promise<T>): Promise<T> {
  const { repository, warnings } = context;
  if (!repository || warnings.isHolding || holdsWriteLock(context)) return read(false);
  for (let reads = 1; ; reads++) {
    const halfMoved = hasJournal(repository) && !(await waitForMove(context, repository));
    const head = await context.git.ref("HEAD");
    const release = warnings.hold();
    const result = read(halfMoved);
    await result.catch(() => {});
    const held = release();
    const undisturbed = !hasJournal(repository) && (await context.git.ref("HEAD")) === head;
    if (halfMoved || reads === MOST_READS || undisturbed) {
      held.forEach(context.warn);
      return result;
    }
    context.working.refresh();
  }
}

/** Says whether the update ended. A live writer finishes its own, and taking the lock undoes a dead one's. */
async function waitForMove(context: Context, repository: Repository): Promise<boolean> {
  const { clock } = context;
  const deadline = clock.now() + MOVE_PATIENCE;
  while (hasJournal(repository) && clock.now() < deadline) {
    try {
      await withWriteLock(context, async () => {}, { perHolder: 0, total: 0 });
    } catch (error) {
      if ((error as Problem).code !== "contention") break;
      await sleep(10);
    }
  }
  context.working.refresh();
  return !hasJournal(repository);
}
