/** One caller's writes, from their first attempt until each has its answer. */
import type { Committed } from "../api/index.js";
import { commitDraft, type Draft, Postponed, type Write } from "./draft.js";
import { unifiedDiff } from "./unified-diff.js";

/** The commits of one push: each is the parent of the next. */
export interface Chain {
  /** The branch's tip, on which the first commit stands. */
  tip: string | undefined;
  /** The last commit; the tip, while there is none. */
  head: string | undefined;
  last?: { operation: string; draft: Draft };
}

interface Entry {
  write: Write;
  attempts: number;
  /** An answer that holds only if the chain lands. */
  provisional?: PromiseSettledResult<Committed>;
  answer?: PromiseSettledResult<Committed>;
}

export class Batch {
  readonly #entries: Entry[];
  /** How long to wait before the next attempt, at a write's own wish. */
  pause = 0;

  constructor(writes: readonly Write[]) {
    this.#entries = writes.map((write) => ({ write, attempts: 0 }));
  }

  get isAnswered(): boolean {
    return this.#entries.every(({ answer }) => answer);
  }

  get answers(): PromiseSettledResult<Committed>[] {
    return this.#entries.flatMap(({ answer }) => answer ?? []);
  }

  /** Adds a commit to the chain for each write that has no answer yet and changes something. */
  async extend(chain: Chain): Promise<void> {
    this.pause = 0;
    for (const entry of this.#entries) {
      entry.provisional = undefined;
      if (entry.answer || this.pause > 0 || chain.last?.draft.mergeLocalEdits) continue;
      entry.attempts++;
      const [result] = await Promise.allSettled([addTo(chain, entry)]);
      if (result.status === "rejected" && result.reason instanceof Postponed) {
        this.pause = result.reason.milliseconds;
        entry.attempts--;
      } else entry.provisional = result;
      // Until the chain has a commit, a refusal rests on the true tip alone.
      if (!chain.last) entry.answer = entry.provisional;
    }
  }

  landed(): void {
    for (const entry of this.#entries) entry.answer ??= entry.provisional;
  }

  fail(reason: unknown): void {
    for (const entry of this.#entries) entry.answer ??= { status: "rejected", reason };
  }
}

async function addTo(chain: Chain, { write, attempts }: Entry): Promise<Committed> {
  const parent = chain.head;
  const draft = await write.draft(parent);
  if (write.dryRun) return { commit: null, attempts, diff: await unifiedDiff(write.context, parent, draft.files) };
  if (draft.files.size === 0) return { commit: null, attempts };
  chain.head = await commitDraft(write, parent, draft);
  chain.last = { operation: write.id, draft };
  return { commit: chain.head, attempts };
}
