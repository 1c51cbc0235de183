/** Git fetches each object that a partial clone lacks over a connection of its own. This fetches them in one. */
import type { GitProcess } from "./process.js";
import { QUIET_FETCH } from "./remote.js";

/** If it fails, git still tries for each object, and reports the one that it can't get. */
export async function prefetch(git: GitProcess, oids: readonly string[]): Promise<void> {
  const promisor = git.repository.settings.promisor();
  if (!promisor || oids.length < 2) return;
  // With --missing, git lists what it has and fetches nothing.
  const list = ["rev-list", "--objects", "--no-object-names", "--ignore-missing", "--missing=allow-any", "--stdin"];
  const listed = await git.attempt(list, { input: `${oids.join("\n")}\n` });
  const present = new Set(listed.stdout.toString().split("\n"));
  const missing = [...new Set(oids)].filter((oid) => !present.has(oid));
  if (missing.length < 2) return;
  const fetch = ["fetch", ...QUIET_FETCH, "--filter=blob:none", "--stdin", "--", promisor];
  const options = { input: `${missing.join("\n")}\n`, mayPrompt: true };
  await git.attempt(["-c", "fetch.negotiationAlgorithm=noop", ...fetch], options);
}

/** In a treeless clone, fetches the trees of a range of commits. `range` is input for `rev-list --stdin`. */
export async function prefetchTrees(git: GitProcess, range: string): Promise<void> {
  const filters = git.repository.settings.under("remote", "partialclonefilter");
  if (!filters.some(([, filter]) => filter.includes("tree:"))) return;
  const listing = await git.line(["rev-list", "--boundary", "--format=%T", "--stdin"], { input: range });
  await prefetch(git, listing.match(/^[0-9a-f]+$/gm) ?? []);
}
