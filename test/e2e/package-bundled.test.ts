/** An app may bundle the library into one file, and run with nothing installed. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { task } from "../support/ledgers.js";
import { newWorld, ROOT } from "../support/world.js";

/** The tag needs the full YAML parser, the date needs date-fns, the HTML needs remark, and the diff its own library. */
const APP = `
import { openLedger, parseTasks } from "codifica";
const item = "- id: B\\n  type: test\\n  state: done\\n  owner: human\\n  title: !!str Tagged\\n  completed_at: 4 March 2026\\n";
const [{ title, completed_at }] = parseTasks("<br>\\n\\n<p>\\n~~~\\n\\n\`\`\`yaml\\n" + item + "\`\`\`\\n");
openLedger({ actor: "a" }).then(async (ledger) => {
  const { diff } = await ledger.claim({ dryRun: true });
  console.log(title, completed_at, diff.includes("+  state: in_progress"), (await ledger.claim()).task.owner);
});`;
const USUAL_BANNER = 'import { createRequire } from "module"; const require = createRequire(import.meta.url);';

test.each([
  ["an ES module", "app.mjs", { format: "esm" }, "system"],
  ["an ES module with a require of its own", "app.mjs", { format: "esm", banner: { js: USUAL_BANNER } }, "system"],
  ["minified CommonJS, on the built-in git", "app.cjs", { format: "cjs", minify: true }, "isomorphic"],
])("the library works when bundled as %s", async (_, name, options, git) => {
  const world = newWorld();
  const outfile = world.folder("app").path(name);
  const alias = { codifica: join(ROOT, "dist/index.js") };
  const stdin = { contents: APP, resolveDir: ROOT };
  await build({ stdin, alias, outfile, bundle: true, platform: "node", logLevel: "error", ...options });
  const place = { cwd: world.localLedger([task("A")]).dir, env: { ...world.env, CODIFICA_GIT: git } };
  expect(execFileSync(process.execPath, [outfile], place).toString()).toBe(
    "Tagged 2026-03-04T00:00:00Z true agent:a\n",
  );
});

test("the library's stack traces lead to its source", () => {
  const code =
    'import { parseTasks } from "codifica"; try { parseTasks(1) } catch (error) { console.log(error.stack) }';
  const args = ["--enable-source-maps", "--input-type=module", "-e", code];
  const stack = execFileSync(process.execPath, args, { cwd: ROOT }).toString();
  const line = Number(/src[\\/]standalone\.ts:(\d+)/.exec(stack)?.[1]);
  expect(readFileSync(join(ROOT, "src/standalone.ts"), "utf8").split("\n")[line - 1]).toContain("parseTasks takes");
});
