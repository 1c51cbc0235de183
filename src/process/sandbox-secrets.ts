/** The keys and credentials with which a command could push, or sign as the user. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import type { Environment } from "./executor.js";
import { homeFolders } from "./sandbox-mounts.js";

const SECRET_VARIABLES = [
  /^(SSH|GPG|GCM|VSCODE_GIT)_/,
  /^(GNUPGHOME|NETRC|DBUS_SESSION_BUS_ADDRESS|DISPLAY|WAYLAND_DISPLAY|XAUTHORITY|TMUX|STY)$/,
  /^GIT_(ASKPASS|SSH|SSL_(KEY|CERT)|CONFIG$|CONFIG_(COUNT|KEY|VALUE|PARAMETERS))/,
  /^(CODIFICA|GIT|GH|GITHUB|GL|GLAB|GITLAB|GITEA|FORGEJO|BITBUCKET|CI|ACTIONS)_.*(TOKEN|PASSWORD|SECRET|JWT|PAT$)/,
  /^(CI_REPOSITORY_URL|OAUTH_TOKEN|SYSTEM_ACCESSTOKEN)$/,
];

export function withoutSecrets(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !SECRET_VARIABLES.some((each) => each.test(name))));
}

/** The home folder is hidden whole. These are named too, since they may be links, or lie in a folder that is shown. */
const IN_HOME = [
  ...[".ssh", ".gnupg", ".password-store", ".netrc", ".git-credentials", ".git-credential-cache", ".gcm"],
  ...[".cargo/credentials", ".cargo/credentials.toml"],
];
const IN_CONFIG = ["git/credentials", "gh", "glab-cli", "tea", "hub"];
const PATH_VARIABLES = ["SSH_AUTH_SOCK", "GNUPGHOME", "GH_CONFIG_DIR", "GLAB_CONFIG_DIR", "NETRC", "GIT_SSL_KEY"];
const PATH_SETTINGS = /^(user\.signingkey|http\.(.*\.)?(sslkey|cookiefile))$/;
const COMMAND_SETTINGS = /^(core\.sshcommand|credential\.(.*\.)?helper)$/;
const KEY_ARGUMENT =
  /(?:\s-i\s*|IdentityFile[= \t]+|IdentityAgent[= \t]+|--file[= ]|--socket[= ])("[^"]+"|'[^']+'|[^\s"']+)/gi;

function keysNamedIn(text: string): string[] {
  return [...text.matchAll(KEY_ARGUMENT)].map(([, path = ""]) => path.replace(/^["']|["']$/g, ""));
}

/** ssh's folder may hold links to keys elsewhere, and its settings may name some. */
function sshKeys(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  const config = join(folder, "config");
  const named = existsSync(config) ? keysNamedIn(readFileSync(config, "utf8")) : [];
  return [...readdirSync(folder).map((name) => join(folder, name)), ...named];
}

/** `settings` are git's. A relative path in them is taken from `cwd`. */
export function secretPaths(env: Environment, settings: readonly [string, string][], cwd: string): string[] {
  const homes = homeFolders(env);
  const configs = [...homes.map((home) => join(home, ".config")), env.XDG_CONFIG_HOME ?? ""].filter(isAbsolute);
  const paths = [
    ...homes.flatMap((home) => [...IN_HOME.map((name) => join(home, name)), ...sshKeys(join(home, ".ssh"))]),
    ...configs.flatMap((config) => IN_CONFIG.map((name) => join(config, name))),
    ...PATH_VARIABLES.map((name) => env[name] ?? ""),
    ...keysNamedIn(env.GIT_SSH_COMMAND ?? ""),
    ...settings.flatMap(([key, value]) => (PATH_SETTINGS.test(key) ? [value] : [])),
    ...settings.flatMap(([key, value]) => (COMMAND_SETTINGS.test(key) ? keysNamedIn(value) : [])),
    "/var/run/secrets",
  ];
  const inHome = (path: string): string => path.replace(/^(~|%d|\$HOME|\$\{HOME\})(?=\/)/, () => homes[0] ?? "");
  const full = paths.filter(Boolean).map((path) => resolve(cwd, inHome(path)));
  // Git is given the public key, and finds the private one beside it.
  return full.flatMap((path) => [path, path.replace(/\.pub$/, "")]);
}
