/** Reads git's settings from all of their places, without the git program. */
import { dirname, join, resolve } from "node:path";
import type { Env } from "./git.js";
import { type Repository, readText } from "./repository.js";
import { GitSettings, isTrue, normalKey, parseSettings, type Setting } from "./settings.js";

/** Git's own limit on includes within includes. */
const MOST_INCLUDES = 10;

/**
 * The conditions of `includeIf` are not judged. With `conditional` every such file is read, so the answer has all that
 * git may see. Without it none is.
 */
export function readSettings(repository: Repository, env: Env, conditional: boolean): GitSettings {
  const home = env.HOME ?? env.USERPROFILE;
  const isInclude = (key: string): boolean =>
    key === "include.path" || (conditional && key.startsWith("includeif.") && key.endsWith(".path"));
  const expand = (settings: readonly Setting[], folder: string, depth: number): Setting[] =>
    settings.flatMap((setting) =>
      isInclude(setting.key) && depth < MOST_INCLUDES
        ? readFile(resolve(folder, setting.value.replace(/^~(?=\/)/, home ?? "~")), depth + 1)
        : setting,
    );
  const readFile = (path: string, depth: number): Setting[] => {
    const text = readText(path);
    return text ? expand(parseSettings(text), dirname(path), depth) : [];
  };
  const xdg = env.XDG_CONFIG_HOME || (home && join(home, ".config"));
  const system = isTrue(env.GIT_CONFIG_NOSYSTEM) ? [] : [env.GIT_CONFIG_SYSTEM ?? "/etc/gitconfig"];
  const user = env.GIT_CONFIG_GLOBAL ?? [xdg && join(xdg, "git/config"), home && join(home, ".gitconfig")];
  const shared = [system, user].flat().flatMap((path) => (path ? readFile(path, 0) : []));
  const own = expand([...repository.settings.all, ...fromEnvironment(env)], repository.commonDir, 0);
  return new GitSettings([...shared, ...own]);
}

/** `GIT_CONFIG_COUNT`, and what `git -c` passes on to the programs that it starts. */
function fromEnvironment(env: Env): Setting[] {
  const settings: Setting[] = [];
  for (let i = 0; i < Number(env.GIT_CONFIG_COUNT) && env[`GIT_CONFIG_KEY_${i}`]; i++)
    settings.push({ key: normalKey(env[`GIT_CONFIG_KEY_${i}`] ?? ""), value: env[`GIT_CONFIG_VALUE_${i}`] ?? "" });
  for (const [, key = "", value = ""] of env.GIT_CONFIG_PARAMETERS?.matchAll(/'([^'=]+)(?:'='|=)([^']*)'/g) ?? [])
    settings.push({ key: normalKey(key), value });
  return settings;
}
