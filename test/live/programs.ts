/** Installs the real programs that the live tests run, once, into a private folder outside the repository. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const CACHE = process.env.CODIFICA_LIVE_CACHE || join(tmpdir(), `codifica-live-${process.getuid?.() ?? "user"}`);

/** A folder is named for what it holds, and counts only once its install has ended. */
function installed(name, packages, install) {
  const folder = join(CACHE, `${name}-${createHash("sha256").update(packages.join(" ")).digest("hex").slice(0, 8)}`);
  const stamp = join(folder, ".installed");
  if (!existsSync(stamp)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(CACHE, { recursive: true, mode: 0o700 });
    install(folder);
    writeFileSync(stamp, packages.join("\n"));
  }
  return folder;
}

/** The folder of programs in an environment with these conda-forge packages, such as `gitea=1.25.5`. */
export function condaBin(...packages) {
  const install = (folder) =>
    execFileSync("micromamba", ["create", "-q", "-y", "-p", folder, "-c", "conda-forge", ...packages], {
      stdio: ["ignore", "ignore", "inherit"],
    });
  return join(installed("conda", packages, install), "bin");
}

/** A folder whose `node_modules` has these npm packages, each given as `NAME@VERSION`. */
export function npmPrefix(name, packages) {
  return installed(name, packages, (folder) => {
    mkdirSync(folder);
    // An install script may start the program, which must run only where a test has cut it off from the network.
    const flags = ["--no-audit", "--no-fund", "--ignore-scripts", "--save-exact"];
    execFileSync("npm", ["install", "--prefix", folder, ...flags, ...packages], {
      stdio: ["ignore", "ignore", "inherit"],
    });
  });
}
