/** Moving a ref as git does. The library takes no lock, and has no compare-and-swap. */
import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { renameOver } from "../../process/platform.js";
import type { BranchMove, MoveObstacle } from "../git.js";
import { BRANCH_MOVED, lockedBy } from "../plumbing.js";
import { checkoutsOf, readRef, readSymbolicRef, zeroId } from "../repository.js";
import { identity } from "./commit.js";
import type { Store } from "./store.js";

/** As long as git waits for a ref's lock, in milliseconds. */
const PATIENCE = 100;

function tryLock(lock: string): boolean {
  try {
    closeSync(openSync(lock, "wx"));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

export async function updateRef(store: Store, { branch, from, to }: BranchMove): Promise<MoveObstacle | undefined> {
  const { repository } = store;
  const ref = `refs/heads/${branch}`;
  const file = join(repository.commonDir, ref);
  const lock = `${file}.lock`;
  const { name, email, timestamp } = await identity(store, "committer");
  mkdirSync(dirname(file), { recursive: true });
  if (!tryLock(lock) && !(await sleep(PATIENCE).then(() => tryLock(lock)))) return lockedBy(lock);
  let moved = false;
  try {
    if (readRef(repository, ref) !== from) return BRANCH_MOVED;
    writeFileSync(lock, `${to}\n`);
    const holders = checkoutsOf(repository).filter(({ gitDir }) => readSymbolicRef(gitDir, "HEAD") === ref);
    const logs = [join(repository.commonDir, "logs", ref), ...holders.map(({ gitDir }) => join(gitDir, "logs/HEAD"))];
    for (const log of logs.filter(existsSync))
      appendFileSync(log, `${from ?? zeroId(repository)} ${to} ${name} <${email}> ${timestamp} +0000\tcodifica\n`);
    renameOver(lock, file);
    moved = true;
    return undefined;
  } finally {
    if (!moved) rmSync(lock, { force: true });
  }
}
