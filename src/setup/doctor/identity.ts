import { gitProgram } from "../../git/open-git.js";
import type { Context } from "../../ledger/context.js";
import { isAgent } from "../../model/actor.js";
import { CONFIG_FILE, type Config } from "../../model/config.js";
import { fail } from "../../model/errors.js";
import { byAddress, isVague } from "../../rules/attribution.js";
import { findingOf } from "../../rules/judge.js";
import { isAllowed } from "../../rules/state-rules.js";
import { type CheckResult, ok, warning } from "./result.js";

/** Who git says that the caller is, and whether the ledger would take them for who they say they are. */
export async function examineIdentity(
  context: Context,
  config: Config | undefined,
  tip: string | undefined,
): Promise<CheckResult> {
  const { actor, git } = context;
  if (config && isAgent(actor) && !isAllowed(actor, config)) {
    const { code, message, hint } = findingOf("agent-not-allowed", { message: `${actor} is not in allowed_agents.` });
    fail(code, message, hint);
  }
  const ident = await gitProgram(git, "Checking the identity").attempt(["var", "GIT_AUTHOR_IDENT"]);
  const [, author, email] = /^(.*<(.*)>)/.exec(ident.stdout.toString()) ?? [];
  if (!author)
    return warning(
      "Git has no name and address here, so ledger commits carry a stand-in.",
      "Set them with `git config user.name` and `git config user.email`.",
    );
  if (config && tip && actor === "human" && config.engine.signers) await checkKey(context, tip, config.engine.signers);
  const listed = config && byAddress({ named: [], byHand: true, email }, config);
  if (actor && listed && listed.actor !== actor && !(isVague(listed) && isAgent(actor))) {
    const message = `${CONFIG_FILE} gives ${email} to ${listed.actor}, so the plain git commits of ${actor} would count as theirs.`;
    return warning(message, "Commit under an address of your own: `git config user.email`.");
  }
  if (actor === "human" && !listed && config?.engine.humans?.length)
    return warning(
      `${email} is not in engine.humans, so the audit fails your plain git commits of human-only changes.`,
      `Add it in ${CONFIG_FILE}, or publish edits with \`codifica sync\`.`,
    );
  return ok(
    `Git commits as ${author}. ${actor ? `The actor is ${actor}.` : "No actor is set, so each write needs --as."}`,
  );
}

/** Signs a commit that no branch will have. */
async function checkKey({ git, snapshots }: Context, tip: string, path: string): Promise<void> {
  const commit = await git.commit({
    parent: tip,
    files: new Map(),
    message: "A test of the signing key\n",
    sign: true,
  });
  if (await git.isSignedBy(commit, (await snapshots.readAt(tip, path)) ?? Buffer.alloc(0))) return;
  fail(
    "signature-required",
    `Your signing key is not in ${path}.`,
    "Set user.signingKey to a listed key, or have a listed person add yours.",
  );
}
