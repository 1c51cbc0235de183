import { existsSync } from "node:fs";
import { join, posix, relative, resolve, sep } from "node:path";
import type { Progress } from "../api/index.js";
import type { Env, Git, GitOptions } from "../git/git.js";
import { noRepository } from "../git/no-repository.js";
import { findRepository, ownFolder, type Repository } from "../git/repository.js";
import type { Actor } from "../model/actor.js";
import { type Clock, SYSTEM_CLOCK } from "../model/clock.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { CodificaError, fail } from "../model/errors.js";
import { CacheFolder } from "../store/cache-folder.js";
import { ParsedFiles, type Recent } from "../store/parsed-files.js";
import { Snapshots } from "../store/snapshots.js";
import { WorkingTree } from "../store/working-tree.js";
import { openGit } from "./back-end.js";
import { type HostOptions, resolveActor, timeoutOf } from "./caller.js";
import { nearestRoot, realFolder } from "./folders.js";
import { Warnings } from "./warnings.js";

/** One command's surroundings: who calls, where the ledger is, and the means to read it. */
export class Context {
  readonly env: Env;
  readonly cwd: string;
  readonly actor: Actor | undefined;
  /** The ledger's folder. With no configuration in sight, the caller's own. */
  readonly root: string;
  readonly repository: Repository | undefined;
  /** The root's path in the repository: empty, or ending in a slash. */
  readonly prefix: string;
  readonly gitOptions: GitOptions;
  readonly cache: CacheFolder;
  readonly working: WorkingTree;
  readonly snapshots: Snapshots;
  readonly clock: Clock;
  readonly warnings: Warnings;
  readonly warn: Warnings["warn"];
  readonly #git: Git | undefined;

  constructor(
    readonly options: HostOptions,
    private readonly recent: Recent = new Map(),
    root?: string,
  ) {
    this.env = options.env ?? process.env;
    this.clock = options.clock ?? SYSTEM_CLOCK;
    this.warnings = new Warnings(options.onWarning);
    this.warn = this.warnings.warn;
    this.cwd = realFolder(resolve(options.cwd ?? "."));
    this.actor = resolveActor(options.actor, this.env);
    this.root = root ?? nearestRoot(this.cwd) ?? this.cwd;
    this.repository = findRepository(existsSync(this.root) ? this.root : this.cwd, this.env);
    const inside = relative(this.repository?.top ?? this.root, this.root).replaceAll(sep, "/");
    this.prefix = inside && `${inside}/`;
    this.gitOptions = {
      env: this.env,
      interactive: options.ask !== undefined,
      timeout: timeoutOf(this.env),
      clock: this.clock,
    };
    this.#git = this.repository && openGit(this.repository, this.gitOptions);
    const caches = this.repository && this.env.CODIFICA_CACHE !== "off";
    this.cache = new CacheFolder(caches ? join(ownFolder(this.repository), "cache") : undefined);
    this.working = new WorkingTree(this.root);
    const parsed = new ParsedFiles(this.repository, this.cache, caches ? recent : new Map());
    this.snapshots = new Snapshots(this.#git, this.prefix, this.working, parsed, this.cache);
  }

  /** The same caller, with the ledger in another folder. */
  at(root: string): Context {
    return new Context(this.options, this.recent, root);
  }

  /** The same caller afresh, for a command that looks at the ledger more than once. */
  renew(): Context {
    return this.at(this.root);
  }

  get git(): Git {
    if (!this.#git) throw new CodificaError(noRepository(this.root));
    return this.#git;
  }

  /** The configuration in the caller's checkout, if it has one. */
  get checkoutConfig(): Config | undefined {
    const file = this.working.read(CONFIG_FILE);
    return file && this.snapshots.config(file.raw);
  }

  get sessionId(): string | undefined {
    return this.options.session || this.env.CODIFICA_SESSION || undefined;
  }

  requireActor(): Actor {
    return (
      this.actor ??
      fail(
        "usage",
        "A write has to say who is acting.",
        "Pass --as NAME, or set CODIFICA_ACTOR. `codifica help` says more.",
      )
    );
  }

  /** A path in the repository, as the ledger names it: outside its folder, with `../`. */
  fromRepository(path: string): string {
    return path.startsWith(this.prefix)
      ? path.slice(this.prefix.length)
      : posix.relative(`/${this.prefix}`, `/${path}`);
  }

  progress(progress: Progress): void {
    this.options.onProgress?.(progress);
  }
}
