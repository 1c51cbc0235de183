/** An agent's work, for the board to show. */

/** Claims a task as `ada`, commits these files on its branch and submits them. Gives the commit. */
export async function submitWork(repo, id, files, { push = false, before = () => {} } = {}) {
  const agent = repo.as("ada");
  const { brief } = await agent.claim({ id });
  repo.git("switch", "-q", ...(repo.git("branch", "--list", brief.branch) ? [] : ["-c"]), brief.branch);
  before();
  const commit = repo.commit(`${id}: work`, files);
  if (push) repo.git("push", "-q", "-f", "origin", brief.branch);
  await agent.submit({ id, summary: "It is built" });
  repo.git("switch", "-q", "main");
  return commit;
}

export function numberedLines(count, line = (n) => `export const value${n} = ${n};`) {
  return Array.from({ length: count }, (_, index) => `${line(index + 1)}\n`).join("");
}
