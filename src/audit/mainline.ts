/** The commits that a branch has pointed to, in order, and where every other commit stands in relation to them. */
import type { Commit } from "../git/git.js";
import { originOf } from "../rules/origin.js";

/** Git's own subjects for a merge that brings the shared branch into somebody's own. */
export const PULL_SUBJECT = /^Merge (remote-tracking branch|branch '[^']+' of |branch '(main|master)' into )/;

export class Mainline {
  /** Oldest first. The first may be a commit from before `commits`. */
  readonly oids: string[] = [];
  private readonly times: number[] = [];
  private readonly indexes = new Map<string, number>();
  private readonly arrivals = new Map<string, number>();

  /** `commits` are the branch's history or its latest part, parents first. */
  constructor(
    tip: string,
    readonly commits: ReadonlyMap<string, Commit>,
  ) {
    const writes = countEngineWrites(commits);
    let time = Number.POSITIVE_INFINITY;
    for (let oid: string | undefined = tip; oid !== undefined; ) {
      const commit: Commit | undefined = commits.get(oid);
      // Clocks differ, but no commit is later than its child.
      time = commit ? Math.min(time, commit.committer.time) : Number.NEGATIVE_INFINITY;
      this.oids.push(oid);
      this.times.push(time);
      oid = commit && publishedParent(commit, writes);
    }
    this.oids.reverse();
    this.times.reverse();
    for (const [index, oid] of this.oids.entries()) {
      this.indexes.set(oid, index);
      for (const each of ancestry(oid, commits, (other) => !this.arrivals.has(other))) this.arrivals.set(each, index);
    }
  }

  /** A commit's place on the mainline, if it is on it. */
  indexOf(oid: string): number | undefined {
    return this.indexes.get(oid);
  }

  /** The place of the first mainline commit that contains this one: itself, or the merge that brought it. */
  arrivalOf(oid: string): number | undefined {
    return this.arrivals.get(oid);
  }

  /** The place of the last mainline commit that was made at or before a time; 0 if none was. */
  indexAt(time: number): number {
    let [low, high] = [0, this.times.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((this.times[middle] as number) <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** A commit and its ancestors, as far as they are among `commits` and `within` accepts them. */
export function ancestry(
  tip: string,
  commits: Pick<ReadonlyMap<string, Commit>, "get">,
  within: (oid: string) => boolean = () => true,
): Set<string> {
  const found = new Set<string>();
  for (const pending = [tip]; pending.length > 0; ) {
    const oid = pending.pop() as string;
    const commit = commits.get(oid);
    if (!commit || found.has(oid) || !within(oid)) continue;
    found.add(oid);
    pending.push(...commit.parents);
  }
  return found;
}

/** For each commit, the most writes of the engine on any one line of its ancestors. */
function countEngineWrites(commits: ReadonlyMap<string, Commit>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const commit of commits.values()) {
    const inherited = Math.max(0, ...commit.parents.map((parent) => counts.get(parent) ?? 0));
    counts.set(commit.oid, inherited + Number(!originOf(commit).byHand));
  }
  return counts;
}

/**
 * The parent that the branch pointed to before a commit. After `git pull`, that is a merge's second parent. The engine
 * writes only on the branch's tip, so the parent with more of its writes is the one.
 */
function publishedParent({ parents, message }: Commit, writes: ReadonlyMap<string, number>): string | undefined {
  const [first, second] = parents;
  if (first === undefined || second === undefined) return first;
  const lead = (writes.get(second) ?? 0) - (writes.get(first) ?? 0);
  return lead > 0 || (lead === 0 && PULL_SUBJECT.test(message)) ? second : first;
}
