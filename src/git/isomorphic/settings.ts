/** Git's settings from all of their places. The library reads only the repository's own file. */
import { dirname, join, resolve } from "node:path";
import type { Env } from "../git.js";
import { type Repository, readText } from "../repository.js";
import { GitConfigManager } from "./isomorphic.vendor.js";

/** Git's own limit on includes within includes. */
const MOST_INCLUDES = 10;

interface Setting {
  /** `section.name` or `section.Subsection.name`. Only the subsection keeps its case. */
  key: string;
  value: string;
}

function normalKey(key: string): string {
  return key.replace(/^[^.]*|[^.]*$/g, (part) => part.toLowerCase());
}

function isTrue(value: string | undefined): boolean {
  return value !== undefined && !/^(false|no|off|0|)$/i.test(value);
}

async function readFile(path: string, env: Env, depth = 0): Promise<Setting[]> {
  const text = depth > MOST_INCLUDES ? undefined : readText(path);
  if (!text) return [];
  const { parsedConfig } = await GitConfigManager.get({ fs: { read: async () => text } as never, gitdir: "" });
  const settings: Setting[] = [];
  for (const { name, path: key, value } of parsedConfig as { name: string | null; path: string; value: string }[]) {
    if (key === "include.path") {
      const included = resolve(dirname(path), value.replace(/^~(?=\/)/, env.HOME ?? "~"));
      settings.push(...(await readFile(included, env, depth + 1)));
    } else if (name) settings.push({ key, value });
  }
  return settings;
}

export class GitSettings {
  private constructor(private readonly all: readonly Setting[]) {}

  static async read({ commonDir, gitDir }: Repository, env: Env): Promise<GitSettings> {
    const home = env.HOME ?? env.USERPROFILE;
    const xdg = env.XDG_CONFIG_HOME || (home && join(home, ".config"));
    const files = [
      isTrue(env.GIT_CONFIG_NOSYSTEM) ? undefined : (env.GIT_CONFIG_SYSTEM ?? "/etc/gitconfig"),
      ...(env.GIT_CONFIG_GLOBAL
        ? [env.GIT_CONFIG_GLOBAL]
        : [xdg && join(xdg, "git/config"), home && join(home, ".gitconfig")]),
      join(commonDir, "config"),
      join(gitDir, "config.worktree"),
    ];
    const all: Setting[] = [];
    for (const file of files) if (file) all.push(...(await readFile(file, env)));
    for (let i = 0; i < Number(env.GIT_CONFIG_COUNT) && env[`GIT_CONFIG_KEY_${i}`]; i++)
      all.push({ key: normalKey(env[`GIT_CONFIG_KEY_${i}`] ?? ""), value: env[`GIT_CONFIG_VALUE_${i}`] ?? "" });
    return new GitSettings(all);
  }

  values(key: string): string[] {
    return this.all.filter((setting) => setting.key === normalKey(key)).map(({ value }) => value);
  }

  get(key: string): string | undefined {
    return this.values(key).at(-1);
  }

  isOn(key: string): boolean {
    return isTrue(this.get(key));
  }

  /** Each `section.SUBSECTION.name`, as its subsection and its value. */
  private under(section: string, name: string): [string, string][] {
    return this.all
      .filter(({ key }) => key.startsWith(`${section}.`) && key.slice(section.length + 1).endsWith(`.${name}`))
      .map(({ key, value }) => [key.slice(section.length + 1, -name.length - 1), value]);
  }

  remotes(): string[] {
    return [...new Set(this.under("remote", "url").map(([name]) => name))];
  }

  /** A remote's URL, after `pushurl`, `insteadOf` and `pushInsteadOf`. */
  urlOf(remote: string, forPush: boolean): string {
    const pushUrl = forPush ? this.values(`remote.${remote}.pushurl`)[0] : undefined;
    const url = pushUrl ?? this.values(`remote.${remote}.url`)[0] ?? "";
    const rewritten = (name: string): string | undefined => {
      const rules = this.under("url", name).filter(([, start]) => url.startsWith(start));
      const [longest] = rules.sort((a, b) => b[1].length - a[1].length);
      return longest && longest[0] + url.slice(longest[1].length);
    };
    return (forPush && !pushUrl ? rewritten("pushinsteadof") : undefined) ?? rewritten("insteadof") ?? url;
  }
}
