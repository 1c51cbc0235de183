/** One cached record for all of a ledger's small state files, as with one file per task. */
import type { Entry, StateFile, StoredContent } from "../format/state-file.js";
import type { CacheFolder } from "./cache-folder.js";
import { numbersIn, numbersPart } from "./columns.js";
import { indexOf } from "./file-index.js";
import { LoadedIndex } from "./stored-files.js";

const RECORD = "small-files";
/** So few files are parsed as quickly as the record is loaded. */
const FEW = 16;
/** The record is written again once this share of the files, besides a few, is missing from it. */
const MOST_MISSING = 0.005;

export class SmallFiles {
  private files: Map<string, StateFile> | undefined;
  /** The files of the record as it was last written, where this process wrote it. */
  private written: Set<StateFile> | undefined;

  constructor(private readonly cache: CacheFolder) {}

  /** Loads the record, once, if a ledger of so many files has use for it. */
  loadFor(count: number): void {
    if (this.files || count <= FEW) return;
    this.files = new Map();
    const [names, ends, bytes, ...parts] = this.cache.readParts(RECORD) ?? [];
    if (!names || !ends || !bytes) return;
    const index = new LoadedIndex(parts);
    const record = { index, bytes, ends: numbersIn(ends) };
    const pathsAndOids = names.toString().split("\0");
    for (let at = 0, row = 0; at < record.ends.length; row += index.fileNumbers[2 * at++ + 1] as number) {
      const file = index.file(at, pathsAndOids[2 * at] as string, new SmallFile(record, at, row));
      file.oid = pathsAndOids[2 * at + 1];
      this.files.set(file.path, file);
    }
  }

  find(path: string, oid: string): StateFile | undefined {
    const file = this.files?.get(path);
    return file?.oid === oid ? file : undefined;
  }

  /** Writes the record afresh, if it lacks too many of the files that are below `size`. */
  save(files: readonly StateFile[], size: number): void {
    if (!this.files || !this.cache.folder) return;
    const isStored = (file: StateFile): boolean => this.written?.has(file) ?? this.files?.get(file.path) === file;
    const fits = (file: StateFile): boolean => file.oid !== undefined && file.raw.length < size;
    const missing = files.filter((file) => !isStored(file) && fits(file));
    if (missing.length <= FEW + MOST_MISSING * files.length) return;
    const small = files.filter(fits);
    const ends = new Int32Array(small.length);
    for (const [at, { raw }] of small.entries()) ends[at] = (ends[at - 1] ?? 0) + raw.length;
    const names = Buffer.from(small.map(({ path, oid }) => `${path}\0${oid}`).join("\0"));
    const bytes = Buffer.concat(small.map(({ raw }) => raw));
    this.cache.writeParts(RECORD, [names, numbersPart(ends), bytes, ...indexOf(small)]);
    this.written = new Set(small);
  }
}

interface LoadedRecord {
  index: LoadedIndex;
  bytes: Buffer;
  /** Where each file ends in the bytes. */
  ends: Int32Array;
}

class SmallFile implements StoredContent {
  constructor(
    private readonly record: LoadedRecord,
    private readonly position: number,
    private readonly firstRow: number,
  ) {}

  raw(): Buffer {
    const { bytes, ends } = this.record;
    return bytes.subarray(ends[this.position - 1] ?? 0, ends[this.position]);
  }

  entries(file: StateFile): Entry[] {
    const { index } = this.record;
    const count = index.fileNumbers[2 * this.position + 1] as number;
    if (count === 1) return [index.task(file, this.firstRow)];
    return Array.from({ length: count }, (_, at) => index.task(file, this.firstRow + at));
  }
}
