import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { fail } from "../model/errors.js";
import { hasWildcards } from "../model/glob.js";
import { checkSize, LIMITS } from "../model/limits.js";
import { fixedPart, isStateFile } from "../model/paths.js";

export interface WorkingFile {
  raw: Buffer;
  /** The id of these very bytes, once somebody has needed it. Sizes and times are never trusted. */
  oid?: string;
}

export function refuseLink(path: string): never {
  const hint = `Name the real file in ${CONFIG_FILE}. It has to be inside the ledger's folder.`;
  return fail("config-invalid", `${path} is reached through a symbolic link.`, hint, { file: path });
}

/** The ledger's files as they are on disk, each read once. */
export class WorkingTree {
  private readonly files = new Map<string, WorkingFile | undefined>();
  private readonly results = new Map<string, unknown>();
  private readonly realFolders = new Map<string, boolean>();

  constructor(readonly root: string) {}

  read(path: string): WorkingFile | undefined {
    if (!this.files.has(path)) {
      const raw = this.readBytes(path);
      this.files.set(path, raw && { raw });
    }
    return this.files.get(path);
  }

  alreadyRead(path: string): WorkingFile | undefined {
    return this.files.get(path);
  }

  has(path: string): boolean {
    return existsSync(join(this.root, path));
  }

  isLink(path: string): boolean {
    return lstatSync(join(this.root, path), { throwIfNoEntry: false })?.isSymbolicLink() === true;
  }

  /** Forgets what was read, after the checkout has moved. */
  refresh(): void {
    this.files.clear();
    this.results.clear();
  }

  /** A result that holds until the next `refresh`. */
  remember<T>(key: string, compute: () => T): T {
    if (!this.results.has(key)) this.results.set(key, compute());
    return this.results.get(key) as T;
  }

  private readBytes(path: string): Buffer | undefined {
    const full = join(this.root, path);
    if (!existsSync(full)) return undefined;
    const stats = lstatSync(full);
    if (stats.isSymbolicLink() || !this.isInside(dirname(full))) refuseLink(path);
    if (!stats.isFile()) return undefined;
    checkSize(path, stats.size, LIMITS.stateFileBytes, "Split it: state may list several files.", { file: path });
    return readFileSync(full);
  }

  private isInside(folder: string): boolean {
    if (folder === this.root) return true;
    if (!this.realFolders.has(folder))
      this.realFolders.set(folder, (realpathSync(folder) + sep).startsWith(this.root + sep));
    return this.realFolders.get(folder) === true;
  }

  statePaths(config: Config): string[] {
    const paths = config.state.flatMap((pattern) => {
      const folder = fixedPart(pattern);
      const depth = /\*\*|\{/.test(pattern)
        ? LIMITS.nesting
        : pattern.split("/").length - (folder ? folder.split("/").length : 0);
      return hasWildcards(pattern) ? this.walk(folder, depth) : pattern;
    });
    return [...new Set(paths)].filter((path) => isStateFile(config, path) && this.read(path));
  }

  private walk(folder: string, depth: number): string[] {
    const full = join(this.root, folder);
    if (depth === 0 || !existsSync(full) || lstatSync(full).isFile()) return [];
    const entries = readdirSync(full, { withFileTypes: true });
    // Another repository or worktree in here has files of its own.
    if (folder !== "" && entries.some(({ name }) => name === ".git")) return [];
    return entries.flatMap((entry) => {
      const path = folder ? `${folder}/${entry.name}` : entry.name;
      if (!entry.isDirectory()) return path;
      return entry.name === ".git" || entry.name === "node_modules" ? [] : this.walk(path, depth - 1);
    });
  }
}
