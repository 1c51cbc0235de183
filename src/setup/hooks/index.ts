export { Context } from "../../ledger/context.js";
export { installHooks, uninstallHooks } from "./install.js";
export { mergeFile } from "./merge-driver.js";
export { runHook } from "./run.js";
