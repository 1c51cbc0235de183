/** Where each agent program keeps the user's settings and its own state. */
import { homedir } from "node:os";
import { join } from "node:path";

export function homeFolder(env: NodeJS.ProcessEnv): string {
  return env.HOME || env.USERPROFILE || homedir();
}

export function claudeFolder(env: NodeJS.ProcessEnv): string {
  return env.CLAUDE_CONFIG_DIR || join(homeFolder(env), ".claude");
}

export function codexFolder(env: NodeJS.ProcessEnv): string {
  return env.CODEX_HOME || join(homeFolder(env), ".codex");
}

export function geminiFolder(env: NodeJS.ProcessEnv): string {
  return join(env.GEMINI_CLI_HOME || homeFolder(env), ".gemini");
}

export function opencodeFolders(env: NodeJS.ProcessEnv): string[] {
  const home = homeFolder(env);
  return [
    env.XDG_CONFIG_HOME || join(home, ".config"),
    env.XDG_DATA_HOME || join(home, ".local/share"),
    env.XDG_STATE_HOME || join(home, ".local/state"),
    env.XDG_CACHE_HOME || join(home, ".cache"),
  ].map((base) => join(base, "opencode"));
}
