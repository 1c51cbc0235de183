import type { Installed } from "../../src/host.js";
import type { Output } from "../terminal.js";
import { oneLine } from "./text.js";

export function renderInstalled({ hooks, merge_driver }: Installed, { colors }: Output): string {
  const manager = hooks.find((hook) => hook.managed_by)?.managed_by;
  return [
    colors.green("Installed"),
    ...hooks.map(
      ({ name, path, shared }) =>
        `  ${name.padEnd(13)} ${oneLine(path)}${shared ? ", before the hook that was there" : ""}`,
    ),
    ...(merge_driver ? ["  merge driver  for the state files"] : []),
    ...(manager
      ? [
          `\n${manager} drops our lines whenever it writes its hooks anew. To keep the checks, have it run`,
          "`codifica hooks run pre-commit` and, with git's input, `codifica hooks run pre-push`.",
        ]
      : []),
  ].join("\n");
}

export function renderUninstalled({ hooks, merge_driver, ledgers }: Installed, { colors }: Output): string {
  if (hooks.length === 0 && ledgers.length === 0 && !merge_driver) return "Nothing was installed.";
  const kept = hooks.some(({ shared }) => shared) ? " The other hooks are as they were." : "";
  return `${colors.green("Removed")} Codifica's hooks${merge_driver ? " and merge driver" : ""}.${kept}`;
}
