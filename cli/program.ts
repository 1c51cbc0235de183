import { resolve } from "node:path";
import { Command, CommanderError } from "commander";
import { fail, VERSION } from "../src/host.js";
import { CodificaError } from "../src/index.js";
import { declareFields, readFields } from "./arguments.js";
import { ENTRIES } from "./entries.js";
import type { CliCommand } from "./entry.js";
import { Invocation } from "./invocation.js";
import { GROUPS } from "./render/presentation.js";
import type { Terminal } from "./terminal.js";

const FOOTER = `
Example:
  codifica init
  codifica add "Write the guide" --acceptance "It covers set-up" --as human
  codifica claim --as writer

An agent can set CODIFICA_ACTOR once in place of --as.
Exit status: 0 done, 1 refused by a rule, 2 usage, 3 nothing to do, 4 unreadable ledger, 5 git or network.`;

/** Runs the executable, and gives its exit status. */
export async function runProgram(args: readonly string[], terminal: Terminal): Promise<number> {
  const invocation = new Invocation(terminal);
  // Known before parsing, so that a usage error is JSON too.
  invocation.json = args.slice(0, args.includes("--") ? args.indexOf("--") : undefined).includes("--json");
  const name = commandNameIn(args);
  try {
    await programFor(name, invocation).parseAsync(args.length > 0 ? args : ["--help"], { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) invocation.fail(error);
    else if (error.exitCode !== 0) invocation.fail(usageError(error, name));
  }
  return invocation.status;
}

function commandNameIn(args: readonly string[]): string | undefined {
  const name = args.find(
    (arg, index) => !arg.startsWith("-") && args[index - 1] !== "-C" && args[index - 1] !== "--as",
  );
  return name !== undefined && Object.hasOwn(ENTRIES, name) ? name : undefined;
}

function usageError({ code, message }: CommanderError, name: string | undefined): CodificaError {
  const [cause = "", suggestion] = (
    code === "commander.help" ? "no such command was given" : message.replace(/^error: /, "")
  ).split("\n");
  const help = `\`codifica ${name ? `${name} ` : ""}--help\` shows how.`;
  const hints: Record<string, string> = {
    "commander.excessArguments": `Put text of several words in quotes. ${help}`,
    "commander.unknownOption": `Text that starts with a dash goes last, after --. ${help}`,
  };
  const hint = suggestion?.replace(/[()]/g, "") ?? hints[code] ?? help;
  return new CodificaError({
    code: "usage",
    message: `${cause.charAt(0).toUpperCase()}${cause.slice(1).replace(/\.$/, "")}.`,
    hint,
  });
}

function withGlobalFlags(command: Command, invocation: Invocation): Command {
  return command
    .option("--as <actor>", "who acts: human, or an agent's name", (actor) => {
      if (invocation.actor !== undefined && invocation.actor !== actor)
        fail("usage", "--as is given twice.", "Give one actor.");
      invocation.actor = actor;
    })
    .option("-C <dir>", "run as if started in this folder", (folder) => {
      invocation.cwd = resolve(invocation.cwd, folder);
    })
    .option("--json", "print one JSON document");
}

/** Builds only the command that was named, since start-up time is most of a read. */
function programFor(name: string | undefined, invocation: Invocation): Command {
  const { out } = invocation.terminal;
  const program = new Command("codifica")
    .description("A task ledger in markdown and git, for AI agents and their humans.")
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: out.write,
      writeErr: () => {},
      getOutHelpWidth: () => Math.min(out.width, 110),
      getOutHasColors: () => false,
    })
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace(/ ?\[options\]/, "")}`.trim(),
    })
    .version(VERSION, "-V, --version", "print the version")
    .addHelpText("after", FOOTER);
  withGlobalFlags(program, invocation);
  const order = Object.keys(GROUPS);
  const entries = (name ? [name] : Object.keys(ENTRIES)).map((each): [string, CliCommand] => [
    each,
    (ENTRIES[each] as () => CliCommand)(),
  ]);
  for (const [each, entry] of entries.sort(([, a], [, b]) => order.indexOf(a.group) - order.indexOf(b.group))) {
    const command = program.command(each).description(entry.summary).helpGroup(GROUPS[entry.group]);
    declareFields(command, entry.fields);
    withGlobalFlags(command, invocation)
      .addHelpText("after", `\nExample:\n${entry.examples.map((example) => `  codifica ${example}`).join("\n")}`)
      .action(() => {
        invocation.json = program.opts().json === true || command.opts().json === true;
        return entry.run(readFields(command, entry.fields, invocation.cwd), invocation);
      });
  }
  return program.commandsGroup(GROUPS.keep).helpCommand("help [command]", "Show help for a command");
}
