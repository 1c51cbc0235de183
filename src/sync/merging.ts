/** Merges a checkout's edits with what the ledger's tip has gained since. */
import { fileText, sameText } from "../format/encoding.js";
import type { Snapshot } from "../format/snapshot.js";
import type { Context } from "../ledger/context.js";
import type { Files } from "../ledger/hand-edits.js";
import { mergeConfig } from "../merge/config.js";
import { type Conflict, mergeStateFiles } from "../merge/files.js";
import type { Winner } from "../merge/task.js";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";
import { isStateFile } from "../model/paths.js";
import { styledLike } from "./checkout.js";
import type { Edits } from "./edits.js";

export class EditMerge {
  /** What differs from the tip. */
  readonly files: Files = new Map();
  /** The ledger's value is `first`. */
  readonly conflicts: Conflict[] = [];

  constructor(
    private readonly context: Context,
    private readonly edits: Edits,
    private readonly ledger: { snapshot: Snapshot; tip: string },
    private readonly winner: Winner | undefined,
  ) {}

  async run(): Promise<this> {
    await this.mergeState();
    if (this.edits.files.has(CONFIG_FILE)) this.mergeSettings();
    await this.mergeSigners();
    return this;
  }

  private async mergeState(): Promise<void> {
    const { context, edits, winner } = this;
    const { base, mine, published } = edits;
    const { snapshot } = this.ledger;
    const sides = { base: base.files, first: snapshot.files, second: mine.files, published: published?.files };
    const { files, conflicts } = mergeStateFiles({ ...sides, like: "first", winner });
    this.conflicts.push(...conflicts);
    const atTip = new Map(snapshot.files.map(({ path, raw }) => [path, raw]));
    for (const [path, bytes] of files) {
      const old = atTip.get(path);
      if (old && sameText(old, bytes)) continue;
      if (old || isStateFile(snapshot.config, path)) this.files.set(path, old ? bytes : this.asStored(bytes));
      // The edited configuration takes this file in, so the tip may have it as a plain file.
      else await this.takeWhole(path, bytes, await context.snapshots.readAt(edits.commit, path));
    }
    for (const path of atTip.keys()) {
      // A file that the configuration no longer names leaves the ledger, but not the repository.
      const dropped = context.working.has(path) && !isStateFile(mine.config, path);
      if (!files.has(path) && !dropped) this.files.set(path, null);
    }
  }

  private mergeSettings(): void {
    const { base, mine, published } = this.edits;
    const first = this.ledger.snapshot.config.text;
    const texts = { base: base.config.text, first, second: mine.config.text, published: published?.config.text };
    const { text, conflicts } = mergeConfig(texts, this.winner);
    this.conflicts.push(...conflicts);
    if (!sameText(Buffer.from(text), Buffer.from(first))) this.files.set(CONFIG_FILE, this.asStored(Buffer.from(text)));
  }

  private async mergeSigners(): Promise<void> {
    const { files, mine, oldSigners } = this.edits;
    const { snapshot, tip } = this.ledger;
    const path = mine.config.engine.signers;
    if (path === undefined) return;
    const bytes = files.get(path);
    if (bytes && !(oldSigners && sameText(oldSigners, bytes))) return this.takeWhole(path, bytes, oldSigners);
    const isNew = this.files.has(CONFIG_FILE) && path !== snapshot.config.engine.signers;
    if (!isNew || (await this.context.snapshots.readAt(tip, path))) return;
    const message = `engine.signers names ${path}, which doesn't exist, so no human could act any more.`;
    fail("config-invalid", message, "Create that file with your key in it, and sync again.", { file: CONFIG_FILE });
  }

  private async takeWhole(path: string, mine: Buffer, base: Buffer | undefined): Promise<void> {
    const theirs = await this.context.snapshots.readAt(this.ledger.tip, path);
    const changed = theirs && !(base && sameText(base, theirs)) && !sameText(mine, theirs);
    if (changed && !this.winner)
      this.conflicts.push({ file: path, field: "text", first: fileText(theirs), second: fileText(mine) });
    const keepsTheirs = theirs && (sameText(mine, theirs) || (changed && this.winner === "first"));
    // A file that has just become a state file has to be handed in with the others, changed or not.
    if (!keepsTheirs) this.files.set(path, this.asStored(mine));
    else if (isStateFile(this.edits.mine.config, path)) this.files.set(path, theirs);
  }

  /** Git may check files out with other line ends than it stores. The configuration shows whether it does. */
  private asStored(bytes: Buffer): Buffer {
    const stored = this.ledger.snapshot.config.text;
    const converts = this.edits.mine.config.text.includes("\r\n") !== stored.includes("\r\n");
    return converts ? styledLike(bytes, Buffer.from(stored)) : bytes;
  }
}
