/** Dependencies on the tasks of other ledgers, written as `NAME#ID`. */
import type { Engine } from "./config.js";
import type { State } from "./task.js";

/** Another ledger, at the commit at which it was read. */
export interface OtherLedger {
  commit: string;
  stateOf(id: string): State | undefined;
}

/** By name. One that couldn't be reached is left out. */
export type OtherLedgers = ReadonlyMap<string, OtherLedger>;

/** The ledger and the task that a dependency names, if `engine.ledgers` has that ledger. */
export function splitDependency(dependency: string, { ledgers }: Engine): { ledger: string; id: string } | undefined {
  const at = ledgers ? dependency.indexOf("#") : -1;
  const ledger = dependency.slice(0, at);
  return at > 0 && Object.hasOwn(ledgers ?? {}, ledger) ? { ledger, id: dependency.slice(at + 1) } : undefined;
}

/** `NAME@COMMIT` for each ledger in which all of these dependencies are done. */
export function ledgersSeen(
  dependencies: readonly string[],
  engine: Engine,
  others: OtherLedgers | undefined,
): string[] {
  const named = dependencies.flatMap((dependency) => splitDependency(dependency, engine) ?? []);
  const isMet = ([name, other]: [string, OtherLedger]): boolean => {
    const own = named.filter(({ ledger }) => ledger === name);
    return own.length > 0 && own.every(({ id }) => other.stateOf(id) === "done");
  };
  return [...(others ?? [])].filter(isMet).map(([name, { commit }]) => `${name}@${commit}`);
}

/** The other ledgers as a claim recorded them, which is all that an audit has to go by. */
export function asRecorded(seen: readonly string[] = []): OtherLedgers {
  const pairs = seen.map((text) => /^([^@]+)@([\da-f]{40,64})$/.exec(text)).filter((parts) => parts !== null);
  return new Map(pairs.map(([, name = "", commit = ""]) => [name, { commit, stateOf: () => "done" }]));
}
