import { execFile } from "node:child_process";
import { cpSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { task } from "../support/ledgers.js";
import { newWorld, ROOT } from "../support/world.js";

const run = async (cwd, command, args, env = process.env) =>
  (await promisify(execFile)(command, args, { cwd, env })).stdout;

/** The project's files without what is installed or built, so that packing can't disturb other tests. */
function sourceCopy(world) {
  const copy = world.repo(undefined, "source");
  const skipped = ["node_modules", "dist", ".git"].map((name) => join(ROOT, name));
  cpSync(ROOT, copy.dir, { recursive: true, filter: (path) => !skipped.includes(path) });
  copy.commit("Source");
  return copy;
}

test.each(["a tarball", "a git URL"])(
  "installed from %s, the executable claims and the library has types",
  async (kind) => {
    const world = newWorld();
    const app = world.folder("app");
    app.write({
      "package.json": '{ "type": "module" }',
      "use.ts": `import { CodificaError, openLedger, type Row } from "codifica";
      const rows: Row[] = (await (await openLedger({ cwd: "../local" })).list({ state: "in_progress" })).tasks;
      // @ts-expect-error A row has no such field.
      rows[0].colour;
      console.log(rows[0].owner, CodificaError.name);`,
    });
    let source = `git+file://${kind === "a git URL" && sourceCopy(world).dir}`;
    if (kind === "a tarball") {
      const copy = sourceCopy(world);
      cpSync(join(ROOT, "dist"), copy.path("dist"), { recursive: true });
      copy.write({ "package.json": (text) => text.replace(/"prepack": ".*"/, '"prepack": ""') });
      source = copy.path((await run(copy.dir, "npm", ["pack", "--silent"])).trim());
    }
    await run(app.dir, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", source]);
    const installed = readdirSync(app.path("node_modules"), { recursive: true });
    expect(installed.reduce((sum, name) => sum + statSync(app.path(`node_modules/${name}`)).size, 0)).toBeLessThan(
      30e6,
    );
    expect(
      Object.keys(JSON.parse(app.read("node_modules/codifica/package.json")).scripts).filter((name) =>
        /install|^prepare$/.test(name),
      ),
    ).toEqual([]);

    const repo = world.localLedger([task("A")]);
    expect(await run(repo.dir, app.path("node_modules/.bin/codifica"), ["claim", "--as", "a"], world.env)).toMatch(
      /^Claimed A/,
    );
    await run(app.dir, process.execPath, [
      join(ROOT, "node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "use.ts",
    ]);
    expect(await run(app.dir, process.execPath, ["use.js"], world.env)).toBe("agent:a CodificaError\n");
  },
);
