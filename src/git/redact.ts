import type { Env } from "./git.js";
import type { GitSettings } from "./settings.js";

export const TOKEN_VARIABLES = ["CODIFICA_TOKEN", "GITHUB_TOKEN", "GH_TOKEN", "GITLAB_TOKEN", "CI_JOB_TOKEN"] as const;

/** The passwords in the URLs of a configuration, which a server may repeat. */
export function passwordsIn({ all }: GitSettings): string[] {
  const text = all.map(({ key, value }) => `${key} ${value}`).join("\n");
  return [...text.matchAll(/:\/\/[^/\s:]*:([^/\s]+)@/g)].map(([, password = ""]) => password);
}

/** What git or a server said, cut to a few lines and without credentials. */
export function redact(output: string, env: Env, secrets: readonly string[] = []): string {
  let text = output.replace(/(\w:\/\/)[^/\s]*@/g, "$1");
  for (const token of [...secrets, ...TOKEN_VARIABLES.map((name) => env[name])]) {
    if (token && token.length >= 4) text = text.replaceAll(token, "***");
  }
  const lines = text.split(/[\r\n]+/).map((line) => line.replace(/^(fatal|error): /, "").trim());
  const telling = lines.filter(
    (line) =>
      line && !/^(hint:|remote:$|failed to push some refs|Please make sure|and the repository exists)/.test(line),
  );
  return telling.slice(0, 12).join("\n").slice(0, 2000);
}
