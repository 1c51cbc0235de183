/** Who the log names for a commit of code. The rules hold a task's holder to account for it, but that is no proof. */
import type { Commit } from "../git/git.js";
import type { Actor } from "../model/actor.js";
import { originOf } from "../rules/origin.js";
import type { CommitStep, StepReader } from "./steps.js";

export class Claimants {
  /** By task and agent, the addresses from which that agent has changed that task in the ledger. */
  private readonly addresses = new Map<string, Set<string>>();
  private readonly searched = new Set<string>();

  constructor(private readonly reader: StepReader) {}

  /** An agent that is known only as the task's holder counts if the commit has the address that it claimed with. */
  async workerOf({ commit, change, acts }: CommitStep): Promise<Actor | undefined> {
    for (const act of acts) if (act.kind !== "path") this.note(act.task.id, act.actor, commit);
    const work = acts.find((act) => act.kind === "path");
    if (!work?.facts || (work.basis !== "subject" && work.basis !== "branch")) return work?.actor;
    const { id } = work.facts;
    const isKnown = (): boolean => this.addresses.get(`${id} ${work.actor}`)?.has(addressOf(commit)) === true;
    if (!isKnown() && !this.searched.has(id)) {
      // The claim may be before the range, or on the ledger's own branch.
      this.searched.add(id);
      const tip = await this.reader.tips.ledger(change.before.config);
      const claims = tip
        ? await this.reader.history.context.git.log({ include: [tip], mentioning: `${id}: claim` })
        : [];
      for (const claim of claims) this.note(id, originOf(claim).named[0]?.actor, claim);
    }
    return isKnown() ? work.actor : undefined;
  }

  private note(id: string, actor: Actor | undefined, commit: Commit): void {
    const key = `${id} ${actor}`;
    this.addresses.set(key, (this.addresses.get(key) ?? new Set<string>()).add(addressOf(commit)));
  }
}

function addressOf({ author }: Commit): string {
  return author.email.toLowerCase();
}
