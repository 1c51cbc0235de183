/** One cached record for all of a ledger's small state files, as with one file per task. */
import type { StateFile } from "../format/state-file.js";
import { type CacheFolder, digest } from "./cache-folder.js";
import { numbersIn, numbersPart } from "./columns.js";
import { indexOf } from "./file-index.js";
import { LoadedIndex, StoredFiles } from "./stored-files.js";

const LAST_READ = "small-last-read";
/** So few files are parsed as quickly as the record is loaded. */
const FEW = 16;
/** The record is written again once this share of the files, besides a few, is missing from it. */
const MOST_MISSING = 0.005;

export class SmallFiles {
  private isLoaded = false;
  /** Each ledger of a repository has its own. */
  private record = "";
  private stored: readonly StateFile[] = [];
  private byPath: Map<string, StateFile> | undefined;
  /** Files are asked for in the record's order as a rule, which needs no map. */
  private next = 0;
  /** The files of the record, where this process has written it since. */
  private written: Set<StateFile> | undefined;

  constructor(private readonly cache: CacheFolder) {}

  /** Loads the record, once, if a ledger of so many files has use for it. */
  loadFor(count: number, prefix: string): void {
    if (this.isLoaded || count <= FEW) return;
    this.isLoaded = true;
    this.record = `small-files${prefix && `-${digest(prefix)}`}`;
    const [paths, oids, endsPart, bytes, ...index] = this.cache.readParts(this.record) ?? [];
    if (!paths || !oids || !endsPart || !bytes) return;
    const ends = numbersIn(endsPart);
    const raw = (at: number): Buffer => bytes.subarray(ends[at - 1] ?? 0, ends[at]);
    this.stored = new StoredFiles(new LoadedIndex(index), paths.toString().split("\0"), raw).files;
    oids
      .toString("latin1")
      .split(" ")
      .forEach((oid, at) => {
        (this.stored[at] as StateFile).oid = oid;
      });
  }

  find(path: string, oid: string): StateFile | undefined {
    let file = this.stored[this.next];
    if (file?.path === path) this.next = (this.next + 1) % this.stored.length;
    else if (file) {
      this.byPath ??= new Map(this.stored.map((each) => [each.path, each]));
      file = this.byPath.get(path);
    }
    return file?.oid === oid ? file : undefined;
  }

  /**
   * Writes the record afresh if it lacks many of the files that are below `size`. Writing costs more than parsing a
   * few, so for those it waits until one version is read a second time.
   */
  save(files: readonly StateFile[], size: number, forRead: boolean): void {
    const { stored, written, cache } = this;
    if (!this.isLoaded || !cache.folder || files === stored) return;
    const record = stored[0]?.shortcuts;
    const isStored = (file: StateFile): boolean =>
      written?.has(file) ?? (record !== undefined && file.shortcuts === record);
    const fits = (file: StateFile): boolean => file.oid !== undefined && file.raw.length < size;
    const missing = files.filter((file) => !isStored(file) && fits(file));
    if (missing.length <= FEW + MOST_MISSING * files.length) {
      if (!forRead || files.length <= FEW || (missing.length === 0 && files.length >= (written?.size ?? stored.length)))
        return;
      const version = [files.length, ...missing.map(({ oid }) => oid)].join();
      if (cache.read(LAST_READ) !== version) return void cache.write(LAST_READ, version);
    }
    const small = files.filter(fits);
    if (small.length <= FEW) return;
    const ends = new Int32Array(small.length);
    for (const [at, { raw }] of small.entries()) ends[at] = (ends[at - 1] ?? 0) + raw.length;
    const paths = Buffer.from(small.map(({ path }) => path).join("\0"));
    const oids = Buffer.from(small.map(({ oid }) => oid).join(" "));
    const bytes = Buffer.concat(small.map(({ raw }) => raw));
    cache.writeParts(this.record, [paths, oids, numbersPart(ends), bytes, ...indexOf(small)]);
    this.written = new Set(small);
  }
}
