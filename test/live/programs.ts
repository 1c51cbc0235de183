/** Installs the real programs that the live tests run, once, into a private folder outside the repository. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const CACHE = process.env.CODIFICA_LIVE_CACHE || join(tmpdir(), `codifica-live-${process.getuid?.() ?? "user"}`);

/** A folder counts only once its install has ended. The folder is `$0`, and the command follows. */
const INSTALL_ONCE = '[ -e "$0/.installed" ] || { rm -rf "$0" && "$@" && touch "$0/.installed"; }';

/** A folder is named for what it holds. Test files run side by side, so its install takes a lock. */
function installed(name, packages, commandFor) {
  const folder = join(CACHE, `${name}-${createHash("sha256").update(packages.join(" ")).digest("hex").slice(0, 8)}`);
  mkdirSync(CACHE, { recursive: true, mode: 0o700 });
  execFileSync("flock", [`${folder}.lock`, "sh", "-c", INSTALL_ONCE, folder, ...commandFor(folder), ...packages], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  return folder;
}

/** The folder of programs in an environment with these conda-forge packages, such as `gitea=1.25.5`. */
export function condaBin(...packages) {
  const command = (folder) => ["micromamba", "create", "-q", "-y", "-p", folder, "-c", "conda-forge"];
  return join(installed("conda", packages, command), "bin");
}

/** A folder whose `node_modules` has these npm packages, each given as `NAME@VERSION`. */
export function npmPrefix(name, packages) {
  // An install script may start the program, which must run only where a test has cut it off from the network.
  const flags = ["--no-audit", "--no-fund", "--ignore-scripts", "--save-exact"];
  return installed(name, packages, (folder) => ["npm", "install", "--prefix", folder, ...flags]);
}
