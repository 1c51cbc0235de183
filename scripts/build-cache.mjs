/** Keeps the results of build steps whose inputs seldom change, since those are most of a build's time. */
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./source-id.mjs";

const FOLDER = join(ROOT, "node_modules", ".cache", "codifica");
const KEPT_MS = 7 * 24 * 3600 * 1000;
/** Every step depends on these. */
const COMMON = ["package-lock.json", "scripts/build.mjs", "scripts/bundle-plugins.mjs"];

export const sourceText = (path) => readFileSync(join(ROOT, path), "utf8");

const hashOf = (texts) => createHash("sha1").update(JSON.stringify(texts)).digest("hex");
const common = hashOf([process.version, ...COMMON.map(sourceText)]);

/** What `compute` gives, as JSON. `inputs` are all the texts that it depends on, besides installed libraries. */
export async function cached(inputs, compute) {
  const path = join(FOLDER, hashOf([common, ...inputs]));
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    const result = await compute();
    keep(path, JSON.stringify(result));
    return result;
  }
}

function keep(path, text) {
  try {
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(`${path}.${process.pid}`, text);
    renameSync(`${path}.${process.pid}`, path);
    for (const name of readdirSync(FOLDER)) {
      if (Date.now() - statSync(join(FOLDER, name)).mtimeMs > KEPT_MS) rmSync(join(FOLDER, name));
    }
  } catch {
    // The next build is only slower.
  }
}
