/** Which of a branch's changes are an agent's work: all of them, whatever their subjects, but for a known human's. */
import type { FileChange, Git } from "../git/git.js";
import type { Config } from "../model/config.js";
import { isByHuman } from "../rules/attribution.js";
import { originOf } from "../rules/origin.js";

interface FileEdit extends FileChange {
  byHuman: boolean;
}

/** The net change from `base` to `head`, less the files that only known humans have left changed. */
export async function agentChanges(
  git: Git,
  config: Config,
  base: string | undefined,
  head: string,
): Promise<FileChange[]> {
  const net = await git.diff(base, head);
  if (net.length === 0) return net;
  const edits = new Map<string, FileEdit[]>();
  for (const commit of await git.log({ include: [head], exclude: base ? [base] : [] })) {
    const byHuman = isByHuman(originOf(commit), config);
    for (const change of commit.changes)
      edits.get(change.path)?.push({ ...change, byHuman }) ?? edits.set(change.path, [{ ...change, byHuman }]);
  }
  return net.filter((change) => !isHumansAlone(change, edits.get(change.path) ?? []));
}

function isHumansAlone(net: FileChange, edits: readonly FileEdit[]): boolean {
  if (!edits.some(({ byHuman }) => byHuman)) return false;
  // A merge changed it too, which is the agent's doing unless the default branch brought a change of its own.
  if (edits.at(-1)?.to !== net.to && edits[0]?.from === net.from) return false;
  let start: FileEdit | undefined;
  for (const [index, edit] of edits.entries()) {
    if (edit.byHuman) continue;
    start ??= edit;
    if (edits[index + 1]?.byHuman === false) continue;
    // Each run of an agent's edits has to end where it began.
    if (start === edit || edit.to !== start.from) return false;
    start = undefined;
  }
  return true;
}
