/** Puts the hooks and the merge driver into a repository, beside whatever hooks it has, and takes them out again. */
import { chmodSync, existsSync, lstatSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, isAbsolute, join, posix, resolve } from "node:path";
import { checkoutsOf } from "../../git/checkouts.js";
import { readPlainFile, replaceFile } from "../../git/journal.js";
import { gitProgram } from "../../git/open-git.js";
import { readText } from "../../git/repository.js";
import type { GitProcess } from "../../git/system/process.js";
import type { Context } from "../../ledger/context.js";
import { locate } from "../../ledger/locate.js";
import { CONFIG_FILE } from "../../model/config.js";
import { fail, type Problem } from "../../model/errors.js";
import { insideRoot } from "../../model/paths.js";
import { IS_WINDOWS } from "../../process/platform.js";
import {
  attributeLines,
  CLIENT_HOOKS,
  DRIVER,
  type HookName,
  hasBlock,
  hostScript,
  isShellScript,
  LAUNCHER,
  launcherText,
  SERVER_HOOKS,
  SET_ASIDE,
  withAttributes,
  withBlock,
  withoutBlock,
} from "./scripts.js";

/** The git setting that lists the folders of the ledgers that the hooks guard. */
const LEDGERS = "codifica.ledger";

export interface HookFile {
  name: HookName;
  path: string;
  /** The file had a hook of somebody else's, which still runs. */
  shared: boolean;
  /** A program that may write the file anew, without our lines. */
  managed_by: "lefthook" | "pre-commit" | null;
}

export interface Installed {
  hooks: HookFile[];
  merge_driver: boolean;
  /** The ledgers' folders, from the repository's root. */
  ledgers: string[];
}

export function programOf({ git }: Context): GitProcess {
  return gitProgram(git, "hooks");
}

export function launcherPath({ git }: Context): string {
  return join(git.repository.commonDir, LAUNCHER);
}

export async function guardedLedgers(context: Context): Promise<string[]> {
  return (await programOf(context).lineIfAny(["config", "--local", "--get-all", LEDGERS]))?.split("\n") ?? [];
}

/** The same caller, at the root of the repository that they stand in. */
export function atTop(context: Context): Context {
  return context.at(context.at(context.cwd).git.repository.top);
}

export interface HookFolder {
  path: string;
  /** Other repositories use it too. */
  global: boolean;
  /** Husky runs these files with `sh`, whatever their mode. */
  husky: boolean;
  /** `core.hooksPath`, if it is relative: then each checkout has hooks of its own. */
  perCheckout: string | undefined;
}

export async function hookFolder(context: Context): Promise<HookFolder> {
  const { top, commonDir } = context.git.repository;
  const args = ["config", "--show-scope", "--type=path", "core.hooksPath"];
  // With hooks off, the answer would be our own setting.
  const [scope, value] = (await programOf(context).lineIfAny(args, { hooks: true }))?.split("\t") ?? [];
  const path = value === undefined ? join(commonDir, "hooks") : resolve(top, value);
  // Husky rewrites the files in `_`, each of which runs the file of its name in the folder above.
  const husky = basename(path) === "_" && (basename(dirname(path)) === ".husky" || existsSync(join(path, "h")));
  const perCheckout = value === undefined || isAbsolute(value) ? undefined : value;
  return { path: husky ? dirname(path) : path, global: scope === "global" || scope === "system", husky, perCheckout };
}

/** A warning of the checkouts in which git finds no pre-commit hook, since `core.hooksPath` is among their own files. */
export function hooklessCheckouts({ git }: Context, { perCheckout }: HookFolder): Problem | undefined {
  if (perCheckout === undefined || git.repository.bare) return undefined;
  const tops = checkoutsOf(git.repository).map(({ top }) => top);
  const lacking = tops.filter((top) => !existsSync(resolve(top, perCheckout, "pre-commit")));
  if (lacking.length === 0) return undefined;
  const first = lacking.includes(git.repository.top) ? git.repository.top : lacking[0];
  const more = lacking.length > 1 ? ` and ${lacking.length - 1} more` : "";
  return {
    code: "git-failed",
    message: `No hooks run in ${first}${more}: core.hooksPath is ${perCheckout}, which that checkout lacks.`,
    hint: "Run your hook manager's installer there (`npx husky`), or commit that folder, or make core.hooksPath absolute.",
  };
}

export function hooksOf({ git }: Context): readonly HookName[] {
  return git.repository.bare ? SERVER_HOOKS : CLIENT_HOOKS;
}

export function hookText(path: string): string | undefined {
  return readPlainFile(path)?.toString("latin1");
}

export function wouldRun(path: string, { husky }: HookFolder): boolean {
  return husky || IS_WINDOWS || (lstatSync(path).mode & 0o100) !== 0;
}

export interface InstallInput {
  server?: boolean;
  ledger?: string[];
  /** Node, and the executable. */
  program: readonly [string, string];
}

export async function installHooks(
  caller: Context,
  { server = false, ledger, program }: InstallInput,
): Promise<Installed> {
  const context = atTop(caller);
  const git = programOf(context);
  const { bare, commonDir } = git.repository;
  if (server !== bare) {
    const [message, hint] = bare
      ? ["This is a bare repository, where nobody commits.", "Add --server for the hook that checks each push."]
      : [
          "--server is for a bare repository, and this is a clone.",
          "Run it in the repository that the clones push to.",
        ];
    fail("usage", message, hint);
  }
  const named = ledger?.map(checkFolder) ?? (bare ? await ledgersOnServer(context) : [(await locate(caller)).prefix]);
  const known = await guardedLedgers(context);
  const ledgers = [...new Set([...known, ...named.map((folder) => folder.replace(/\/$/, "") || ".")])];
  const lines = bare ? [] : stateAttributes(context, ledgers);
  const folder = await hookFolder(context);
  if (lstatSync(folder.path, { throwIfNoEntry: false })?.isCharacterDevice())
    fail("usage", `core.hooksPath is ${folder.path}, which turns hooks off.`, "Unset it, and install again.");

  mkdirSync(folder.path, { recursive: true });
  replaceFile(launcherPath(context), launcherText(program));
  for (const each of ledgers.slice(known.length)) await git.run(["config", "--local", "--add", LEDGERS, each]);
  const hooks = hooksOf(context).map((name) => installHook(folder, name));
  if (!bare) {
    await git.run(["config", "--local", "merge.codifica.name", "Codifica's merge by task"]);
    await git.run(["config", "--local", "merge.codifica.driver", DRIVER]);
    const attributes = join(commonDir, "info", "attributes");
    mkdirSync(dirname(attributes), { recursive: true });
    replaceFile(attributes, withAttributes(readText(attributes) ?? "", lines));
  }
  const hookless = hooklessCheckouts(context, folder);
  if (hookless) caller.warn(hookless);
  return { hooks, merge_driver: !bare, ledgers };
}

function checkFolder(folder: string): string {
  return (
    insideRoot(folder) ??
    fail("usage", `${folder} is not a folder in the repository.`, "Give its path from the repository's root.")
  );
}

/** The root, unless the default branch has ledgers only in folders below it. */
async function ledgersOnServer(context: Context): Promise<string[]> {
  const head = await context.git.ref("HEAD");
  const paths = (head ? await context.git.listFiles(head, [""]) : []).map(({ path }) => path);
  const found = paths.filter((path) => posix.basename(path) === CONFIG_FILE).map(posix.dirname);
  return found.length === 0 || found.includes(".") ? ["."] : found;
}

export function stateAttributes(context: Context, ledgers: readonly string[]): string[] {
  return ledgers.flatMap((folder) => {
    const { prefix, checkoutConfig } = context.at(join(context.git.repository.top, folder));
    return (checkoutConfig?.state ?? []).flatMap((glob) => attributeLines(prefix.replace(/[[*?\\]/g, "\\$&") + glob));
  });
}

function installHook(folder: HookFolder, name: HookName): HookFile {
  const path = join(folder.path, name);
  let text = hookText(path);
  const exists = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  // A link's target is not ours to edit, and a hook that is switched off has to stay so.
  if (text === undefined || !isShellScript(text) || !(wouldRun(path, folder) || hasBlock(text))) {
    if (exists && existsSync(path + SET_ASIDE))
      fail(
        "usage",
        `Both ${path} and ${name}${SET_ASIDE} exist.`,
        "Remove the one that is out of date, and install again.",
      );
    if (exists) renameSync(path, path + SET_ASIDE);
    text = hostScript(exists);
  }
  replaceFile(path, Buffer.from(withBlock(text, name), "latin1"));
  if (!wouldRun(path, folder)) chmodSync(path, 0o755);
  return { name, path, shared: withoutBlock(text) !== hostScript(false), managed_by: managerOf(text) };
}

export function managerOf(text: string): HookFile["managed_by"] {
  return /lefthook/i.test(text) ? "lefthook" : text.includes("pre-commit.com") ? "pre-commit" : null;
}

export async function uninstallHooks(caller: Context): Promise<Installed> {
  const context = atTop(caller);
  const git = programOf(context);
  const ledgers = await guardedLedgers(context);
  const folder = await hookFolder(context);
  // Without the launcher our lines do nothing here, and other repositories may still need them.
  const hooks = folder.global ? [] : hooksOf(context).flatMap((name) => uninstallHook(join(folder.path, name), name));
  rmSync(launcherPath(context), { force: true });
  await git.attempt(["config", "--local", "--unset-all", LEDGERS]);
  const driver = await git.attempt(["config", "--local", "--remove-section", "merge.codifica"]);
  const attributes = join(git.repository.commonDir, "info", "attributes");
  const text = readText(attributes) ?? "";
  if (hasBlock(text) && withoutBlock(text) === "") rmSync(attributes);
  else if (hasBlock(text)) replaceFile(attributes, withoutBlock(text));
  return { hooks, merge_driver: driver.status === 0, ledgers };
}

function uninstallHook(path: string, name: HookName): HookFile[] {
  const text = hookText(path) ?? "";
  if (!hasBlock(text)) return [];
  const rest = withoutBlock(text);
  if (rest === hostScript(true) && lstatSync(path + SET_ASIDE, { throwIfNoEntry: false }))
    renameSync(path + SET_ASIDE, path);
  else if (rest === hostScript(false)) rmSync(path);
  else replaceFile(path, Buffer.from(rest, "latin1"));
  return [{ name, path, shared: rest !== hostScript(false), managed_by: managerOf(rest) }];
}
