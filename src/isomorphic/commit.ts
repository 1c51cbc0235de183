import type { CommitObject } from "isomorphic-git";
import type { NewCommit } from "../git/git.js";
import { USE_GIT } from "../git/git.js";
import { refuseEntry, STAND_IN } from "../git/new-commit.js";
import { fail } from "../model/errors.js";
import { cannot } from "./cannot.js";
import { writeBlob, writeCommit, writeTree } from "./isomorphic.vendor.js";
import type { Store } from "./store.js";

/** Rewrites only the trees on the way to the changed files. */
async function changeTree(
  store: Store,
  old: string | undefined,
  files: NewCommit["files"],
  at = "",
): Promise<string | undefined> {
  const entries = await store.tree(old);
  const write = (): Promise<string> => writeTree({ ...store.where, tree: [...entries.values()] });
  // The library would rename a file whose name isn't UTF-8, in a commit that should hold the ledger alone.
  if (old && (await write()) !== old) cannot(`keep the names and modes in ${at || "the top folder"} as they are`);
  const folders = new Map<string, Map<string, Buffer | null>>();
  for (const [path, blob] of files) {
    const [name = "", ...rest] = path.split("/");
    const mode = entries.get(name)?.mode ?? "100644";
    if (rest.length > 0) folders.set(name, (folders.get(name) ?? new Map()).set(rest.join("/"), blob));
    else if (blob === null) entries.delete(name);
    else if (!mode.startsWith("100")) refuseEntry(at + name);
    else entries.set(name, { path: name, mode, type: "blob", oid: await writeBlob({ ...store.where, blob }) });
  }
  for (const [name, inner] of folders) {
    const entry = entries.get(name);
    if (entry && entry.type !== "tree") refuseEntry(at + name);
    const oid = await changeTree(store, entry?.oid, inner, `${at}${name}/`);
    if (oid) entries.set(name, { path: name, mode: "040000", type: "tree", oid });
    else entries.delete(name);
  }
  return entries.size === 0 && at !== "" ? undefined : write();
}

export function identity(store: Store, role: "author" | "committer"): CommitObject["author"] {
  const { settings } = store;
  const { env } = store.options;
  const part = (name: "NAME" | "EMAIL"): string => {
    const given =
      env[`GIT_${role.toUpperCase()}_${name}`] ||
      settings.get(`${role}.${name}`) ||
      settings.get(`user.${name}`) ||
      (name === "EMAIL" && env.EMAIL);
    return (given || "").replace(/[<>\n]/g, "").trim() || STAND_IN[name];
  };
  const now = new Date(store.options.clock.now());
  const [timestamp, timezoneOffset] = [Math.floor(now.getTime() / 1000), now.getTimezoneOffset()];
  return { name: part("NAME"), email: part("EMAIL"), timestamp, timezoneOffset };
}

export async function makeCommit(store: Store, { parent, files, message, sign }: NewCommit): Promise<string> {
  if (store.settings.isOn("commit.gpgSign")) cannot("sign a commit, which commit.gpgSign asks for");
  if (sign)
    fail("signature-required", "This change must be signed, and the isomorphic-git back end can't sign.", USE_GIT);
  const tree = (await changeTree(store, parent && (await store.commit(parent)).tree, files)) as string;
  const [author, committer] = [identity(store, "author"), identity(store, "committer")];
  return writeCommit({ ...store.where, commit: { tree, parent: parent ? [parent] : [], author, committer, message } });
}
