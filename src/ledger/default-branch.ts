/** Finds the remote that holds the ledger, and the default branch there or in this repository. */
import { CONFIG_FILE, type Engine } from "../model/config.js";
import { CodificaError, fail } from "../model/errors.js";
import { digest } from "../store/cache-folder.js";
import type { Context } from "./context.js";
import { localLedgerBranch } from "./local-branch.js";

/** How long the remote's default branch is remembered, in milliseconds. */
const REMEMBERED_FOR = 600_000;
/** How long a read that wasn't asked to fetch waits for the remote. */
const READ_TIMEOUT = 10_000;

/** How sure the answer must be. A write can't go by a guess at the default branch, and a read can. */
export type BranchNeed = "write" | "read" | "offline";

export interface DefaultBranch {
  name: string;
  /** The remote has just failed to answer, so a read needn't try again. */
  unreachable?: true;
}

export function readTimeout(context: Context): number {
  return Math.min(READ_TIMEOUT, context.gitOptions.timeout);
}

export async function remoteOf(context: Context, engine: Engine): Promise<string | undefined> {
  const remotes = await context.git.remotes();
  const named = engine.remote ?? (remotes.length === 1 ? remotes[0] : "origin");
  if (named !== undefined && remotes.includes(named)) return named;
  if (remotes.length === 0 && engine.remote === undefined) return undefined;
  const message = engine.remote
    ? `engine.remote names ${engine.remote}, and this clone has no such remote.`
    : `This clone has the remotes ${remotes.join(", ")}, and none is origin.`;
  return fail("config-invalid", message, "Set engine.remote to the remote that holds the ledger.", {
    file: CONFIG_FILE,
  });
}

export async function findDefaultBranch(
  context: Context,
  remote: string | undefined,
  need: BranchNeed,
): Promise<DefaultBranch> {
  if (!remote) return { name: await localDefault(context, need) };
  const { cache, clock, git } = context;
  const known = cache.read<{ branch: string; at: number; sure: boolean }>(recordOf(remote));
  const isRecent = known && Math.abs(clock.now() - known.at) < REMEMBERED_FOR;
  if (isRecent && (known.sure || need !== "write")) return { name: known.branch };
  if (need === "offline") return { name: known?.branch ?? (await guessDefault(context, remote)) };
  try {
    const guesses = ["main", "master", (await git.currentBranch()) ?? "main"];
    const found = await git.defaultBranch(remote, guesses, need === "read" ? readTimeout(context) : undefined);
    if (found) cache.write(recordOf(remote), { branch: found, at: clock.now(), sure: true });
    return { name: found ?? (await localDefault(context)) };
  } catch (error) {
    if (need === "write" || !(error instanceof CodificaError)) throw error;
    const name = known?.branch ?? (await guessDefault(context, remote));
    cache.write(recordOf(remote), { branch: name, at: clock.now(), sure: false });
    return { name, unreachable: true };
  }
}

export function forgetDefaultBranch({ cache }: Context, remote: string): void {
  cache.write(recordOf(remote), null);
}

function recordOf(remote: string): string {
  return `default-${digest(remote)}`;
}

async function usualBranch({ git }: Context, under: string): Promise<string | undefined> {
  for (const name of ["main", "master"]) if (await git.ref(`${under}/${name}`)) return name;
  return undefined;
}

async function localDefault(context: Context, need?: BranchNeed): Promise<string> {
  return (await usualBranch(context, "refs/heads")) ?? localLedgerBranch(context.git, need === "write");
}

async function guessDefault(context: Context, remote: string): Promise<string> {
  const under = `refs/remotes/${remote}`;
  const head = (await context.git.symbolicRef(`${under}/HEAD`))?.slice(under.length + 1);
  return head ?? (await usualBranch(context, under)) ?? localDefault(context);
}
