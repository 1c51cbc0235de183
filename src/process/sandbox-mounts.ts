/** What a sandboxed command sees of the file system: everything read-only, less the folders that are the user's own. */
import { existsSync, lstatSync, readdirSync, statSync } from "node:fs";
import { userInfo } from "node:os";
import { basename, delimiter, dirname, isAbsolute, join, relative, sep } from "node:path";
import type { Environment } from "./executor.js";
import { canonicalPath } from "./platform.js";

export interface SandboxView {
  /** Each is replaced by an empty folder, whose contents are dropped afterwards. */
  emptied: readonly string[];
  /** Shown read-only inside an emptied folder. */
  readable: readonly string[];
  writable: readonly string[];
  /** Kept read-only inside a writable folder. */
  frozen: readonly string[];
  /** Files shown read-only with another file's contents. */
  replaced: ReadonlyMap<string, string>;
  /** Hidden wherever they are. */
  secret: readonly string[];
}

/** Where two apply to one path, the later one holds. */
const KINDS = ["readable", "emptied", "writable", "frozen", "replaced", "secret"] as const;

interface Mount {
  kind: (typeof KINDS)[number];
  path: string;
  source: string;
}

export function homeFolders(env: Environment): string[] {
  let listed: string | undefined;
  try {
    listed = userInfo().homedir;
  } catch {
    // A container's user may have no entry in /etc/passwd.
  }
  return [env.HOME, listed].filter((path): path is string => path !== undefined && isAbsolute(path) && path !== "/");
}

/** The folders that hold the user's keys and settings, and the sockets of their key agents and of Docker. */
export function personalFolders(env: Environment): string[] {
  const named = ["TMPDIR", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"];
  const folders = [...homeFolders(env), "/tmp", "/var/tmp", "/run", ...named.map((name) => env[name] ?? "")];
  return folders.filter((path) => isAbsolute(path) && path !== "/");
}

const holds = (folder: string, path: string): boolean => path === folder || path.startsWith(folder + sep);

/** The folder that a program needs beside itself, such as `~/.nvm` for a `node` in it, or a project's `node_modules`. */
function installationOf(folder: string, homes: readonly string[]): string {
  const home = homes.find((each) => holds(each, folder));
  const names = home === undefined ? [] : relative(home, folder).split(sep);
  if (home !== undefined && names[0]?.startsWith(".")) {
    // Many programs share these, so only this program's part is shown.
    const shared = /^\.local\/(share|state)\//.test(names.join("/"))
      ? 2
      : Number(/^\.(local|config|cache)$/.test(names[0]));
    return join(home, ...names.slice(0, shared + 1));
  }
  const packages = /^.*?\/node_modules(?=\/|$)/.exec(folder)?.[0];
  if (packages) return packages;
  return basename(folder) === "bin" && existsSync(join(folder, "../lib")) ? dirname(folder) : folder;
}

/** The programs on the PATH and the given ones, with what they need in order to run. */
export function programFolders(env: Environment, programs: readonly string[] = []): string[] {
  const homes = homeFolders(env).map(canonicalPath);
  const searched = (env.PATH ?? "").split(delimiter).filter((folder) => isAbsolute(folder) && existsSync(folder));
  const personal = personalFolders(env).map(canonicalPath);
  const isPersonal = (path: string): boolean => personal.some((folder) => holds(folder, path));
  const links = searched.filter((folder) => isPersonal(canonicalPath(folder))).flatMap(linksIn);
  const files = [...programs, ...links].map(canonicalPath);
  const installations = [...searched.map(canonicalPath), ...files.map(dirname)].map((each) =>
    installationOf(each, homes),
  );
  // rustup's programs find their toolchains by this path, and pip's find their packages by the other.
  const unlinked = homes.flatMap((home) => [join(home, ".rustup"), join(home, ".local/lib")]);
  return [...searched, ...programs, ...files, ...installations, ...unlinked];
}

function linksIn(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    return entries.filter((entry) => entry.isSymbolicLink()).map(({ name }) => join(folder, name));
  } catch {
    return [];
  }
}

/** The links on the way to a path. Those in an emptied folder have to be made again. */
function linksTo(path: string): string[] {
  if (dirname(path) === path) return [];
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return [...linksTo(dirname(path)), ...(isLink ? [join(canonicalPath(dirname(path)), basename(path))] : [])];
}

function argumentsOf({ kind, path, source }: Mount): string[] {
  if (kind === "writable") return ["--bind", source, path];
  if (kind !== "emptied" && kind !== "secret") return ["--ro-bind", source, path];
  return statSync(path).isDirectory() ? ["--tmpfs", path] : ["--ro-bind", "/dev/null", path];
}

/** The arguments of `bwrap` for a view. The deepest mount above a path decides what is seen there. */
export function mountArguments(view: SandboxView): string[] {
  const wanted = new Map<string, Mount>();
  for (const kind of KINDS) {
    for (const given of kind === "replaced" ? view.replaced.keys() : view[kind]) {
      const path = canonicalPath(given);
      const source = (kind === "replaced" && view.replaced.get(given)) || path;
      if (existsSync(path) && !holds("/dev", path)) wanted.set(path, { kind, path, source });
    }
  }
  const mounts: Mount[] = [];
  const kindAt = (path: string): Mount["kind"] => mounts.findLast((each) => holds(each.path, path))?.kind ?? "readable";
  for (const mount of [...wanted.values()].sort((a, b) => a.path.length - b.path.length)) {
    const around = kindAt(mount.path);
    const changesNothing =
      (mount.kind === "readable" && around !== "emptied") ||
      (mount.kind === "secret" && (around === "emptied" || around === "secret"));
    if (!changesNothing) mounts.push(mount);
  }
  const shown = [...view.readable, ...view.writable, ...view.emptied].filter(existsSync);
  const links = [...new Set(shown.flatMap(linksTo))].filter((link) => kindAt(link) === "emptied");
  return [
    ...["--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc"],
    ...mounts.flatMap(argumentsOf),
    ...links.flatMap((link) => ["--symlink", canonicalPath(link), link]),
  ];
}
