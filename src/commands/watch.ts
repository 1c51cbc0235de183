import type { LedgerEvent, WatchInput } from "../api/index.js";
import type { HostOptions } from "../ledger/caller.js";
import { Context } from "../ledger/context.js";
import { locate } from "../ledger/locate.js";
import { INTERVAL, poll } from "../ledger/polling.js";
import { notPublished } from "../ledger/reading.js";
import { CodificaError, fail } from "../model/errors.js";
import { type Fields, READ_FIELDS } from "../operations/input.js";
import { asCodificaError, readInput } from "./calls.js";

export const WATCH_FIELDS: Fields<Omit<WatchInput, "signal">> = {
  after: { type: "text", value: "commit", help: "begin with what followed this commit; by default, begin now" },
  interval: INTERVAL,
  ...READ_FIELDS,
};

/** Streams the ledger's events. Watching starts at this call, so nothing is missed before the caller's loop starts. */
export function watchLedger(
  input: unknown,
  options: HostOptions,
  onStart?: () => void,
): AsyncGenerator<LedgerEvent, void> {
  let signal: AbortSignal | undefined;
  const started = (async () => {
    const call = readInput("watch", { fields: WATCH_FIELDS, waits: true }, input ?? {});
    signal = call.signal;
    const batches = eventBatches(await locate(new Context(options)), call);
    const first = await batches.next();
    onStart?.();
    return { batches, first };
  })();
  // The caller's loop gets any failure. This only keeps Node from reporting it as unhandled meanwhile.
  started.catch(() => {});
  return (async function* () {
    try {
      const { batches, first } = await started;
      for (let batch = first; !batch.done; batch = await batches.next()) {
        for (const event of batch.value) {
          if (signal?.aborted) return;
          yield event;
        }
      }
    } catch (thrown) {
      if (!signal?.aborted) throw asCodificaError(thrown);
    }
  })();
}

/** The events of each move of the ledger's tip. The first batch comes as soon as the watch is in place. */
async function* eventBatches(caller: Context, input: WatchInput): AsyncGenerator<LedgerEvent[], void> {
  let seen: string | undefined;
  for await (const { context, ledgerBranch, tip, moved } of poll(caller, input)) {
    // A branch that is gone for a while has no events, and picks up where it was.
    if (!moved || (seen && !tip)) continue;
    if (!tip) throw new CodificaError(notPublished(ledgerBranch));
    seen ??= input.after === undefined ? tip : await commitNamed(context, input.after);
    const { eventsBetween } = await import("../audit/events.js");
    yield seen === tip ? [] : await eventsBetween(context, seen, tip);
    seen = tip;
  }
}

async function commitNamed({ git }: Context, revision: string): Promise<string> {
  const hint = "Give the commit of the last event that you saw.";
  return (await git.resolve(revision)) ?? fail("usage", `This clone has no commit ${revision}.`, hint);
}
