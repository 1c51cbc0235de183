import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ledgerFiles, makeTasks } from "../../bench/ledgers.mjs";
import { differenceOf } from "../../src/format/reparse.js";
import { parseStateFile, StateFile } from "../../src/format/state-file.js";
import { END, inTask } from "../support/ledgers.js";
import { newWorld } from "../support/world.js";

const READS = [
  ["list"],
  ["list", { sort: "-updated,title", since: "2020-01-01" }],
  ["ready"],
  ["status"],
  ["check"],
  ["show", { id: "T-7" }],
  ["report"],
  ["graph"],
];

/** Every call of `as` opens the ledger anew, so only the cache on disk carries over. */
async function answers(repo, env, reads = READS) {
  repo.warnings = [];
  const all = [];
  for (const [command, input] of reads)
    all.push(
      await repo
        .as("ada", env)
        [command](input)
        .catch((error) => error.toJSON()),
    );
  return JSON.stringify([all, repo.warnings], null, 1);
}

test("the cache never changes an answer", async () => {
  const world = newWorld();
  const { repo, remote } = world.published(ledgerFiles(makeTasks(120)));
  const other = world.clone(remote);
  const folder = repo.path(".git/codifica/cache");
  const edit = (...args) => repo.write({ "work.md": inTask(...args) });
  const changes = {
    "a claim": () => repo.as("ada").claim(),
    "another clone's claim": async () => {
      await other.as("bo").claim();
      repo.git("pull", "-q");
    },
    "an edit that keeps the size and the time": () => {
      utimesSync(repo.path("work.md"), 1e9, 1e9);
      const { size, mtimeMs } = statSync(repo.path("work.md"));
      edit("T-7", [/title: .../, "title: Zzz"]);
      utimesSync(repo.path("work.md"), 1e9, 1e9);
      expect(statSync(repo.path("work.md"))).toMatchObject({ size, mtimeMs });
    },
    "more lines": () => edit("T-3", [END, "  allowed_paths: [src/**]\n  Checklist: a\n"]),
    "a broken task": () => edit("T-9", [/title: .*/, "title: a: b"]),
    "a doubled id": () => edit("T-11", ["id: T-11", "id: T-12"]),
    "prose above": () => repo.write({ "work.md": (text) => `Read this first.\n\n${text}` }),
    "other line ends": () => repo.write({ "work.md": (text) => `\r\n${text.replaceAll("\n", "\r\n")}` }),
    "going back": () => repo.git("checkout", "work.md"),
  };
  let last = await answers(repo);
  for (const [name, change] of Object.entries(changes)) {
    utimesSync(repo.path("work.md"), 1e9, 1e9);
    await answers(repo);
    await change();
    const cached = await answers(repo);
    expect(cached, name).not.toBe(last);
    expect(cached, name).toBe(await answers(repo, { CODIFICA_CACHE: "off" }));
    last = cached;
  }
  expect(readdirSync(folder).some((name) => name.startsWith("file-"))).toBe(true);
  for (const name of readdirSync(folder)) {
    writeFileSync(join(folder, name), readFileSync(join(folder, name), "latin1").replaceAll("todo", "done"), "latin1");
  }
  expect(await answers(repo), "a search and replace over the cache").toBe(last);
  for (const place of [0.001, 0.05, 0.9]) {
    for (const name of readdirSync(folder)) {
      const bytes = readFileSync(join(folder, name));
      bytes[Math.floor(bytes.length * place)] ^= 1;
      // As a failing disk would, with no trace in the file's time.
      const { mtime } = statSync(join(folder, name));
      writeFileSync(join(folder, name), bytes);
      utimesSync(join(folder, name), mtime, mtime);
    }
    expect(await answers(repo)).toBe(last);
  }
});

test("nor does it with one file per task, where git says which files changed", async () => {
  const { repo } = newWorld().published({ ...ledgerFiles(makeTasks(520), { layout: "files" }), ".gitignore": "x*\n" });
  const renamed = (id) => repo.read("tasks/T-7.md").replace("T-7", id);
  const changes = [
    () => repo.as("ada").claim(),
    () => repo.write({ "tasks/T-7.md": (text) => text.replace(/title: .../, "title: Zzz") }),
    () => repo.write({ "tasks/T-8.md": null, "tasks/new.md": renamed("N-1"), "tasks/x.md": renamed("X-1") }),
    () => repo.commit("Not pushed", { "tasks/T-9.md": (text) => text.replace("title: ", "title: a: ") }),
  ];
  const reads = ["list", "ready", "check"].map((name) => [name]);
  await answers(repo, {}, reads);
  for (const change of changes) {
    await change();
    expect(await answers(repo, {}, reads)).toBe(await answers(repo, { CODIFICA_CACHE: "off" }, reads));
  }
  expect(readdirSync(repo.path(".git/codifica/cache"))).toContain("small-files");
});

test("nor with a tree, or with text in any script", async () => {
  const files = ledgerFiles(makeTasks(200, 1, { depth: 3 }));
  files["work.md"] = inTask("T-7", [/title: .*/, 'title: "日本 🙂 \\ud800"'])(files["work.md"]);
  const repo = newWorld().repo(files);
  await answers(repo);
  expect(await answers(repo)).toBe(await answers(repo, { CODIFICA_CACHE: "off" }));
});

test("reading only what changed gives what reading the whole file gives", () => {
  const [first, second] = [1, 2].map((seed) => ledgerFiles(makeTasks(4, seed))["work.md"]);
  const pieces = [
    "",
    "\n",
    " ",
    "-",
    "- ",
    "x",
    "#",
    "é",
    "\r\n",
    "```\n",
    "---\n",
    "<<<<<<< a\n",
    "  labels: [a]\n",
    "# note\n",
    "- id: N\n  type: test\n  state: todo\n  owner: human\n  title: New\n",
  ];
  const outcome = (text, previous) => {
    try {
      const { entries, blocks, flaws, layout } = parseStateFile("work.md", Buffer.from(text), previous);
      return JSON.stringify([entries.map(({ file, ...entry }) => entry), blocks, flaws, layout]);
    } catch (error) {
      return JSON.stringify(error);
    }
  };
  const texts = [first + second, first.replaceAll("\n", "\r\n"), first.replace(/^(?=- | {2})/gm, "  ")];
  const edit = fc.noBias(
    fc.record({
      at: fc.nat(99_999),
      cut: fc.constantFrom(0, 0, 1, 2, 30, 700),
      snap: fc.constantFrom("", "\n", "- id", "```"),
      piece: fc.constantFrom(...pieces),
    }),
  );
  let shortcuts = 0;
  const property = fc.property(
    fc.constantFrom(...texts),
    fc.array(edit, { minLength: 1, maxLength: 4 }),
    (start, edits) => {
      let [text, previous] = [start, parseStateFile("work.md", Buffer.from(start))];
      for (const { at, cut, snap, piece } of edits) {
        const offset = Math.max(0, text.indexOf(snap, at % text.length)) + (snap === "\n" ? 1 : 0);
        text = text.slice(0, offset) + piece + text.slice(offset + cut);
        if (differenceOf(previous, new StateFile("work.md", Buffer.from(text)))) shortcuts++;
        const whole = outcome(text);
        expect(outcome(text, previous)).toBe(whole);
        if (whole.startsWith("[")) previous = parseStateFile("work.md", Buffer.from(text), previous);
      }
    },
  );
  fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 5), numRuns: 600 * Number(process.env.FUZZ ?? 1) });
  expect(shortcuts).toBeGreaterThan(300);
});
