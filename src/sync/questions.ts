/** What `sync` asks a person at a terminal. No answer means no. */
import type { HandEdit } from "../api/index.js";
import type { LedgerBranch } from "../ledger/branch.js";
import type { Winner } from "../merge/task.js";
import type { CodificaError } from "../model/errors.js";

export type Ask = (question: string) => Promise<string>;

const MOST_LISTED = 30;

export async function askToPublish(ask: Ask, edits: readonly HandEdit[], branch: LedgerBranch): Promise<boolean> {
  const lines = edits
    .slice(0, MOST_LISTED)
    .map(({ task, file, text }) => `  ${task ?? file}  ${text}`.replaceAll("\n", " "));
  if (edits.length > MOST_LISTED) lines.push(`  and ${edits.length - MOST_LISTED} more`);
  return /^y/i.test(await ask(`Edits by hand:\n${lines.join("\n")}\nPublish them to ${branch.label}? [y/N]`));
}

/** Throws the conflict if the person chooses neither side. */
export async function askForWinner(ask: Ask, conflict: CodificaError): Promise<Winner> {
  const answer = await ask(`${conflict.message}\nKeep yours, keep the ledger's, or stop? [yours/ledger/STOP]`);
  if (/^(y|yours|mine)$/i.test(answer)) return "second";
  if (/^(l|ledger)$/i.test(answer)) return "first";
  throw conflict;
}
