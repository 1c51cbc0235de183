/** The steps of a branch's move, with the library and no git program. */
import { lstatSync, mkdirSync, readdirSync, rmdirSync, rmSync, type Stats, utimesSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { BranchMove, FileChange, Git, MoveObstacle } from "../git/git.js";
import { readPlainFile, replaceFile } from "../git/journal.js";
import { type DraftIndex, type IndexEntry, inTheWay, type Plumbing } from "../git/plumbing.js";
import type { RefQueries } from "../git/refs.js";
import { blobId, type Checkout } from "../git/repository.js";
import { cannot } from "./cannot.js";
import { GitIndexManager, writeBlob } from "./isomorphic.vendor.js";
import { updateRef } from "./refs.js";
import type { Store } from "./store.js";

type Index = Parameters<Parameters<typeof GitIndexManager.acquire>[1]>[0];

const CHECKSUM = 20;
const NO_STATS = { ctimeMs: 0, mtimeMs: 0, dev: 0, ino: 0, uid: 0, gid: 0, size: 0 };

export function plumbing(git: Git & RefQueries, store: Store): Plumbing {
  return {
    repository: git.repository,
    ref: (name) => git.ref(name),
    diff: (from, to) => git.diff(from, to),
    readBlobs: (oids) => git.readBlobs(oids),
    writeBlobs: (blobs) => Promise.all(blobs.map((blob) => writeBlob({ ...store.where, blob }))),
    branchIn: (gitDir) => git.branchIn(gitDir),
    operationUnderWay: (branch, gitDir) => git.operationUnderWay(branch, gitDir),
    draftIndex: (checkout, file) => new LibraryIndex(store, checkout, file),
    updateRef: (move) => updateRef(store, move),
  };
}

/** The index, if the library would write it back as it is. It drops extensions, so only optional ones may be there. */
async function readIndex(file: string): Promise<Index | undefined> {
  const bytes = readPlainFile(file) ?? null;
  const fs = { lstat: async () => null, read: async () => bytes } as never;
  const index: Index | undefined = await GitIndexManager.acquire({ fs, gitdir: file, cache: {} }, (read) => read).catch(
    () => undefined,
  );
  if (!index || !bytes) return index;
  const entries = (await index.toObject()).subarray(0, -CHECKSUM);
  if (!bytes.subarray(0, entries.length).equals(entries)) return undefined;
  for (let at = entries.length; at < bytes.length - CHECKSUM; at += 8 + bytes.readUInt32BE(at + 4))
    if (!/[A-Z]/.test(bytes.toString("latin1", at, at + 1))) return undefined;
  return index;
}

export async function sparsePaths({ repository }: Store): Promise<Set<string>> {
  const index = await readIndex(join(repository.gitDir, "index"));
  if (!index && repository.settings.isOn("core.sparseCheckout")) cannot("read this sparse checkout's index");
  const entries = [...(index?.entriesMap ?? [])];
  return new Set(entries.filter(([, { flags }]) => flags.skipWorktree).map(([path]) => path));
}

function unsupported(what: string): MoveObstacle {
  return { reason: "other", detail: `the isomorphic-git back end can't ${what}` };
}

function isAllCrlf(bytes: Buffer): boolean {
  return bytes.includes("\r\n") && !/(?<!\r)\n/.test(bytes.toString("latin1"));
}

function withLineEnds(bytes: Buffer, end: string): Buffer {
  return Buffer.from(bytes.toString("latin1").replace(/\r?\n/g, end), "latin1");
}

function foldersOf(path: string): string[] {
  const folder = posix.dirname(path);
  return folder === "." ? [] : [...foldersOf(folder), folder];
}

class LibraryIndex implements DraftIndex {
  private static readonly UNREADABLE = "rewrite this index (version 4, split, sparse, or names that aren't UTF-8)";
  #index: Index | undefined;

  constructor(
    private readonly store: Store,
    private readonly checkout: Checkout,
    private readonly file: string,
  ) {}

  async entries(paths: readonly string[]): ReturnType<DraftIndex["entries"]> {
    this.#index ??= await readIndex(this.file);
    if (!this.#index) return unsupported(LibraryIndex.UNREADABLE);
    const { entriesMap } = this.#index;
    return new Map(
      paths.flatMap((path) => {
        const entry = entriesMap.get(path);
        return entry
          ? [[path, { mode: entry.mode.toString(8), oid: entry.oid, conflicted: entry.flags.stage > 0 }]]
          : [];
      }),
    );
  }

  private async change<T>(edit: (index: Index) => Promise<T> | T): Promise<T> {
    this.#index ??= (await readIndex(this.file)) ?? cannot(LibraryIndex.UNREADABLE);
    const result = await edit(this.#index);
    const old = lstatSync(this.file, { throwIfNoEntry: false });
    replaceFile(this.file, await this.#index.toObject(), { draft: `${this.file}.lock` });
    // Git reads a file's content only if it is as new as the index, so a newer index could hide an edit.
    if (old) utimesSync(this.file, old.atime, Math.floor(old.mtimeMs / 1000));
    return result;
  }

  async stage(entries: ReadonlyMap<string, IndexEntry | undefined>): Promise<void> {
    if (entries.size === 0) return;
    await this.change((index) => {
      for (const [path, entry] of entries) setEntry(index, path, entry);
    });
  }

  /** Of the ways in which git converts a file on checkout, only line ends are known here. */
  async cleanAmong(files: readonly { path: string; bytes: Buffer; oid: string }[]): Promise<Set<string>> {
    const { repository } = this.store;
    const clean = files.filter(
      ({ bytes, oid }) => isAllCrlf(bytes) && blobId(repository, withLineEnds(bytes, "\n")) === oid,
    );
    return new Set(clean.map(({ path }) => path));
  }

  advance(_move: BranchMove, changes: readonly FileChange[]): Promise<MoveObstacle | undefined> {
    return this.change(async (index) => {
      const isStaged = ({ path, from, to }: FileChange): boolean =>
        from !== to && index.entriesMap.get(path)?.oid === to;
      const due = changes.filter((change) => !isStaged(change));
      for (const change of due) {
        const obstacle = this.obstacleTo(index, change);
        if (obstacle) return obstacle;
      }
      for (const { path, from, to, mode } of due) {
        const entry = to ? { mode, oid: to } : undefined;
        if (index.entriesMap.get(path)?.flags.skipWorktree) setEntry(index, path, entry);
        else if (entry) await this.checkOut(index, path, entry, from);
        else this.remove(index, path);
      }
      return undefined;
    });
  }

  async restore(paths: readonly string[]): Promise<void> {
    await this.change(async (index) => {
      for (const path of paths) {
        const { mode, oid, flags } = index.entriesMap.get(path);
        const entry = { mode: mode.toString(8), oid };
        if (!flags.skipWorktree && !this.obstacleTo(index, { path, from: oid, to: oid, mode: entry.mode }))
          await this.checkOut(index, path, entry, undefined);
      }
    });
  }

  private kindOf(path: string): Stats | undefined {
    return lstatSync(join(this.checkout.top, path), { throwIfNoEntry: false });
  }

  /** Only plain files in plain folders are written, so nothing is ever written through a link. */
  private obstacleTo(index: Index, { path, from, to, mode }: FileChange): MoveObstacle | undefined {
    const modes = [...(to ? [mode] : []), index.entriesMap.get(path)?.mode.toString(8) ?? "100644"];
    if (modes.some((each) => !each.startsWith("100")))
      return unsupported(`check out ${path}, which is a link or a submodule`);
    const blocked =
      foldersOf(path).some(
        (folder) => index.has({ filepath: folder }) || this.kindOf(folder)?.isDirectory() === false,
      ) ||
      this.kindOf(path)?.isFile() === false ||
      (!from && [...index.entriesMap.keys()].some((other) => other.startsWith(`${path}/`)));
    return blocked ? inTheWay(path) : undefined;
  }

  /** A file that had gained carriage returns over its blob `from` keeps them. */
  private async checkOut(index: Index, path: string, entry: IndexEntry, from: string | undefined): Promise<void> {
    const file = join(this.checkout.top, path);
    const [blob] = (await this.store.blobs([entry.oid])) as [Buffer];
    const old = readPlainFile(file);
    const converted = old && isAllCrlf(old) && blobId(this.store.repository, old) !== (from ?? entry.oid);
    const bytes = converted ? withLineEnds(blob, "\r\n") : blob;
    mkdirSync(dirname(file), { recursive: true });
    const permitted = (this.kindOf(path)?.mode ?? 0o666) & 0o666;
    replaceFile(file, bytes, { mode: entry.mode === "100755" ? permitted | ((permitted & 0o444) >> 2) : permitted });
    setEntry(index, path, entry, this.kindOf(path));
  }

  private remove(index: Index, path: string): void {
    setEntry(index, path, undefined);
    rmSync(join(this.checkout.top, path), { force: true });
    for (const folder of foldersOf(path).reverse()) {
      const full = join(this.checkout.top, folder);
      if (this.kindOf(folder) && readdirSync(full).length === 0) rmdirSync(full);
    }
  }
}

/** Without the file's `stats`, git compares its content with the entry when next it looks. */
function setEntry(index: Index, filepath: string, entry: IndexEntry | undefined, stats?: Stats): void {
  if (entry)
    index.insert({ filepath, oid: entry.oid, stats: { ...(stats ?? NO_STATS), mode: Number.parseInt(entry.mode, 8) } });
  else if (index.has({ filepath })) index.delete({ filepath });
}
