/** One claim, beside the least that plain git needs for the same change. */
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const PLAIN_GIT = "git fetch, commit and push";

/** A subject for `Lab.measure`, which claims a task in this clone with plain git. */
export function plainClaim(lab, cwd) {
  const claimOne = () => readFileSync(join(cwd, "work.md"), "utf8").replace("state: todo", "state: in_progress");
  return {
    name: PLAIN_GIT,
    cwd,
    before: () => lab.write(cwd, { "work.md": claimOne() }),
    command: () => [
      ["git", "fetch", "-q"],
      ["git", "commit", "-qam", "Claim"],
      ["git", "push", "-q"],
    ],
  };
}

/** Times claims in a clone that `newClone` makes. Gives the results, and the claim's time in G. */
export function timeClaims(lab, rounds, newClone) {
  const claim = { name: "claim", cwd: newClone(), command: [lab.codifica, "claim", "--as", "ada"] };
  const results = lab.measure(rounds, [claim, plainClaim(lab, newClone())]);
  return { results, inG: results.claim.ms / (results.N.ms + results[PLAIN_GIT].ms) };
}
