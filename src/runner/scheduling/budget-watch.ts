/** Counts what running agents have spent against the budgets, before the ledger has it. */
import type { Agent } from "../../model/actor.js";
import { budgetsOf } from "../../rules/policy/limit-rules.js";
import type { Job } from "../job.js";
import type { TipView } from "../ledger-client.js";
import { isRecorded, pendingResult } from "../steps/pending-result.js";

/** Sums of decimal fractions are a hair off. */
const ROUNDING = 1e-9;

export class BudgetWatch {
  #view: TipView | undefined;
  #jobs: () => readonly Job[] = () => [];

  constructor(private readonly agent: Agent) {}

  update(view: TipView, jobs: () => readonly Job[]): void {
    this.#view = view;
    this.#jobs = jobs;
  }

  /** What the tightest budget has left by the ledger alone. `undefined` with no budget. */
  get #leftInLedger(): number | undefined {
    const budgets = this.#view ? budgetsOf(this.#view.snapshot, this.agent) : [];
    return budgets.length > 0 ? Math.min(...budgets.map(({ left_usd }) => left_usd)) : undefined;
  }

  get #unrecorded(): number {
    const costs = this.#jobs().map((job) => {
      const result = pendingResult(job);
      const task = this.#view?.snapshot.task(job.id);
      return task && isRecorded(task, result) ? 0 : (result.costUsd ?? 0);
    });
    return costs.reduce((sum, cost) => sum + cost, 0);
  }

  /** Dollars that may still be spent. `undefined` with no budget. */
  get left(): number | undefined {
    const left = this.#leftInLedger;
    return left === undefined ? undefined : Math.max(left - this.#unrecorded, 0);
  }

  /** No further agent may start. */
  isUsedUp(): boolean {
    return (this.left ?? Number.POSITIVE_INFINITY) < ROUNDING;
  }

  /** Running agents have to stop. One that has spent exactly what was left may finish. */
  isExceeded(): boolean {
    const left = this.#leftInLedger;
    return left !== undefined && (left === 0 || this.#unrecorded > left + ROUNDING);
  }
}
