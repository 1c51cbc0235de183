/** Agents, each in a clone of its own, work through a graph of tasks while processes die and connections drop. */
import { HttpRemote } from "../support/http-remote.js";
import { Calls } from "./calls.js";
import { checkLedger, leftovers } from "./checker.js";
import { graph, seeded } from "./graph.js";

/** A write has about this many steps for the saboteur. */
const STEPS = 24;
/** What a healthy ledger may answer here. After a kill an agent may ask for what has already happened. */
const EXPECTED = /^(nothing-ready|concurrency-limit|transition-illegal|remote-unreachable)$/;

class Drain {
  calls = new Calls();
  faults = [];
  counts = { processes: 0, killed: 0, networkFaults: 0, attempts: 0, mostAttempts: 0 };
  killedAt = new Set();
  #idle = [];
  #over = false;

  constructor(remote, server, options) {
    Object.assign(this, { remote, server, options });
  }

  /** Runs one process for an agent, and perhaps kills it or cuts the next push off. */
  async run({ repo, name, env, random, overHttp }, ...args) {
    const { killOneIn, onProgress } = this.options;
    const doom = { kind: random(2) ? "kill" : "kill-all", at: 1 + random(STEPS), delay: random(8), orLast: true };
    const options = { env, sabotage: random(killOneIn) === 0 ? doom : undefined };
    if (overHttp && random(killOneIn) === 0) this.server.fault(random(2) ? "drop" : "reset", { on: "push", times: 1 });
    const answer = await (args[0] === "list"
      ? this.calls.run(repo, args, options)
      : this.calls.write(repo, name, args, options));
    const { counts } = this;
    counts.processes++;
    counts.attempts += answer.data?.attempts ?? 0;
    counts.mostAttempts = Math.max(counts.mostAttempts, answer.data?.attempts ?? 0);
    if (answer.killed) counts.killed++;
    if (answer.killed) this.killedAt.add(answer.struck);
    const { error, warnings = [] } = answer;
    for (const { code, message } of [...(error && !EXPECTED.test(error.code) ? [error] : []), ...warnings])
      this.faults.push({ kind: code, detail: `${name}: ${args.join(" ")}: ${message}` });
    if (this.faults.length > 20) this.finish();
    if (args[0] === "complete") onProgress?.(this.done());
    return answer;
  }

  done() {
    return this.remote.git("show", "main:work.md").match(/^ {2}state: done$/gm)?.length ?? 0;
  }

  finish() {
    this.#over = true;
    this.wake(this.#idle.length);
  }

  wake(count) {
    for (const resume of this.#idle.splice(0, count)) resume();
  }

  /** Waits for another agent to finish a task. The last one awake never sleeps, in case a killed push lands late. */
  async rest() {
    if (this.done() === this.options.tasks) this.finish();
    else if (this.#idle.length < this.options.clones - 1) await new Promise((resume) => this.#idle.push(resume));
  }

  async work(agent) {
    while (!this.#over) {
      const { data, error } = await this.run(agent, "claim");
      let id = data?.task.id;
      if (!id && error) {
        const held = await this.run(agent, "list", "--fetch", "--state", "in_progress", "--owner", agent.name);
        id = held.data?.tasks[0]?.id;
        if (!id && held.ok && error.code === "nothing-ready" && !this.#over) await this.rest();
      }
      if (!id) continue;
      // A note may be written twice without breaking a rule, so only the operation id keeps a retry from repeating it.
      if (agent.random(4) === 0) await this.run(agent, "note", id, "Half way");
      await this.run(agent, "complete", id, "--summary", "Done");
      this.wake(2);
    }
  }
}

/** Of every four clones, two use a path, one system git over HTTP, and one isomorphic-git over HTTP. */
export async function drain(world, options) {
  const { clones, tasks, seed } = options;
  const rules = { max_concurrent_tasks_per_agent: 1 };
  const { remote, repo } = world.ledger(graph(tasks, 2 * clones, seeded(seed)), { rules });
  const server = await HttpRemote.start(remote);
  const run = new Drain(remote, server, options);
  try {
    const agents = Array.from({ length: clones }, (_, i) => ({
      name: `a${i + 1}`,
      overHttp: i % 4 >= 2,
      repo: world.clone(i % 4 >= 2 ? server.url : remote),
      env: { CODIFICA_GIT: i % 4 === 3 ? "isomorphic" : "system" },
      random: seeded(seed * 1000 + i),
    }));
    await Promise.all(agents.map((agent) => run.work(agent)));
    for (const agent of agents) {
      await agent.repo.as(undefined, agent.env).ready({ fetch: true });
      const litter = [agent.repo.git("status", "--porcelain"), ...leftovers(agent.repo)].filter(Boolean);
      if (litter.length > 0) run.faults.push({ kind: "litter", detail: `${agent.name}: ${litter.join(", ")}` });
      agent.repo.git("fsck", "--no-dangling");
    }
    run.counts.networkFaults = server.requests.filter(({ fault }) => fault).length;
  } finally {
    await server.close();
  }
  const { writes } = run.calls;
  const told = (answer) => writes.filter((write) => write.told === answer).length;
  return {
    faults: [...run.faults, ...(await checkLedger(remote, repo, writes, { limit: 1 }))],
    counts: {
      ...run.counts,
      stepsKilledAt: run.killedAt.size,
      done: run.done(),
      commits: Number(remote.git("rev-list", "--count", "main")) - 1,
      acknowledged: told("yes"),
      refused: told("no"),
      inDoubt: told("nothing"),
    },
  };
}
