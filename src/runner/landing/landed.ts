import type { Context } from "../../ledger/context.js";
import { contentOf, fileCount } from "../../work/content.js";
import { workTrailer } from "../../work/find-work.js";
import { landingOf } from "../../work/landed.js";
import type { TipView } from "../ledger-client.js";

/** Whether the default branch has a commit's changes already, whoever merged them and however. */
export async function isOnDefaultBranch(
  context: Context,
  { snapshot }: TipView,
  commit: string,
  tip: string,
): Promise<boolean> {
  // The runner's own merge names the commit, which holds even where git merged a change into a renamed file.
  const own = await context.git.log({ include: [tip], exclude: [commit], mentioning: workTrailer(commit) });
  if (own.length > 0) return true;
  const code = { context, snapshot };
  const content = await contentOf(code, commit, tip);
  if (content?.base !== commit && (!content || fileCount(content) === 0)) return false;
  return (await landingOf(code, { commit, branch: undefined, content }, tip)) !== undefined;
}
