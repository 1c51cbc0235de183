/** Which file each agent takes its instructions from, and whether that file tells it of the ledger. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "jsonc-parser";
import type { Problem } from "../../model/errors.js";
import { AGENTS_FILE } from "../starter.js";

export const SETUP_AGENTS = ["claude", "codex", "gemini", "opencode", "cursor"] as const;
export type SetupAgent = (typeof SETUP_AGENTS)[number];

export const PRODUCT_NAMES: Record<SetupAgent, string> = {
  claude: "Claude Code",
  codex: "Codex",
  gemini: "Gemini CLI",
  opencode: "opencode",
  cursor: "Cursor",
};

/** The files and folders that show that a project uses an agent. */
const SIGNS: Record<SetupAgent, string[]> = {
  claude: ["CLAUDE.md", "CLAUDE.local.md", ".claude"],
  codex: [".codex", "AGENTS.override.md"],
  gemini: ["GEMINI.md", ".gemini"],
  opencode: ["opencode.json", "opencode.jsonc", ".opencode"],
  cursor: [".cursor", ".cursorrules"],
};

export function projectUses(root: string, agent: SetupAgent): boolean {
  return SIGNS[agent].some((name) => existsSync(join(root, name)));
}

export function textIn(root: string, name: string): string | undefined {
  const path = join(root, name);
  return existsSync(path) && statSync(path).isFile() ? readFileSync(path, "utf8") : undefined;
}

function geminiFiles(root: string): string[] {
  const named: unknown = parse(textIn(root, ".gemini/settings.json") ?? "")?.context?.fileName;
  const names = [named].flat().filter((name): name is string => typeof name === "string" && name !== "");
  return names.length > 0 ? names : ["GEMINI.md"];
}

/** The files that an agent reads here, with the one to write in first. That one need not exist. */
export function instructionFiles(root: string, agent: SetupAgent): [string, ...string[]] {
  const existing = (...names: string[]): string[] => names.filter((name) => textIn(root, name) !== undefined);
  const files: Record<SetupAgent, () => string[]> = {
    claude() {
      const shared = existing("CLAUDE.md", ".claude/CLAUDE.md");
      const personal = existing("CLAUDE.local.md");
      return shared.length === 0 && personal.length > 0 ? ["CLAUDE.md", ...personal] : [...shared, ...personal];
    },
    codex: () => existing("AGENTS.override.md"),
    gemini: () => [...existing(...geminiFiles(root)), ...geminiFiles(root)],
    opencode: () => existing(AGENTS_FILE, "CLAUDE.md").slice(0, 1),
    cursor: () => [],
  };
  const [first = AGENTS_FILE, ...others] = files[agent]();
  return [first, ...others];
}

/** Claude Code and Gemini CLI follow a line such as `@AGENTS.md`. */
export function importsLedger(root: string, file: string, text: string, agent: SetupAgent): boolean {
  if (agent !== "claude" && agent !== "gemini") return false;
  const imported = [...text.matchAll(/(?<=^|\s)@(\S*AGENTS\.md)\b/g)].map(([, path = ""]) => join(dirname(file), path));
  return imported.some((path) => /codifica/i.test(textIn(root, path) ?? ""));
}

/** A warning for each agent that the project uses, and whose instructions say nothing of the ledger. */
export function uninformedAgents(root: string): Problem[] {
  return SETUP_AGENTS.filter((agent) => projectUses(root, agent)).flatMap((agent): Problem[] => {
    const files = instructionFiles(root, agent);
    const tells = (file: string): boolean => {
      const text = textIn(root, file) ?? "";
      return /codifica/i.test(text) || importsLedger(root, file, text, agent);
    };
    if (files.some(tells)) return [];
    const message = `${PRODUCT_NAMES[agent]} reads ${files[0]}, which doesn't tell it of the ledger.`;
    return [{ code: "agent-uninformed", message, hint: `Run \`codifica setup ${agent}\`.` }];
  });
}
