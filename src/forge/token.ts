/** Finds the token for a forge, by the rules that hold for git's remotes. */
import { execFile } from "node:child_process";
import { credentialsFor, isLoopback } from "../git/credentials.js";
import type { Env } from "../git/git.js";
import { TOKEN_VARIABLES } from "../git/redact.js";
import { fail } from "../model/errors.js";
import type { ForgeAddress } from "./address.js";
import { withoutForgeTokens } from "./token-variables.js";

const PROGRAM_TIMEOUT = 15_000;

export interface ForgeToken {
  secret: string;
  /** The value of the `Authorization` header. */
  authorization: string;
  /** Where it came from, for messages. */
  source: string;
}

export async function findToken(address: ForgeAddress, env: Env): Promise<ForgeToken> {
  const token = givenToken(address, env) ?? (await storedToken(address, env));
  if (token) return token;
  const { origin, host } = new URL(address.server);
  const other = {
    github: " or GITHUB_TOKEN, or run `gh auth login`",
    gitlab: " or GITLAB_TOKEN, or run `glab auth login`",
    gitea: "",
  }[address.kind];
  const hint = env.CODIFICA_TOKEN
    ? `CODIFICA_TOKEN goes only to its own host. If it is for this one, set CODIFICA_TOKEN_HOST=${origin}.`
    : `Set CODIFICA_TOKEN${other}.`;
  return fail("forge-refused", `There is no token for ${host}.`, hint);
}

/** From the remote's URL or a variable. GitLab's job token is passed over, since it can't write merge requests. */
function givenToken({ kind, server, remote }: ForgeAddress, env: Env): ForgeToken | undefined {
  const url = remote.username === "gitlab-ci-token" ? new URL(remote.origin) : remote;
  const credentials = credentialsFor(new URL(server), url, { ...env, CI_JOB_TOKEN: undefined });
  if (!credentials?.password) return undefined;
  const secret = credentials.password.trim();
  const variable = TOKEN_VARIABLES.find((name) => env[name] === credentials.password);
  if (variable || kind !== "gitea") return bearer(secret, variable ?? "the remote's URL");
  // Gitea takes a user's password as well as a token, but only in this form.
  const authorization = `Basic ${Buffer.from(`${credentials.user}:${secret}`).toString("base64")}`;
  return { secret, authorization, source: "the remote's URL" };
}

/**
 * From `gh` or `glab`. Both may answer for a host that they don't know, with a variable's value or a default token.
 * So they get no such variable, and are asked only about the remote's own host.
 */
async function storedToken({ kind, server, remote }: ForgeAddress, env: Env): Promise<ForgeToken | undefined> {
  const url = new URL(server);
  if (kind === "gitea" || url.hostname !== remote.hostname) return undefined;
  if (url.protocol !== "https:" && !isLoopback(url)) return undefined;
  const program = kind === "github" ? "gh" : "glab";
  const args =
    kind === "github" ? ["auth", "token", "--hostname", url.host] : ["config", "get", "token", "--host", url.host];
  const options = { env: { ...withoutForgeTokens(env), OAUTH_TOKEN: undefined }, timeout: PROGRAM_TIMEOUT };
  const secret = await new Promise<string>((resolve) => {
    const child = execFile(program, args, options, (error, stdout) => resolve(error ? "" : stdout.trim()));
    child.stdin?.on("error", () => {}).end();
  });
  return /^\S+$/.test(secret) ? bearer(secret, program) : undefined;
}

function bearer(secret: string, source: string): ForgeToken {
  return { secret, authorization: `Bearer ${secret}`, source };
}
