import type { TreeEntry } from "isomorphic-git";
import type { FileChange, TreeFile } from "../git/git.js";
import { statusMatrix } from "./isomorphic.vendor.js";
import type { Store } from "./store.js";

/** Whether a path is one of these, or under one. `""` stands for all. */
export function isWithin(path: string, paths: readonly string[]): boolean {
  return paths.some((each) => each === "" || `${path}/`.startsWith(`${each}/`));
}

function folderOf(entry: TreeEntry | undefined): string | undefined {
  return entry?.type === "tree" ? entry.oid : undefined;
}

/** In git's order. `within` leaves the rest of the trees unread. */
export async function diff(
  store: Store,
  from: string | undefined,
  to: string | undefined,
  within: readonly string[] = [""],
  at = "",
): Promise<FileChange[]> {
  const [before, after] = [await store.tree(from), await store.tree(to)];
  let changes: FileChange[] = [];
  for (const name of new Set([...before.keys(), ...after.keys()])) {
    const [path, old, now] = [at + name, before.get(name), after.get(name)];
    if (old?.oid === now?.oid && old?.mode === now?.mode) continue;
    const wanted = isWithin(path, within);
    if ((folderOf(old) || folderOf(now)) && (wanted || within.some((each) => each.startsWith(`${path}/`))))
      changes = changes.concat(await diff(store, folderOf(old), folderOf(now), within, `${path}/`));
    const [oldFile, newFile] = [old, now].map((entry) => (folderOf(entry) ? undefined : entry));
    if (wanted && (oldFile || newFile))
      changes.push({ path, from: oldFile?.oid, to: newFile?.oid, mode: newFile?.mode ?? "000000" });
  }
  return at ? changes : changes.sort((a, b) => Buffer.compare(Buffer.from(a.path), Buffer.from(b.path)));
}

export async function listFiles(store: Store, commit: string, paths: readonly string[]): Promise<TreeFile[]> {
  const files = await diff(store, undefined, commit, paths.length === 0 ? [""] : paths);
  return files.map(({ path, mode, to }) => ({ path, mode, oid: to as string }));
}

export async function uncommitted({ where, repository }: Store): Promise<string[]> {
  const rows = await statusMatrix({ ...where, dir: repository.top, refresh: false });
  return rows.filter(([, ...states]) => states.some((state) => state !== 1)).map(([path]) => path);
}
