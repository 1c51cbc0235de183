/** Git LFS uploads its files from a pre-push hook, and hooks don't run for our pushes. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { gitProgram } from "../git/open-git.js";
import type { Context } from "../ledger/context.js";
import { fail } from "../model/errors.js";

const UPLOAD_TIMEOUT = 3_600_000;

/** Uploads the LFS files of a commit and its history that the remote lacks. Call it before pushing the commit. */
export async function uploadLargeFiles({ git }: Pick<Context, "git">, remote: string, commit: string): Promise<void> {
  const { commonDir, settings } = git.repository;
  if (!existsSync(join(commonDir, "lfs", "objects")) && settings.get("lfs.storage") === undefined) return;
  const program = gitProgram(git, "Git LFS");
  const ran = await program.attempt(["lfs", "push", remote, commit], { mayPrompt: true, timeout: UPLOAD_TIMEOUT });
  if (ran.status === 0) return;
  const hint = "Nothing was pushed, since the commit would be useless without them. Mend that, and try again.";
  fail("push-refused", `Git LFS couldn't upload its files to ${remote}: ${ran.stderr}`, hint);
}
