/** A clone with a clock of its own, and the processes that run its agents. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { ROOT } from "../../support/world.js";

export class Machine {
  isGone = false;
  #hosts = new Map();
  #calls = 0;

  /** `fleet` gives the true clock's `offset`, and hears of each push and warning. */
  constructor(fleet, { name, repo, skew, backEnd }) {
    Object.assign(this, { fleet, name, repo, skew, backEnd });
  }

  /** Gives `{ data }` or `{ error }`, or `{ killed: true }` if the process dies first. A dead one is started again. */
  call(hostNumber, order) {
    if (this.isGone) return Promise.resolve({ killed: true });
    const host = this.#hosts.get(hostNumber) ?? this.#start(hostNumber);
    const id = ++this.#calls;
    return new Promise((resolve) => {
      host.waiting.set(id, resolve);
      this.#send(host, { ...order, id });
    });
  }

  tellTime() {
    for (const host of this.#hosts.values()) this.#send(host, {});
  }

  /** Kills every process, and gives the machine up for good. */
  async vanish() {
    this.isGone = true;
    const children = [...this.#hosts.values()].map(({ child }) => child);
    await Promise.all(children.map((child) => child.kill("SIGKILL") && once(child, "exit")));
  }

  kill(hostNumber) {
    return this.#hosts.get(hostNumber)?.child.kill("SIGKILL") ?? false;
  }

  #send({ child }, message) {
    child.send({ ...message, offset: this.fleet.offset + this.skew }, () => {});
  }

  #start(number) {
    const { repo, name, backEnd, fleet } = this;
    const env = { ...repo.world.env, CODIFICA_GIT: backEnd, GIT_COMMITTER_NAME: name };
    const child = fork(join(ROOT, "test/faults/fleet/host.mjs"), { cwd: repo.dir, env, execArgv: [] });
    const host = { child, waiting: new Map() };
    child.on("message", ({ id, push, git, warning, ...answer }) => {
      if (push) fleet.onPush(this, number, push, git);
      else if (warning) fleet.onWarning(this, warning);
      else host.waiting.get(id)?.(answer);
      host.waiting.delete(id);
    });
    child.on("exit", (status, signal) => {
      this.#hosts.delete(number);
      if (signal !== "SIGKILL") fleet.report("crash", `a process of ${name} ended with ${signal ?? status}`);
      for (const resolve of host.waiting.values()) resolve({ killed: true });
    });
    this.#hosts.set(number, host);
    return host;
  }
}
