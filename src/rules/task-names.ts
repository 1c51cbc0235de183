/** Finds the task that a branch or a folder of evidence is named for. */
import type { Snapshot } from "../format/snapshot.js";
import { isBranchOf, safeName } from "../model/naming.js";
import { isAsset } from "../model/paths.js";

/** Ids, by the lower-case form that they take in the name of a branch or a folder. */
function idsByName({ entries }: Snapshot): Map<string, string> {
  const ids = entries.flatMap(({ reading }) => reading.id ?? []);
  return new Map(ids.map((id) => [safeName(id).toLowerCase(), id]));
}

/** If a branch's name holds several ids, the first counts: `build/A-1-undo-a-2` is for A-1. */
export function taskOfBranch(branch: string, snapshot: Snapshot): string | undefined {
  const ids = snapshot.derive(idsByName);
  const name = branch.toLowerCase();
  const cuts = [-1, ...[...name.matchAll(/[/_-]/g)].map(({ index }) => index), name.length];
  for (const [at, start] of cuts.entries()) {
    for (const end of cuts.slice(at + 1).reverse()) {
      const id = ids.get(name.slice(start + 1, end));
      if (id !== undefined && isBranchOf(branch, id)) return id;
    }
  }
  return undefined;
}

/** The task whose evidence a file is. The rest of the assets folder is ordinary files, such as a website's. */
export function taskOfEvidence(path: string, snapshot: Snapshot): string | undefined {
  if (!isAsset(snapshot.config, path)) return undefined;
  const [folder = "", ...rest] = path.slice(snapshot.config.assets.length + 1).split("/");
  if (rest.length === 0) return undefined;
  if (snapshot.entry(folder)) return folder;
  const id = snapshot.derive(idsByName).get(folder.toLowerCase());
  return id !== undefined && safeName(id) === folder ? id : undefined;
}
