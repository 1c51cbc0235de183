import { readFileSync, realpathSync } from "node:fs";
import { isatty } from "node:tty";
import { fail, loadHooks, validateInput } from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import type { CliCommand } from "../entry.js";
import type { Invocation } from "../invocation.js";
import { renderFindings } from "../render/findings.js";
import { renderInstalled, renderUninstalled } from "../render/hooks.js";

const HOOK_NAMES = ["pre-commit", "pre-push", "pre-receive"] as const;

interface HooksInput {
  action: "install" | "uninstall" | "run";
  hook?: (typeof HOOK_NAMES)[number];
  server?: boolean;
  ledger?: string[];
  remote?: string;
}

export function hooksEntry(): CliCommand {
  const fields: CliFields = {
    action: {
      type: "text",
      help: "an action",
      choices: ["install", "uninstall", "run"],
      positional: true,
      required: true,
    },
    hook: { type: "text", help: "for run, the hook", choices: HOOK_NAMES, positional: true },
    server: { type: "flag", help: "in a bare repository: refuse each push that breaks a rule" },
    ledger: {
      type: "texts",
      value: "folder",
      help: "a ledger's folder, from the repository's root, if it isn't found",
    },
    remote: { type: "text", value: "name", help: "for run pre-push, the remote" },
  };
  return {
    group: "keep",
    summary: "Install or uninstall git hooks that check commits and pushes, and the merge driver",
    examples: ["hooks install", "-C /srv/git/app.git hooks install --server", "hooks uninstall"],
    fields,
    run: (given, invocation) => runAction(validateInput("hooks", fields, given) as unknown as HooksInput, invocation),
  };
}

async function runAction({ action, hook, server, ledger, remote }: HooksInput, invocation: Invocation): Promise<void> {
  if ((action === "run") !== (hook !== undefined))
    fail(
      "usage",
      hook ? `hooks ${action} takes no hook's name.` : "hooks run needs a hook's name.",
      "`codifica hooks --help` shows how.",
    );
  const { Context, installHooks, uninstallHooks, runHook } = await loadHooks();
  const context = new Context({ ...invocation.options, ask: undefined });
  const { out, err } = invocation.terminal;
  if (hook) {
    const refs = hook === "pre-commit" || isatty(0) ? "" : readFileSync(0, "utf8");
    const checked = await runHook(context, { hook, refs, remote });
    if (!checked.passed) invocation.status = 1;
    // A hook with nothing to say stays silent.
    if (checked.findings.length > 0 && !invocation.json)
      invocation.remark(renderFindings(checked, "text", err, String));
    invocation.succeed(checked, () => "");
  } else if (action === "install") {
    const program = [process.execPath, realpathSync(process.argv[1] ?? "")] as const;
    const installed = await installHooks(context, { server, ledger, program });
    invocation.succeed(installed, () => renderInstalled(installed, out));
  } else {
    const removed = await uninstallHooks(context);
    invocation.succeed(removed, () => renderUninstalled(removed, out));
  }
}

export function mergeDriverEntry(): CliCommand {
  const file = (help: string): CliFields[string] => ({ type: "text", help, positional: true, required: true });
  const fields: CliFields = {
    base: file("the common ancestor's file"),
    ours: file("our file, which the result replaces"),
    theirs: file("their file"),
    path: { type: "text", help: "the file's name, for messages", positional: true },
  };
  return {
    group: "keep",
    summary: "Merge a state file by task. Git runs it, after `hooks install`",
    examples: ["merge-driver %O %A %B %P"],
    fields,
    async run(given, invocation) {
      const { Context, mergeFile } = await loadHooks();
      const input = validateInput("merge-driver", fields, given) as unknown as Parameters<typeof mergeFile>[1];
      invocation.succeed(await mergeFile(new Context(invocation.options), input), () => "");
    },
  };
}
