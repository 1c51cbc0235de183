/** The ledger as a board uses it: looked at again and again, and written to as a human. */

import { createHash } from "node:crypto";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { LedgerEvent, Log, ReportInput, Written } from "../api/index.js";
import type { CommandName } from "../commands/registry.js";
import { runCommand } from "../commands/run-command.js";
import { type HostOptions, resolveActor } from "../ledger/caller.js";
import { Context } from "../ledger/context.js";
import { locate } from "../ledger/locate.js";
import { type LedgerRead, readLedger } from "../ledger/reading.js";
import { writingOn } from "../ledger/writing.js";
import { fail, type Problem } from "../model/errors.js";
import { sameData, type Task } from "../model/task.js";
import { DAY, isoTime } from "../model/time.js";
import { filterEntries } from "../operations/filters.js";
import { validateInput } from "../operations/input.js";
import type { View } from "../operations/operation.js";
import { report } from "../operations/reads/report.js";
import type { Recent } from "../store/parsed-files.js";
import { type Evidence, imageType, readEvidence, withUploads } from "./evidence.js";
import { boardForms, checkWrite } from "./forms.js";

import { offersFor } from "./offers.js";
import { overviewOf } from "./overview.js";
import type { Answers, Overview, Question, Receipt } from "./shapes.js";

/** How long a look waits for a fetch. After a slower one, the next look has the news. */
const FETCH_PATIENCE = 1500;
/** Claims go stale with no change to any file. */
const CLOCK_STEP = 60_000;

type OfSnapshot = Exclude<Question, "audit">;

interface Sight extends LedgerRead {
  key: string;
  overview: Overview;
}

export class BoardSource {
  readonly #recent: Recent = new Map();

  #sight: Sight | undefined;
  #looking: Promise<unknown> = Promise.resolve();
  #fetching: Promise<void> | undefined;
  #fetchedAt = 0;
  #unreachable: Problem[] = [];

  private constructor(
    private readonly options: HostOptions,
    private readonly fetchSeconds: number,
    readonly readOnly: string | null,
  ) {}

  /** Throws if there is no ledger that can be read. */
  static async open({ cwd, actor: given, env = process.env }: HostOptions, fetchSeconds: number): Promise<BoardSource> {
    const actor = resolveActor(given, env) ?? "human";
    const readOnly =
      actor === "human" ? null : `This board was started by ${actor}, and only a human writes through it.`;
    // With nobody to ask, git never waits on a prompt in a terminal that the person has left for the browser.
    const source = new BoardSource({ cwd, actor, env }, fetchSeconds, readOnly);
    await source.#fetch();
    await source.#look();
    return source;
  }

  /** The ledger now. The remote is asked only while somebody asks here. */
  async overview(): Promise<Overview> {
    if (Date.now() - this.#fetchedAt >= this.fetchSeconds * 1000)
      await Promise.race([this.#fetch(), sleep(FETCH_PATIENCE, undefined, { ref: false })]);
    return (await this.#look()).overview;
  }

  /** The commit and the configuration that the last overview went by. */
  get version(): { tip: string | undefined; config: string } {
    const { tip, snapshot } = this.#sight as Sight;
    return { tip, config: snapshot.config.text };
  }

  /** Answers from the ledger as the last overview had it. */
  async ask<Asked extends OfSnapshot>(question: Asked, word: string): Promise<Answers[Asked]> {
    const { snapshot } = this.#sight as Sight;
    const view: View = { snapshot, actor: "human", now: Date.now(), warn: () => {} };
    const answers: { [Each in OfSnapshot]: () => Answers[Each] | Promise<Answers[Each]> } = {
      task: () => snapshot.requireTask(word),
      timeline: () => this.events(word),
      search: () => filterEntries(view, { text: word }).map(({ reading }) => reading.id),
      report: () => report.answer(view, reportInput(word, view.now)),

      offers: () => {
        if (this.readOnly) return [];
        const context = new Context(this.options, this.#aside());
        return offersFor(writingOn(context, snapshot), context.snapshots, word);
      },
    };
    if (!Object.hasOwn(answers, question))
      fail("usage", `The board can't be asked for ${question}.`, "Reload the page.");
    return answers[question]();
  }

  /** What git records of one task, or of all. */
  async events(id?: string): Promise<LedgerEvent[]> {
    return (await this.#run<Log>("log", { id, offline: true }, [], this.#aside())).events;
  }

  async evidence(path: string): Promise<Evidence | undefined> {
    return readEvidence(await this.#session(), this.#sight as Sight, path);
  }

  /** The paths of the published images under the assets folder. */
  async imagePaths(): Promise<string[]> {
    const { snapshot, tip } = this.#sight as Sight;
    const files = tip ? await (await this.#session()).snapshots.filesAt(tip, [snapshot.config.assets]) : [];
    return files.map(({ path }) => path).filter(imageType);
  }

  /** One form's command, as one commit. */
  async write(write: unknown): Promise<Receipt> {
    if (this.readOnly) fail("human-only", this.readOnly, "Use the command line for your own work.");
    checkWrite(write);
    const { command, input, uploads = [], seen } = write;
    if (seen) await this.#requireUnchanged(String(input.id), seen);
    const warnings: Problem[] = [];
    const { task, commit } = await withUploads(uploads, (attach) =>
      this.#run<Partial<Written>>(command, { ...input, attach }, warnings),
    );
    this.#fetchedAt = Date.now();
    return { task: task?.id ?? null, commit: commit ?? null, warnings };
  }

  /** A form stays open for minutes, while agents and other people go on working. */
  async #requireUnchanged(id: string, seen: Partial<Task>): Promise<void> {
    const task = (await readLedger(await this.#session(), { fetch: true }, "newest")).snapshot.requireTask(id);
    const changed = (Object.keys(seen) as (keyof Task)[]).filter((field) => !sameData(seen[field], task[field]));
    if (changed.length === 0) return;
    const message = `Somebody changed the ${changed.join(" and ")} of ${id} while this form was open. Nothing was written.`;
    fail("edit-conflict", message, "Look at the task. Send the form again if it still holds.", { task: id });
  }

  /** For reading old versions or trying out new ones, which must not push the present one from memory. */
  #aside(): Recent {
    return new Map(this.#recent);
  }

  #optionsInto(warnings: Problem[]): HostOptions {
    return { ...this.options, onWarning: (warning) => warnings.push(warning) };
  }

  #session(warnings: Problem[] = []): Promise<Context> {
    return locate(new Context(this.#optionsInto(warnings), this.#recent));
  }

  #run<Data>(command: string, input: object, warnings: Problem[], recent = this.#recent): Promise<Data> {
    return runCommand(command as CommandName, input, this.#optionsInto(warnings), recent) as Promise<Data>;
  }

  /** Never fails: a ledger that can't be read is for the next look to report. */
  #fetch(): Promise<void> {
    const fetch = async (): Promise<void> => {
      const warnings: Problem[] = [];
      await this.#session(warnings)
        .then((context) => readLedger(context, { fetch: true }, "tip"))
        .catch(() => {});
      this.#unreachable = warnings
        .filter(({ code }) => code === "remote-unreachable")
        .map((warning) => ({ ...warning, hint: "Check the network and your access to the remote." }));
      this.#fetchedAt = Date.now();
      this.#fetching = undefined;
    };
    this.#fetching ??= fetch();
    return this.#fetching;
  }

  /** One at a time, so that an older sight never replaces a newer one. */
  #look(): Promise<Sight> {
    const look = this.#looking.then(async () => {
      const warnings = [...this.#unreachable];
      const context = await this.#session(warnings);
      const reading = await readLedger(context, { offline: true }, "newest");
      const { snapshot, tip } = reading;
      const now = Date.now();
      const content = createHash("sha1").update(`${tip}\0${snapshot.config.text}`);
      for (const { path, raw } of snapshot.files) content.update(`\0${path}\0`).update(raw);
      const key = JSON.stringify([content.copy().digest("hex"), warnings, Math.floor(now / CLOCK_STEP)]);
      if (this.#sight?.key === key) return this.#sight;
      const overview = {
        ...overviewOf({ snapshot, actor: "human", now, warn: (warning) => warnings.push(warning) }),
        ...{ name: basename(context.root), readOnly: this.readOnly, forms: boardForms(), warnings },
      };
      const revision = content.update(JSON.stringify([overview.needs, overview.findings, warnings])).digest("hex");
      this.#sight = { ...reading, key, overview: { ...overview, revision } };
      return this.#sight;
    });
    this.#looking = look.catch(() => {});
    return look;
  }
}

/** A period is whole UTC days, so that a chart's first bar is not cut short. */
function reportInput(word: string, now: number): Pick<ReportInput, "since" | "groupBy"> {
  const [, days = "0", groupBy] = /^(\d{1,4})\/(.*)$/.exec(word) ?? [];
  const since = Number(days) > 0 ? isoTime(now - (Number(days) - 1) * DAY).slice(0, 10) : undefined;
  return validateInput("report", report.fields, { since, groupBy });
}
