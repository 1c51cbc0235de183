/** Refs that aren't files, asked of git. */
import { join } from "node:path";
import type { RefReader } from "../refs.js";
import { readText } from "../repository.js";
import type { GitProcess } from "./process.js";

/** Every change of a ref puts a newly named table in `tables.list`, so an answer holds while those lists stay the same. */
export function gitRefs(git: GitProcess): RefReader {
  const { commonDir, refStorage } = git.repository;
  const answers = new Map<string, { tables: string; answer: Promise<string | undefined> }>();
  const ask = (gitDir: string, ...args: string[]): Promise<string | undefined> => {
    const key = [gitDir, ...args].join("\0");
    // What a worktree's HEAD names is in that worktree's own tables.
    const stacks = args[0] === "symbolic-ref" && args.at(-1) === "HEAD" ? [gitDir] : [commonDir, gitDir];
    const tables = stacks.map((folder) => readText(join(folder, "reftable/tables.list"))).join("\0");
    const known = answers.get(key);
    if (refStorage === "reftable" && known?.tables === tables) return known.answer;
    const answer = git.lineIfAny(args, { gitDir });
    answers.set(key, { tables, answer });
    answer.catch(() => answers.delete(key));
    return answer;
  };
  return {
    oid: (gitDir, name) => ask(gitDir, "rev-parse", "-q", "--verify", name),
    target: (gitDir, name) => ask(gitDir, "symbolic-ref", "-q", name),
  };
}
