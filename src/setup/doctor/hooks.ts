import { existsSync } from "node:fs";
import { join } from "node:path";
import { readText } from "../../git/repository.js";
import type { Context } from "../../ledger/context.js";
import {
  atTop,
  guardedLedgers,
  hookFolder,
  hooklessCheckouts,
  hooksOf,
  hookText,
  launcherPath,
  programOf,
  stateAttributes,
  wouldRun,
} from "../hooks/install.js";
import { hasBlock, scriptIn } from "../hooks/scripts.js";
import { type CheckResult, ok, warning } from "./result.js";

/** Where a hook manager may have been told to run our hooks itself. */
const MANAGED = ["lefthook.yml", ".lefthook.yml", "lefthook.yaml", "lefthook-local.yml", ".pre-commit-config.yaml"];

export async function examineHooks(caller: Context): Promise<CheckResult> {
  const context = atTop(caller);
  const { top, bare, commonDir } = context.git.repository;
  const cure = `\`codifica hooks install${bare ? " --server" : ""}\``;
  const launcher = readText(launcherPath(context));
  const ledgers = await guardedLedgers(context);
  if (launcher === undefined || !(bare || ledgers.includes(caller.prefix.slice(0, -1) || "."))) {
    const loss = bare ? "pushes aren't checked here" : "plain git commits aren't checked here, and merges go by line";
    return warning(`The hooks aren't installed, so ${loss}.`, `${cure} adds them, and keeps the hooks that you have.`);
  }
  const script = scriptIn(launcher) ?? "";
  if (!existsSync(script)) return warning(`The hooks run ${script}, which is gone.`, `${cure} points them here.`);
  const folder = await hookFolder(context);
  const hookless = hooklessCheckouts(context, folder);
  if (hookless) return warning(hookless.message, hookless.hint);
  const managed = MANAGED.map((name) => readText(join(top, name))).join();
  const missing = hooksOf(context).filter((name) => {
    const path = join(folder.path, name);
    return !(hasBlock(hookText(path)) && wouldRun(path, folder)) && !managed.includes(`hooks run ${name}`);
  });
  if (missing.length > 0)
    return warning(`Codifica no longer runs in ${missing.join(" and ")}.`, `${cure} puts it back.`);
  if (bare) return ok("The pre-receive hook checks every push.");
  const attributes = (readText(join(commonDir, "info", "attributes")) ?? "").split("\n");
  const driver = await programOf(context).lineIfAny(["config", "merge.codifica.driver"]);
  if (!driver || !stateAttributes(context, ledgers).every((line) => attributes.includes(line)))
    return warning("The merge driver doesn't cover every state file.", `${cure} brings it up to date.`);
  return ok("The pre-commit and pre-push hooks and the merge driver are installed.");
}
