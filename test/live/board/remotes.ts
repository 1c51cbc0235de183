import { httpRemote } from "../../support/http-remote.js";
import { script } from "../../support/programs.js";
import { newWorld } from "../../support/world.js";

/**
 * A ledger whose remote takes a second over each of the person's pushes, with the person's clone and an agent's.
 * `hold` stalls the person's next pushes, and `http.heal` lets them go on. The agent's go straight to the folder.
 */
export async function slowLedger(tasks, settings = {}, files = {}) {
  const world = newWorld();
  const { remote, repo } = world.ledger(tasks, settings, files);
  const agentClone = world.clone(remote);
  const http = await httpRemote(remote);
  repo.git("remote", "set-url", "origin", http.url);
  script(remote, "hooks/pre-receive", '[ -z "$REQUEST_METHOD" ] || sleep 1');
  /** Does `act`, and waits until its push has reached the remote and stalled there. */
  const hold = async (act) => {
    const before = http.count("push");
    http.fault("stall", { on: "push" });
    await act();
    while (http.count("push") === before) await new Promise((resolve) => setTimeout(resolve, 50));
  };
  const now = async (id) => (await agentClone.as().show({ id, fetch: true })).task;
  return { world, remote, repo, agentClone, agent: agentClone.as("ada"), http, hold, now };
}
