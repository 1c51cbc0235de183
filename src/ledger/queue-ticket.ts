/**
 * A follower's proof that it may write to the git folder. A sandbox with a read-only `.git` can still reach the socket
 * there, and must not get a leader to push for it. The file is named by a secret's hash, so listing it is no help.
 */
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ownFolder } from "../git/repository.js";
import type { Context } from "./context.js";
import { hashText } from "./op-id.js";
import { newRequestId } from "./request.js";

function fileOf({ git }: Context, secret: string): string {
  return join(ownFolder(git.repository), `ticket-${hashText(secret)}`);
}

/** Gives the secret, or `undefined` if the folder can't be written. */
export function issueTicket(context: Context): string | undefined {
  const secret = newRequestId();
  try {
    writeFileSync(fileOf(context, secret), "");
    return secret;
  } catch {
    return undefined;
  }
}

/** Removes the ticket, and says whether it was there. */
export function redeemTicket(context: Context, secret: unknown): boolean {
  try {
    rmSync(fileOf(context, String(secret)));
    return true;
  } catch {
    return false;
  }
}
