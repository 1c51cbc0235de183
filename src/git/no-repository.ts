/** Explains a folder that has no git repository. A workspace of Jujutsu (jj) has the files and no `.git`. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Problem } from "../model/errors.js";
import { readText } from "./repository.js";

export function jjWorkspaceProblem(start: string): Problem | undefined {
  for (let folder = start; dirname(folder) !== folder; folder = dirname(folder)) {
    const repo = join(folder, ".jj/repo");
    if (!existsSync(repo)) continue;
    // In a second workspace it is a file, which names the first one's `.jj/repo`.
    const first = resolve(folder, ".jj", readText(repo) ?? "repo", "../..");
    return {
      code: "git-failed",
      message: `${folder} is a jj workspace with no .git, so only its files can be read, and they may be out of date.`,
      hint: existsSync(join(first, ".git"))
        ? `Use the workspace that has .git: codifica -C ${first}`
        : "Use a git clone of the same remote, or one made with `jj git clone --colocate`.",
    };
  }
  return undefined;
}

export function noRepository(root: string): Problem {
  const hint = "Run `git init` there first: the ledger lives in git.";
  return jjWorkspaceProblem(root) ?? { code: "git-failed", message: `${root} is not in a git repository.`, hint };
}
