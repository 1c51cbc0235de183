import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import type { InitInput, Initialised } from "../api/index.js";
import { sameText } from "../format/encoding.js";
import { parseStateFile } from "../format/state-file.js";
import { fetchedRef } from "../git/git.js";
import { replaceFile } from "../git/journal.js";
import { findRepository } from "../git/repository.js";
import { LedgerBranch } from "../ledger/branch.js";
import type { Context } from "../ledger/context.js";
import { commitOnTip, type Draft } from "../ledger/transaction.js";
import { CONFIG_FILE, type Config } from "../model/config.js";
import { fail } from "../model/errors.js";
import { hasWildcards } from "../model/glob.js";
import { isRefName } from "../model/naming.js";
import { requireHuman } from "../operations/moving.js";
import { canonicalPath, isInside } from "../process/platform.js";
import { uninformedAgents } from "./agents/instructions.js";
import { AGENTS_FILE, configText, SPEC_TEXT, STATE_TEXT, withAgentsSection } from "./starter.js";

export async function init(caller: Context, input: InitInput): Promise<Initialised> {
  // A ledger in a folder above the caller's repository belongs to another project.
  const ours = caller.checkoutConfig && findRepository(caller.cwd, caller.env)?.top === caller.repository?.top;
  const context = ours ? caller : caller.at(caller.cwd);
  if (context.git.repository.bare)
    fail("usage", "A bare repository has no files to start a ledger in.", "Run init in a clone of it.");
  const branch = checkBranch(context, input);
  const ledgerBranch = await LedgerBranch.find(
    context,
    "write",
    branch ? { ...context.checkoutConfig?.engine, branch } : undefined,
  );
  const agentsFile = realAgentsFile(context);
  const newAttempt = (): InitAttempt =>
    new InitAttempt(context, ledgerBranch, Buffer.from(configText(input, ledgerBranch.ownBranch)), agentsFile);
  let attempt = newAttempt();
  const committed = await commitOnTip(context, ledgerBranch, input, (tip) => {
    attempt = newAttempt();
    return attempt.draft(tip);
  });
  if (!input.dryRun) {
    attempt.writeToCheckout();
    // A checkout that is older than the ledger hasn't got the instructions yet.
    if (existsSync(join(context.root, CONFIG_FILE)))
      for (const problem of uninformedAgents(context.root)) context.warn(problem);
  }
  const { created, kept, local } = attempt;
  return {
    root: context.root,
    branch: ledgerBranch.name,
    remote: ledgerBranch.remote ?? null,
    created,
    kept,
    uncommitted: [...local.keys()],
    ...committed,
  };
}

/** `AGENTS.md` is often a link, as to `CLAUDE.md`. The link stays, and its target gets the section if it is the project's. */
function realAgentsFile({ root, working, warn }: Context): string | undefined {
  if (!working.isLink(AGENTS_FILE)) return AGENTS_FILE;
  const target = canonicalPath(join(root, AGENTS_FILE));
  const path = relative(root, target).replaceAll(sep, "/");
  if (existsSync(target) && isInside(root, target) && /^(?!\.git\/).*\.md$/i.test(path)) return path;
  warn({
    code: "agent-uninformed",
    message: `${AGENTS_FILE} is a link that leads to no markdown file of this project, so agents got no instructions.`,
    hint: "Make it a file, or a link to one in the project, and run init again.",
    file: AGENTS_FILE,
  });
  return undefined;
}

function checkBranch({ checkoutConfig: existing }: Context, input: InitInput): string | undefined {
  const { branch, preset, land, forge } = input;
  if (land && !branch && !existing?.engine.branch) {
    const hint = "Add --branch ledger: a ledger write can't wait for a pull request.";
    fail("usage", "--land pull-request needs the ledger on a branch of its own.", hint);
  }
  if (branch !== undefined && !isRefName(branch))
    fail("usage", `${branch} is not a valid name for a branch.`, "Try --branch ledger.");
  if (existing && branch !== undefined && branch !== existing.engine.branch) {
    const hint = `To move the ledger, add "engine": { "branch": "${branch}" } to it, and run init again.`;
    fail("usage", `${CONFIG_FILE} exists, and init overwrites nothing.`, hint, { file: CONFIG_FILE });
  }
  if (
    existing &&
    (preset ?? land ?? forge) !== undefined &&
    existing.text.replaceAll("\r", "") !== configText(input, existing.engine.branch)
  ) {
    const hint = "Run this with --dry-run in an empty repository to see its settings, and copy them.";
    fail("usage", `${CONFIG_FILE} exists, and init overwrites nothing.`, hint, { file: CONFIG_FILE });
  }
  return branch;
}

/** Refuses to start a branch if that would publish the caller's commits, or replace a ledger that the remote lost. */
async function checkNewBranch(
  { git }: Context,
  { remote, name: branch }: LedgerBranch,
  ownBranch: boolean,
): Promise<void> {
  if (!remote) return;
  if (await git.ref(ownBranch ? `refs/heads/${branch}` : "HEAD")) {
    const message = `${remote} has no branch ${branch} yet, and init won't publish your commits for you.`;
    fail("unpublished-edits", message, `Push first: git push -u ${remote} ${branch}`);
  }
  const ours = fetchedRef(remote, branch);
  if (await git.ref(ours)) {
    const hint = `To put it back: git push ${remote} ${ours}:refs/heads/${branch}. To start afresh: git update-ref -d ${ours}`;
    fail("unpublished-edits", `${remote} has lost the branch ${branch}, and this clone has a copy of it.`, hint);
  }
}

/** A ledger that moves off the default branch starts from the checkout's files, so those must have every write. */
async function checkNothingLeftBehind(context: Context, branch: LedgerBranch, { engine }: Config): Promise<void> {
  const { git, snapshots } = context;
  const old = await LedgerBranch.find(context, "write", { remote: engine.remote });
  const tip = old.name === branch.name ? undefined : await old.fetch();
  if (!tip || !(await snapshots.manifest(tip))?.oids.size) return;
  const head = await git.ref("HEAD");
  if (context.checkoutConfig?.engine.branch && head && (await git.mergeBase(head, tip)) === tip) return;
  const hint = `To move it, pull ${old.name}, add "engine": { "branch": "${branch.name}" } to ${CONFIG_FILE}, and run init again.`;
  fail("usage", `${old.label} has a ledger, and this checkout lacks some of it.`, hint, { file: CONFIG_FILE });
}

/** One attempt at publishing whatever the ledger's branch lacks. */
class InitAttempt {
  readonly created: string[] = [];
  readonly kept: string[] = [];
  /** Files for the checkout alone: they hold the caller's own work, or belong on a branch that isn't the ledger's. */
  readonly local = new Map<string, Buffer>();
  private readonly files = new Map<string, Buffer>();

  constructor(
    private readonly context: Context,
    private readonly ledgerBranch: LedgerBranch,
    private readonly newConfig: Buffer,
    private readonly agentsFile: string | undefined,
  ) {}

  async draft(tip: string | undefined): Promise<Draft> {
    const { context, ledgerBranch } = this;
    const { snapshots, working, git } = context;
    const published = tip ? await snapshots.manifest(tip) : undefined;
    const config = published?.config ?? context.checkoutConfig ?? snapshots.config(this.newConfig);
    const ownBranch = ledgerBranch.ownBranch !== undefined && (await git.currentBranch()) !== ledgerBranch.name;
    if (!tip) await checkNewBranch(context, ledgerBranch, ownBranch);
    if (!published && ledgerBranch.ownBranch) await checkNothingLeftBehind(context, ledgerBranch, config);
    const wanted = new Map<string, Buffer>([[CONFIG_FILE, published ? Buffer.from(config.text) : this.newConfig]]);
    if (config.spec) wanted.set(config.spec, Buffer.from(SPEC_TEXT));
    const forCheckout = [...wanted];
    const states = [
      ...config.state.filter((path) => !hasWildcards(path)),
      ...(published ? [] : working.statePaths(config)),
    ];
    for (const path of states) wanted.set(path, Buffer.from(STATE_TEXT));
    const there = new Set(
      (tip ? await snapshots.filesAt(tip, wanted.size > 100 ? [""] : [...wanted.keys()]) : []).map(({ path }) => path),
    );
    for (const [path, starter] of wanted) {
      (there.has(path) ? this.kept : this.created).push(path);
      if (!there.has(path)) this.files.set(path, working.read(path)?.raw ?? starter);
    }
    for (const path of states) parseStateFile(path, this.files.get(path) ?? Buffer.alloc(0));
    if (ownBranch) for (const [path, bytes] of forCheckout) if (!working.has(path)) this.local.set(path, bytes);
    await this.addAgentsSection(ownBranch ? undefined : tip, ownBranch);
    if (published && this.files.size > 0 && context.actor)
      requireHuman({ actor: context.actor }, "change the ledger's set-up");
    return { subject: published ? "add missing files" : "start the ledger", tasks: [], files: this.files, config };
  }

  private async addAgentsSection(tip: string | undefined, ownBranch: boolean): Promise<void> {
    const { snapshots, working } = this.context;
    const path = this.agentsFile;
    if (path === undefined) {
      this.kept.push(AGENTS_FILE);
      return;
    }
    const published = tip ? await snapshots.readAt(tip, path) : undefined;
    const mine = working.read(path)?.raw;
    const edited = mine && !(published && sameText(published, mine));
    const localOnly = edited || ownBranch;
    const publishedHasIt = published && !withAgentsSection(published);
    const updated = publishedHasIt ? undefined : withAgentsSection(localOnly ? mine : published);
    (updated ? this.created : this.kept).push(path);
    if (updated) (localOnly ? this.local : this.files).set(path, updated);
  }

  writeToCheckout(): void {
    for (const [path, bytes] of this.local) {
      const full = join(this.context.root, path);
      mkdirSync(dirname(full), { recursive: true });
      replaceFile(full, bytes);
    }
  }
}
