/**
 * Keeps the code that a warm read never runs out of the script that every command loads. A module that is named here
 * and exports only functions is loaded, with its group, when one of them is first called.
 */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { sourceText } from "./build-cache.mjs";
import { ROOT } from "./source-id.mjs";

const GROUPS = {
  parsing: [
    "format/anchors",
    "format/fences",
    "format/items",
    "format/parse-file",
    "format/read-task",
    "format/reparse",
    "format/task-text",
    "format/unread",
  ],
  writing: [
    "commands/attachments",
    "commands/add-all",
    "git/move-branch",
    "git/system/loose-writes",
    "git/system/commit",
    "git/system/plumbing",
    "git/system/push",
    "git/undo-move",
    "ledger/former-ids",
    "ledger/transaction",
    "operations/apply-plan",
    "operations/planning",
    "format/edit-config",
    "format/edit-task",
  ],
  settings: ["format/read-config"],
  merging: ["merge/files"],
  work: ["work/find-work", "work/hand-in", "work/landed"],
  staged: ["audit/staged"],
};

/** Marks an `import()` that build-program.mjs turns into a plain `require`. */
export const AT_ONCE = "__loadAtOnce";

function functionsOf(module) {
  if (!existsSync(join(ROOT, `src/${module}.ts`))) throw new Error(`lazy-modules.mjs names ${module}, which is gone.`);
  const source = sourceText(`src/${module}.ts`);
  if (/^export (?!(async )?function |interface |type )/m.test(source)) return undefined;
  return [...new Set(source.match(/(?<=^export (async )?function )\w+/gm))];
}

export function lazyModules() {
  const modules = new Map();
  for (const [group, names] of Object.entries(GROUPS)) {
    for (const name of names) {
      const functions = functionsOf(name);
      if (functions) modules.set(join(ROOT, `src/${name}.ts`), { group, functions, prefix: name.replace(/\W/g, "_") });
    }
  }
  const stub = ({ group, functions, prefix }) => [
    "let group;",
    ...functions.map(
      (name) => `export function ${name}(...args) {
        return (group ??= ${AT_ONCE}(import("group:${group}"))).${prefix}_${name}(...args);
      }`,
    ),
  ];
  const exportsOf = ([path, { functions, prefix }]) =>
    `export { ${functions.map((name) => `${name} as ${prefix}_${name}`).join()} } from ${JSON.stringify(path)};`;
  const lastNames = [...modules.keys()].map((path) => /([\w-]+)\.ts$/.exec(path)[1]);
  return {
    name: "lazy-modules",
    setup(build) {
      build.onResolve({ filter: new RegExp(`/(${lastNames.join("|")})\\.js$`) }, ({ path, importer, kind }) => {
        const file = resolve(dirname(importer), path).replace(/js$/, "ts");
        const group = modules.get(file)?.group;
        const isDirect = !group || kind !== "import-statement" || modules.get(importer)?.group === group;
        return isDirect ? undefined : { path: modules.get(file).prefix, namespace: "stub", pluginData: file };
      });
      build.onLoad({ filter: /./, namespace: "stub" }, ({ pluginData }) => ({
        contents: stub(modules.get(pluginData)).join("\n"),
      }));
      build.onResolve({ filter: /^group:/ }, ({ path }) => ({ path: path.slice("group:".length), namespace: "group" }));
      build.onLoad({ filter: /./, namespace: "group" }, ({ path }) => {
        const members = [...modules].filter(([, { group }]) => group === path);
        return { contents: members.map(exportsOf).join("\n"), resolveDir: ROOT };
      });
    },
  };
}
