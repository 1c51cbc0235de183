import { validateInput } from "../../src/host.js";
import type { CliFields } from "../arguments.js";
import type { CliCommand } from "../entry.js";
import { SHELLS, type ShellName } from "./shells.js";

export function completionEntry(): CliCommand {
  const fields: CliFields = {
    shell: { type: "text", help: "a shell's name", positional: true, required: true, choices: Object.keys(SHELLS) },
    line: { type: "text", value: "text", help: "what the script runs: print the ways to go on from this command line" },
  };
  return {
    group: "keep",
    summary: "Print the script that completes commands, flags and task ids in a shell",
    examples: [
      "completion bash >> ~/.bashrc",
      "completion zsh >> ~/.zshrc",
      "completion fish > ~/.config/fish/completions/codifica.fish",
    ],
    fields,
    async run(given, invocation) {
      const { shell, line } = validateInput("completion", fields, given) as { shell: ShellName; line?: string };
      const { script, answer } = SHELLS[shell];
      if (line === undefined) return invocation.succeed({ shell, script }, () => script);
      const { completionsOf } = await import("./offers.js");
      const completions = await completionsOf(line, invocation.options);
      invocation.succeed(completions, () => [completions.kind, ...answer(completions)].join("\n"));
    },
  };
}
