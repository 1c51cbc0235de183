/**
 * Many agents in a few clones drain a graph of tasks with no human, while pushers are killed, machines vanish and
 * clocks disagree. The fleet's time runs with its progress, so that leases expire alike on a fast computer and a slow one.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { HttpRemote } from "../../support/http-remote.js";
import { config, ledgerText } from "../../support/ledgers.js";
import { leftovers } from "../checker.js";
import { graph, seeded } from "../graph.js";
import { checkFleet, toldBy } from "./checker.js";
import { Machine } from "./machine.js";

const MINUTE = 60_000;
const LEASE_MINUTES = 30;
/** The clocks of the machines, in turn. */
const SKEWS = [2 * MINUTE, -2 * MINUTE, 0];
/** The fleet's time starts in the past, so that the audit finds no commit from the future. */
const START = -30 * 24 * 60 * MINUTE;
/** A lease lasts while every agent makes about so many writes. */
const WRITES_PER_LEASE = 4;
/** Machines hear the time in steps of this size. With their skews, that stays within the five minutes allowed. */
const TIME_STEP = MINUTE / 3;
const AGENTS_PER_PROCESS = 5;
const TASKS_PER_FILE = 100;
/** What a healthy ledger may say here. */
const EXPECTED = /^(nothing-ready|not-owner|transition-illegal|remote-unreachable|op-repeated)$/;

class Fleet {
  offset = START;
  faults = [];
  /** Each write's mark, with the answers to all the calls for it. */
  writes = new Map();
  skews = {};
  counts = {
    pushes: 0,
    pushersKilled: 0,
    inMidBatch: 0,
    othersKilled: 0,
    vanished: 0,
    repeats: 0,
    lateWritesRefused: 0,
  };
  #machines = [];
  #done = new Set();
  /** The tasks of vanished machines, each with the agent and the session that held it. */
  #orphans = new Map();
  #idle = [];
  #unheardTime = 0;
  #idleLeases = 0;
  #sessions = 0;
  #isOver = false;

  constructor(world, remote, server, options) {
    Object.assign(this, { world, remote, server, options, random: seeded(options.seed) });
  }

  async run() {
    const { clones, agents } = this.options;
    for (let slot = 0; slot < clones; slot++) this.#newMachine(slot);
    const agent = (number) => ({
      number,
      // A quarter share one name, as a runner's workers do. Only their sessions tell them apart.
      actor: Math.floor(number / clones) % 4 === 0 ? "builder" : `a${number}`,
      slot: number % clones,
      host: Math.floor(number / clones / Math.min(AGENTS_PER_PROCESS, Math.ceil(agents / clones / 2))),
    });
    try {
      await Promise.all(Array.from({ length: agents }, (_, number) => this.#work(agent(number))));
      for (const machine of this.#machines) await this.#inspect(machine);
    } finally {
      await Promise.all(this.#machines.map((machine) => machine.vanish()));
    }
  }

  report(kind, detail) {
    this.faults.push({ kind, detail });
    if (this.faults.length > 20) this.#finish();
  }

  onWarning({ name }, { code, message }) {
    if (!EXPECTED.test(code)) this.report(code, `${name}: ${message}`);
  }

  /** Now and then kills the pusher, with its git or without, or a follower, or cuts the connection. */
  async onPush(machine, host, args, git) {
    const { counts, random, options } = this;
    counts.pushes++;
    if (this.#isOver || random(options.killOneIn) !== 0) return;
    const [kind, delay, other] = [random(4), random(60), random(AGENTS_PER_PROCESS)];
    if (kind === 0) this.server.fault(random(2) ? "drop" : "reset", { on: "push", times: 1 });
    if (kind === 1 && other !== host && machine.kill(other)) counts.othersKilled++;
    await sleep(delay);
    if (!machine.kill(host)) return;
    // SIGTERM, since a path's "server" is a child of this git, and a server that is killed outright leaves its lock.
    if (kind === 2) this.#stopGit(git);
    counts.pushersKilled++;
    const [, tip, head] = /--force-with-lease=\S+:(\w+) .* (\w+):refs/.exec(args.join(" "));
    if (Number(machine.repo.git("rev-list", "--count", `${tip}..${head}`)) > 1) counts.inMidBatch++;
  }

  #stopGit(git) {
    try {
      process.kill(-git, "SIGTERM");
    } catch {
      // It has finished.
    }
  }

  /** Of every four machines, two use a path as their remote and two HTTP. One in eight has isomorphic-git. */
  #newMachine(slot) {
    const number = Object.keys(this.skews).length;
    const [name, skew] = [`machine-${number}`, SKEWS[number % SKEWS.length]];
    const repo = this.world.clone(slot % 4 >= 2 ? this.server.url : this.remote);
    this.skews[name] = skew;
    this.#machines[slot] = new Machine(this, { name, repo, skew, backEnd: slot % 8 === 3 ? "isomorphic" : "system" });
  }

  /** An agent's life: one task after another, each in a session of its own. */
  async #work(agent) {
    while (!this.#isOver) {
      const job = { ...agent, machine: this.#machines[agent.slot], session: `s${++this.#sessions}` };
      const { data, error } = await this.#write(job, "claim", job.session, {});
      if (error?.code === "nothing-ready") await this.#rest();
      if (!data) continue;
      const id = data.task;
      this.#wake(1);
      await this.#writeAsOldHolder(agent, id);
      this.#orphans.set(id, job);
      const [note, summary] = [`${job.session} note`, `${job.session} done`];
      if (this.random(4) === 0) await this.#write(job, "note", note, { id, text: note });
      if (this.random(16) === 0) await this.#call(job, "heartbeat", { id });
      if ((await this.#write(job, "complete", summary, { id, summary })).data) await this.#afterCompletion(id);
    }
  }

  /** The agent that lost a task comes back, and writes as if it still had it. */
  async #writeAsOldHolder(agent, id) {
    const old = this.#orphans.get(id);
    if (!old) return;
    const job = { ...old, number: `${old.number} again`, host: agent.host, machine: this.#machines[agent.slot] };
    const text = `${old.session} late`;
    if ((await this.#write(job, "note", text, { id, text })).error) this.counts.lateWritesRefused++;
  }

  /** Makes one write. Without an answer it tries again with the same op-id, and now and then with one too, elsewhere. */
  async #write(job, command, mark, input) {
    const answers = [];
    this.writes.set(mark, answers);
    const attempt = async (by) => answers[answers.push(await this.#call(by, command, { ...input, opId: mark })) - 1];
    let answer = await attempt(job);
    while (!job.machine.isGone && (toldBy(answer) === "nothing" || answer.error?.code === "remote-unreachable")) {
      this.counts.repeats++;
      answer = await attempt(job);
    }
    if (answer.data && this.random(40) === 0) {
      this.counts.repeats++;
      const machine = this.#machines[this.random(this.options.clones)];
      await attempt({ ...job, number: `${job.number} elsewhere`, machine });
    }
    if (answer.data) this.#pass((LEASE_MINUTES * MINUTE) / (WRITES_PER_LEASE * Math.max(this.options.agents, 25)));
    return answer;
  }

  async #call({ machine, host, number, actor, session }, command, input) {
    const answer = await machine.call(host, { agent: number, actor, session, command, input });
    const { code, message } = answer.error ?? {};
    if (answer.error && !EXPECTED.test(code)) this.report(code, `${machine.name}: ${command}: ${message}`);
    return answer;
  }

  async #afterCompletion(id) {
    const { tasks, clones, vanishing, onProgress } = this.options;
    this.#done.add(id);
    this.#idleLeases = 0;
    onProgress?.(this.#done.size);
    this.#wake(1);
    if (this.#done.size < ((this.counts.vanished + 1) * tasks) / (vanishing + 2) || this.counts.vanished >= vanishing)
      return;
    const slot = this.counts.vanished++ % clones;
    const gone = this.#machines[slot].vanish();
    this.#newMachine(slot);
    await gone;
  }

  #pass(milliseconds) {
    this.#unheardTime += milliseconds;
    if (this.#unheardTime < TIME_STEP) return;
    this.offset += Math.round(this.#unheardTime);
    this.#unheardTime = 0;
    for (const machine of this.#machines) machine.tellTime();
  }

  /** Waits for another agent to get on. When all wait, only a lease that runs out can bring work, so time jumps. */
  async #rest() {
    if (this.#isOver) return;
    if (this.#idle.length < this.options.agents - 1) return new Promise((resume) => this.#idle.push(resume));
    const isDrained = !this.remote.git("grep", "-h", "^  state: ", "main", "--", "work").match(/todo|in_progress/);
    if (isDrained || ++this.#idleLeases > 3) this.#finish();
    else this.#pass(LEASE_MINUTES * MINUTE);
  }

  #wake(count) {
    for (const resume of this.#idle.splice(0, count)) resume();
  }

  #finish() {
    this.#isOver = true;
    this.#wake(this.#idle.length);
  }

  /** After one more command, a machine that was only ever killed must be as clean as a new clone. */
  async #inspect({ name, repo, backEnd }) {
    await repo.as(undefined, { CODIFICA_GIT: backEnd }).ready({ fetch: true });
    const litter = [repo.git("status", "--porcelain"), ...leftovers(repo)].filter(Boolean);
    if (litter.length > 0) this.report("litter", `${name}: ${litter.join(", ")}`);
  }
}

function publishLedger(world, { tasks, agents, seed }) {
  const all = graph(tasks, 2 * agents, seeded(seed));
  const files = { "codifica.json": config({ state: "work/*.md", engine: { lease_minutes: LEASE_MINUTES } }) };
  for (let first = 0; first < tasks; first += TASKS_PER_FILE)
    files[`work/${1000 + first / TASKS_PER_FILE}.md`] = ledgerText(all.slice(first, first + TASKS_PER_FILE));
  const remote = world.bare();
  const repo = world.clone(remote);
  const date = new Date(Date.now() + START - 10 * MINUTE).toISOString();
  repo.commit("Start", files, { GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date });
  repo.git("push", "-q", "-u", "origin", "main");
  return { remote, repo };
}

/** `killOneIn` counts pushes. `vanishing` is the number of machines that vanish, each to be replaced by a new one. */
export async function drainWithFleet(world, options) {
  const { remote, repo } = publishLedger(world, options);
  const server = await HttpRemote.start(remote);
  const fleet = new Fleet(world, remote, server, options);
  await fleet.run().finally(() => server.close());
  const checked = checkFleet(remote, fleet.writes, fleet.skews);
  const { ok, data, error } = await repo.json("audit", "--strict", "--fetch");
  const audit = (ok ? data.findings : [error]).map(({ code, message }) => ({
    kind: "audit",
    detail: `${code}: ${message}`,
  }));
  const acknowledged = [...fleet.writes.values()].flatMap((answers) => answers.find(({ data }) => data)?.data ?? []);
  const attempts = acknowledged.reduce((sum, each) => sum + each.attempts, 0) / acknowledged.length;
  return {
    faults: [...fleet.faults, ...checked.faults, ...audit],
    counts: {
      ...checked.counts,
      commits: Number(remote.git("rev-list", "--count", "main")) - 1,
      acknowledged: acknowledged.length,
      attemptsEach: Number(attempts.toFixed(1)),
      ...fleet.counts,
      connectionsCut: server.requests.filter(({ fault }) => fault).length,
    },
  };
}
