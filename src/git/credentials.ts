/** Which token goes to which server. */
import type { Env } from "./git.js";
import type { TOKEN_VARIABLES } from "./redact.js";

export interface Credentials {
  user: string;
  password: string;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** The scheme, host and port that a variable names. A bare host means HTTPS. */
function originOf(host: string | undefined): string | undefined {
  const url = host?.includes("://") ? host : `https://${host}`;
  return host && URL.canParse(url) ? new URL(url).origin : undefined;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** What to answer `server` with when it asks. It is the remote's own, or one that the remote redirected to. */
export function credentialsFor(server: URL, remote: URL, env: Env): Credentials | undefined {
  const own = server.origin === remote.origin;
  const named = own ? decoded(remote.username) : "";
  if (own && remote.password) return { user: named, password: decoded(remote.password) };
  const unpinned = remote.protocol === "https:" || isLoopback(remote) ? remote.origin : undefined;
  const github = originOf(env.GITHUB_SERVER_URL || "github.com");
  const owners: Record<(typeof TOKEN_VARIABLES)[number], [origin: string | undefined, user: string]> = {
    CODIFICA_TOKEN: [env.CODIFICA_TOKEN_HOST ? originOf(env.CODIFICA_TOKEN_HOST) : unpinned, named || "x-access-token"],
    GITHUB_TOKEN: [github, "x-access-token"],
    GH_TOKEN: [github, "x-access-token"],
    GITLAB_TOKEN: [originOf(env.GITLAB_HOST || env.CI_SERVER_URL || "gitlab.com"), "oauth2"],
    CI_JOB_TOKEN: [originOf(env.CI_SERVER_URL), "gitlab-ci-token"],
  };
  for (const [name, [origin, user]] of Object.entries(owners)) {
    const password = env[name];
    if (password && origin === server.origin) return { user, password };
  }
  // A token may stand alone in a URL, where a user's name would.
  return named ? { user: named, password: "" } : undefined;
}
