/** Where a remote is fetched from and pushed to. A write counts only where readers fetch. */
import { resolve } from "node:path";
import { canonicalPath } from "../process/platform.js";
import type { GitSettings } from "./settings.js";

export interface RemoteUrl {
  /** As the configuration has it, such that `insteadOf` alone makes `url` of it. */
  written: string;
  url: string;
}

/** An empty value clears the list so far. */
function listed(settings: GitSettings, key: string): string[] {
  const values = settings.values(key);
  return values.slice(values.lastIndexOf("") + 1);
}

function rewritten(settings: GitSettings, rule: string, url: string): string | undefined {
  const rules = settings.under("url", rule).filter(([, start]) => url.startsWith(start));
  const [longest] = rules.sort((a, b) => b[1].length - a[1].length);
  return longest && longest[0] + url.slice(longest[1].length);
}

function withInsteadOf(settings: GitSettings, written: string): RemoteUrl {
  return { written, url: rewritten(settings, "insteadof", written) ?? written };
}

export function fetchUrl(settings: GitSettings, remote: string): RemoteUrl {
  return withInsteadOf(settings, listed(settings, `remote.${remote}.url`)[0] ?? remote);
}

/** Every URL that `git push` would push to. */
function pushUrls(settings: GitSettings, remote: string): RemoteUrl[] {
  const explicit = listed(settings, `remote.${remote}.pushurl`);
  if (explicit.length > 0) return explicit.map((url) => withInsteadOf(settings, url));
  const urls = listed(settings, `remote.${remote}.url`);
  const aliases = urls.flatMap((url) => rewritten(settings, "pushinsteadof", url) ?? []);
  if (aliases.length > 0) return aliases.map((url) => ({ written: url, url }));
  return urls.map((url) => withInsteadOf(settings, url));
}

export interface PushRoute extends RemoteUrl {
  /**
   * `same`: it is the fetch URL. `elsewhere`: it plainly names another repository. `unproven`: it may be another
   * way to the same one, as ssh is beside HTTPS, so a push has to be looked for at the fetch URL.
   */
  leads: "same" | "unproven" | "elsewhere";
  /** `git push REMOTE` goes there and nowhere else. */
  only: boolean;
}

/** The one push URL to use. With several, a push that lost its race in one place could still land in another. */
export function pushRoute(settings: GitSettings, remote: string, top: string): PushRoute {
  const fetched = fetchUrl(settings, remote);
  const urls = pushUrls(settings, remote);
  // These programs, like a remote helper, decide for themselves which repository they serve.
  const opaque =
    ["receivepack", "uploadpack", "vcs"].some((name) => settings.get(`remote.${remote}.${name}`)) ||
    /^[\w+.-]+::/.test(fetched.url);
  const routes = (urls.length > 0 ? urls : [fetched]).map((url): PushRoute => {
    const leads = compare(fetched.url, url.url, top);
    return { ...url, leads: opaque && leads === "same" ? "unproven" : leads, only: urls.length <= 1 };
  });
  const best =
    routes.find(({ url }) => url === fetched.url) ??
    routes.find(({ leads }) => leads === "same") ??
    routes.find(({ leads }) => leads === "unproven");
  return best ?? (routes[0] as PushRoute);
}

function compare(fetched: string, pushed: string, top: string): PushRoute["leads"] {
  if (fetched === pushed) return "same";
  const [a, b] = [placeOf(fetched, top), placeOf(pushed, top)];
  if (!a || !b || a.host !== b.host) return "unproven";
  if (a.host === "") return a.path === b.path ? "same" : "elsewhere";
  // One host may serve a repository under paths of two shapes. Two paths of one shape are a repository and its fork.
  const [depthA, depthB] = [a, b].map(({ path }) => path.split("/").length);
  return depthA === depthB && a.path !== b.path ? "elsewhere" : "unproven";
}

/** A URL's host, which is empty for a folder, and its path. */
function placeOf(url: string, top: string): { host: string; path: string } | undefined {
  if (/^[\w+.-]+::|^~/.test(url)) return undefined;
  const [, host, path = ""] =
    /^(?!file:)[\w+.-]+:\/\/(?:[^/]*@)?([^/]+?)(?::\d*)?\/(.*)/.exec(url) ??
    /^(?:[^/]*@)?([^/:]{2,}):(?!\/\/)(.*)/.exec(url) ??
    [];
  if (host) return { host: host.toLowerCase(), path: path.toLowerCase().replace(/^\/+|(\/?\.git)?\/*$/g, "") };
  // `app` and `app.git` may be two repositories, so the ending counts here.
  const folder = canonicalPath(resolve(top, url.replace(/^file:\/\//, "")));
  return { host: "", path: folder.replace(/[\\/]\.git$/, "") };
}

/** The tracking ref that `git push` moves for a branch, if the remote has the usual refspec. */
export function trackingRef(settings: GitSettings, remote: string, branch: string): string | undefined {
  const refspecs = settings.values(`remote.${remote}.fetch`).map((refspec) => refspec.replace(/^\+/, ""));
  const tracked = ["*", branch].some((name) => refspecs.includes(`refs/heads/${name}:refs/remotes/${remote}/${name}`));
  return tracked ? `refs/remotes/${remote}/${branch}` : undefined;
}
