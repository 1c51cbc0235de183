import { execFile, spawnSync } from "node:child_process";
import { chmodSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { held, task } from "../support/ledgers.js";
import { BIN, newWorld } from "../support/world.js";

const NASTY = "X $(touch pwned):`y`";

function need(context, ...programs) {
  const missing = programs.filter((program) => spawnSync(program, ["--version"]).error);
  if (missing.length > 0 && process.env.CI) throw new Error(`${missing} must be installed in CI.`);
  if (missing.length > 0) context.skip(`${missing} is not installed.`);
}

function setUp() {
  const world = newWorld();
  const tasks = [task("API-1", { labels: ["backend"] }), held("API-22", "builder"), task(NASTY)];
  const repo = world.localLedger(tasks, {}, { "notes.txt": "" });
  const bin = world.folder("bin");
  bin.write({ codifica: `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n` });
  chmodSync(bin.path("codifica"), 0o755);
  const env = { ...world.env, PATH: `${bin.dir}:${world.env.PATH}`, TERM: "xterm", LANG: "C.UTF-8" };
  const shell = async (...args) => (await promisify(execFile)(args[0], args.slice(1), { cwd: repo.dir, env })).stdout;
  return { world, repo, shell };
}

/** What is typed before the Tab key, and the words that the command line has after it. */
const PRESSES = [
  ["codifica submit A", "submit|API-22"],
  ["codifica --as builder claim A", "--as|builder|claim|API-1"],
  ["codifica list --finished-b", "list|--finished-by"],
  ["codifica list --state=todo,in", "list|--state=todo,in_progress"],
  ["codifica list --owner agent:b", "list|--owner|agent:builder"],
  ["codifica show X", `show|${NASTY}`],
  ["codifica note API-22 --text-file no", "note|API-22|--text-file|notes.txt"],
  ["codifica unbl", "unblock"],
];

/** Types into an interactive shell on a pseudo-terminal: each line, Tab, and then `record` at its start. */
const TYPIST = String.raw`
zmodload zsh/zpty
zpty shell $1
zpty -w shell $2
zpty -w shell 'record() { shift; (IFS="|"; printf "%s\n" "$*" >> ../typed); echo "RECORD""ED"; }; record a b'
zpty -r shell seen '*RECORDED*'
for line in "$@[3,-1]"; do
  zpty -w -n shell "$line"$'\t\C-arecord \n'
  zpty -r shell seen '*RECORDED*'
done
zpty -d shell`;

test.for([
  ["bash", "bash --norc -i", 'unset HISTFILE; eval "$(codifica completion bash)"'],
  ["zsh", "zsh -f -i", 'bindkey -e; autoload -Uz compinit; compinit -uD; eval "$(codifica completion zsh)"'],
])("Tab completes commands, flags, values, task ids and files in %s", async ([name, start, install], context) => {
  need(context, name, "zsh");
  const { world, repo, shell } = setUp();
  await shell("zsh", "-fc", TYPIST, "typist", start, install, ...PRESSES.map(([typed]) => typed));
  const recorded = world.folder(".").read("typed").trimEnd().split("\n");
  expect(recorded.slice(1)).toEqual(PRESSES.map(([, words]) => words));
  expect(repo.has("pwned")).toBe(false);
});

test("fish completes the same, and shows titles", async (context) => {
  need(context, "fish");
  const { repo, shell } = setUp();
  const script = "codifica completion fish | source; for line in $argv; complete -C $line; end";
  const offers = (await shell("fish", "--no-config", "-c", script, ...PRESSES.map(([typed]) => typed)))
    .trimEnd()
    .split("\n");
  expect(offers.map((offer) => offer.split("\t")[0])).toEqual(PRESSES.map(([, words]) => words.split("|").at(-1)));
  expect(offers[0]).toBe("API-22\tTask API-22");
  expect(repo.has("pwned")).toBe(false);
});

test("offers follow -C, and outside a ledger there are none and no error", async () => {
  const { world } = setUp();
  const outside = world.folder(".");
  const offered = (line) => outside.run("completion", "fish", "--line", line);
  expect((await offered("codifica -C local list --label ")).stdout).toBe("words\nbackend\n");
  expect(await offered("codifica show ")).toMatchObject({ status: 0, stdout: "words\n", stderr: "" });
  expect(await outside.json("completion", "csh")).toMatchObject({ status: 2, error: { code: "usage" } });
});
