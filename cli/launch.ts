/**
 * The executable. Compiling the program would be most of a command's time, so V8's compiled code is kept from the
 * first run of each command: beside the program or, where that folder is read-only, in the user's cache folder.
 */
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { BUILD_ID } from "../src/build-info.js";

const { env } = process;
const program = join(__dirname, "program.cjs");
const { size, mtimeMs } = statSync(program);
/** V8 checks only a source's length, so the name has to tell one program from another. */
const edition = `${BUILD_ID}-${size}-${Math.trunc(mtimeMs)}`;
const command = process.argv
  .slice(2)
  .find((arg, i, args) => /^[a-z]{1,12}$/.test(arg) && !/^(-C|--as)$/.test(args[i - 1] ?? ""));
const name = `${edition}-${process.versions.v8}-${process.arch}-${command ?? ""}`;
const userCache = env.XDG_CACHE_HOME || env.LOCALAPPDATA || (env.HOME && join(env.HOME, ".cache"));
const folders =
  env.CODIFICA_CACHE === "off"
    ? []
    : [join(__dirname, ".compiled"), ...(userCache ? [join(userCache, "codifica")] : [])];

/** The compiled code of each script that this command has run. The file has a line of their names and sizes first. */
function readCompiled(): Map<string, Buffer> {
  for (const folder of folders) {
    try {
      const bytes = readFileSync(join(folder, name));
      let at = bytes.indexOf(10) + 1;
      const found = new Map<string, Buffer>();
      for (const [id, size] of JSON.parse(bytes.toString("latin1", 0, at)) as [string, number][]) {
        found.set(id, bytes.subarray(at, at + size));
        at += size;
      }
      if (at === bytes.length) return found;
    } catch {
      // Then it isn't cached there.
    }
  }
  return new Map();
}

const compiled = readCompiled();
/** The scripts that had to be compiled in this run. */
const fresh = new Map<string, Script>();

function keepCompiled(): void {
  if (folders.length === 0) return;
  for (const [id, script] of fresh) compiled.set(id, script.createCachedData());
  // Spaces keep the code at a multiple of eight, which spares V8 a copy.
  const sizes = JSON.stringify([...compiled].map(([id, code]) => [id, code.length]));
  const bytes = Buffer.concat([Buffer.from(`${sizes.padEnd(sizes.length | 7)}\n`), ...compiled.values()]);
  for (const folder of folders) {
    const draft = join(folder, `${edition}-draft-${process.pid}`);
    try {
      mkdirSync(folder, { recursive: true });
      writeFileSync(draft, bytes, { flush: true });
      renameSync(draft, join(folder, name));
      for (const old of readdirSync(folder)) if (!old.startsWith(edition)) rmSync(join(folder, old), { force: true });
      return;
    } catch {
      // The next folder may do. With none, commands are only slower.
    }
  }
}

const sharedChunks: Record<string, () => unknown> = {};
const parts = new Map<string, { exports: unknown }>();

function run(id: string, filename: string, module?: { exports: unknown }): void {
  const cachedData = compiled.get(id);
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) fresh.set(id, script);
  script.runInThisContext()(load, module, sharedChunks, __dirname, __filename);
}

/** The program's `require`. scripts/build-program.mjs says how it is cut into parts. */
function load(id: string): unknown {
  if (!id.endsWith(".js")) return require(id);
  const shared = sharedChunks[id];
  if (shared) return shared();
  if (!parts.has(id)) run(id, join(__dirname, "parts", id), parts.set(id, { exports: {} }).get(id));
  return parts.get(id)?.exports;
}

// A run that failed has compiled little of its command.
process.once("exit", (status) => status === 0 && fresh.size > 0 && keepCompiled());
run("program", program);
