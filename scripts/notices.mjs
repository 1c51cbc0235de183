import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "./source-id.mjs";

/** The licences of the packages whose code is in the bundles, from the paths of esbuild's inputs. */
export function notices(inputs) {
  const folders = new Set(
    inputs
      // Modules that a plugin made have a namespace, which is longer than a drive letter.
      .filter((path) => !/^[\w-]{2,}:/.test(path))
      .flatMap(
        (path) => /^(.*node_modules\/(@[^/]+\/)?[^/]+)\//.exec(resolve(ROOT, path).replaceAll("\\", "/"))?.[1] ?? [],
      ),
  );
  const texts = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(join(folder)).find((each) => /^licen[sc]e/i.test(each));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8").trim() : ""}\n`;
  });
  return ["This package bundles the following libraries.\n", ...texts].join(`\n${"-".repeat(72)}\n`);
}
