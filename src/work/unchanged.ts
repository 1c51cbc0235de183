/** Whether a branch still holds what was submitted, and so what was reviewed. */
import type { Commit } from "../git/git.js";
import { idsStarting } from "../model/naming.js";
import { byAddress } from "../rules/attribution.js";
import { originOf } from "../rules/origin.js";
import { type CodeRepository, changesBetween, codeOnly, isSameChange, type Submission } from "./content.js";
import { landingOf } from "./landed.js";

export interface BranchTips {
  /** The task that the branch is for. */
  id: string;
  tip: string;
  mainTip: string;
}

/** A rebase, a squash or a merge of the default branch changes nothing, as long as the change itself is the same. */
export async function holdsSubmission(
  code: CodeRepository,
  submission: Submission,
  tips: BranchTips,
): Promise<boolean> {
  const { tip, mainTip } = tips;
  const { content } = submission;
  if (tip === submission.commit) return true;
  const base = await code.context.git.mergeBase(tip, mainTip);
  if (!content || !base) return false;
  if (base === tip) return mergedOnlySubmission(code, submission, tips);
  const changes = await changesBetween(code, base, tip);
  if (await isSameChange(code, content, changes)) return true;
  return changes.length === 0 && (await landingOf(code, submission, mainTip)) !== undefined;
}

/** For a branch that the default one already has, whose own change can only be told from how it got there. */
async function mergedOnlySubmission(code: CodeRepository, submission: Submission, tips: BranchTips): Promise<boolean> {
  const { git } = code.context;
  const { content } = submission;
  const { tip, mainTip } = tips;
  if (!content || !(await git.resolve(content.base))) return false;
  const commits = await git.log({ include: [mainTip], exclude: [content.base] });
  const line = firstParents(commits, mainTip);
  const arrival = (commit: string): number => {
    const having = new Set([commit]);
    for (const { oid, parents } of commits) if (parents.some((parent) => having.has(parent))) having.add(oid);
    return line.findIndex(({ oid }) => having.has(oid));
  };
  const merge = line[arrival(tip)];
  if (merge && merge.parents.length > 1 && merge.oid !== tip) {
    const base = await git.mergeBase(tip, merge.parents[0] as string);
    return base !== undefined && isSameChange(code, content, await changesBetween(code, base, tip));
  }
  // A fast-forward leaves no boundary, so a later commit counts as the task's unless it is plainly someone else's.
  const landing = await landingOf(code, submission, tip);
  const first = landing === content.base ? 0 : arrival(landing ?? "") + 1;
  const later = merge?.oid === tip ? line.slice(first, arrival(tip) + 1) : [];
  return landing !== undefined && !later.some((commit) => mayBeWorkOn(code, tips.id, commit));
}

/** The default branch's own line of commits, oldest first. */
function firstParents(commits: Commit[], tip: string): Commit[] {
  const byId = new Map(commits.map((commit) => [commit.oid, commit]));
  const line: Commit[] = [];
  for (let commit = byId.get(tip); commit; commit = byId.get(commit.parents[0] ?? "")) line.push(commit);
  return line.reverse();
}

function mayBeWorkOn(code: CodeRepository, id: string, commit: Commit): boolean {
  const { snapshot } = code;
  const origin = originOf(commit);
  if (!origin.byHand || codeOnly(code, commit.changes).length === 0) return false;
  const named = idsStarting(commit.message).find((each) => snapshot.entry(each));
  return named ? named === id : !origin.squash && byAddress(origin, snapshot.config)?.actor !== "human";
}
