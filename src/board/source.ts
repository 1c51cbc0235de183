/** The ledger as a board uses it: reloaded at every poll, and written to as a human. */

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
import { type Clock, SYSTEM_CLOCK } from "../model/clock.js";
import { fail, type Problem } from "../model/errors.js";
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
import { unchangedSince } from "./preconditions.js";
import type { Answers, Overview, Question, Receipt } from "./shapes.js";

/** How long a poll waits for a fetch, in milliseconds. If the fetch is slower, a later poll shows its result. */
const FETCH_WAIT = 1500;
/** How often the overview is rebuilt with no change to any file, since claims go stale as time passes. */
const CLOCK_STEP = 60_000;

type SnapshotQuestion = Exclude<Question, "audit">;

interface LoadedLedger extends LedgerRead {
  key: string;
  overview: Overview;
}

export class BoardSource {
  readonly #recent: Recent = new Map();

  #loaded: LoadedLedger | undefined;
  #reloading: Promise<unknown> = Promise.resolve();
  #fetching: Promise<void> | undefined;
  #fetchedAt = 0;
  #unreachable: Problem[] = [];

  private constructor(
    private readonly options: HostOptions,
    readonly clock: Clock,
    private readonly fetchSeconds: number,
    readonly readOnly: string | null,
  ) {}

  /** Throws if there is no ledger that can be read. */
  static async open(options: HostOptions, fetchSeconds: number): Promise<BoardSource> {
    const { cwd, actor: given, env = process.env, clock = SYSTEM_CLOCK } = options;
    const actor = resolveActor(given, env) ?? "human";
    const readOnly =
      actor === "human" ? null : `This board was started by ${actor}, and only a human writes through it.`;
    // `ask` is left out, so git never prompts in a terminal that the person has left for the browser.
    const source = new BoardSource({ cwd, actor, env, clock }, clock, fetchSeconds, readOnly);
    await source.#fetch();
    await source.#reload();
    return source;
  }

  /** The ledger now. The remote is asked only while somebody asks here. */
  async overview(): Promise<Overview> {
    if (this.clock.now() - this.#fetchedAt >= this.fetchSeconds * 1000)
      await Promise.race([this.#fetch(), sleep(FETCH_WAIT, undefined, { ref: false })]);
    return (await this.#reload()).overview;
  }

  /** The commit and the configuration that the last overview went by. */
  get version(): { tip: string | undefined; config: string } {
    const { tip, snapshot } = this.#loaded as LoadedLedger;
    return { tip, config: snapshot.config.text };
  }

  /** Answers from the ledger as the last overview had it. */
  async ask<Asked extends SnapshotQuestion>(question: Asked, word: string): Promise<Answers[Asked]> {
    const { snapshot } = this.#loaded as LoadedLedger;
    const view: View = { snapshot, actor: "human", now: this.clock.now(), warn: () => {} };
    const answers: { [Each in SnapshotQuestion]: () => Answers[Each] | Promise<Answers[Each]> } = {
      task: () => snapshot.requireTask(word),
      timeline: () => this.events(word),
      search: () => filterEntries(view, { text: word }).map(({ reading }) => reading.id),
      report: () => report.answer(view, reportInput(word, view.now)),
      offers: () => {
        if (this.readOnly) return [];
        const context = new Context(this.options, this.#scratchFiles());
        return offersFor(writingOn(context, snapshot), context.snapshots, word);
      },
    };
    if (!Object.hasOwn(answers, question))
      fail("usage", `The board can't be asked for ${question}.`, "Reload the page.");
    return answers[question]();
  }

  /** What git records of one task, or of all. */
  async events(id?: string): Promise<LedgerEvent[]> {
    return (await this.#run<Log>("log", { id, offline: true }, this.options, this.#scratchFiles())).events;
  }

  async evidence(path: string): Promise<Evidence | undefined> {
    return readEvidence(await this.#context(), this.#loaded as LoadedLedger, path);
  }

  /** The paths of the published images under the assets folder. */
  async imagePaths(): Promise<string[]> {
    const { snapshot, tip } = this.#loaded as LoadedLedger;
    const files = tip ? await (await this.#context()).snapshots.filesAt(tip, [snapshot.config.assets]) : [];
    return files.map(({ path }) => path).filter(imageType);
  }

  /** One form's command, as one commit. */
  async write(write: unknown): Promise<Receipt> {
    if (this.readOnly) fail("human-only", this.readOnly, "Use the command line for your own work.");
    checkWrite(write);
    const { command, input, uploads = [], seen } = write;
    const preconditions = seen ? [unchangedSince(String(input.id), seen)] : [];
    const warnings: Problem[] = [];
    const { task, commit } = await withUploads(uploads, (attach) =>
      this.#run<Partial<Written>>(command, { ...input, attach }, { ...this.#optionsInto(warnings), preconditions }),
    );
    this.#fetchedAt = this.clock.now();
    return { task: task?.id ?? null, commit: commit ?? null, warnings };
  }

  /** A copy of the parsed files, so that reading old versions or trying new ones evicts nothing from the original. */
  #scratchFiles(): Recent {
    return new Map(this.#recent);
  }

  #optionsInto(warnings: Problem[]): HostOptions {
    return { ...this.options, onWarning: (warning) => warnings.push(warning) };
  }

  #context(warnings: Problem[] = []): Promise<Context> {
    return locate(new Context(this.#optionsInto(warnings), this.#recent));
  }

  #run<Data>(command: string, input: object, options: HostOptions, recent = this.#recent): Promise<Data> {
    return runCommand(command as CommandName, input, options, recent) as Promise<Data>;
  }

  /** Never fails: a ledger that can't be read is for the next reload to report. */
  #fetch(): Promise<void> {
    const fetch = async (): Promise<void> => {
      const warnings: Problem[] = [];
      await this.#context(warnings)
        .then((context) => readLedger(context, { fetch: true }, "tip"))
        .catch(() => {});
      this.#unreachable = warnings
        .filter(({ code }) => code === "remote-unreachable")
        .map((warning) => ({ ...warning, hint: "Check the network and your access to the remote." }));
      this.#fetchedAt = this.clock.now();
      this.#fetching = undefined;
    };
    this.#fetching ??= fetch();
    return this.#fetching;
  }

  /** Reloads run one at a time, so a slow one can't overwrite a newer snapshot. */
  #reload(): Promise<LoadedLedger> {
    const reload = this.#reloading.then(async () => {
      const warnings = [...this.#unreachable];
      const context = await this.#context(warnings);
      const reading = await readLedger(context, { offline: true }, "newest");
      const { snapshot, tip } = reading;
      const now = this.clock.now();
      const content = createHash("sha1").update(`${tip}\0${snapshot.config.text}`);
      for (const { path, raw } of snapshot.files) content.update(`\0${path}\0`).update(raw);
      const key = JSON.stringify([content.copy().digest("hex"), warnings, Math.floor(now / CLOCK_STEP)]);
      if (this.#loaded?.key === key) return this.#loaded;
      const overview = {
        ...overviewOf({ snapshot, actor: "human", now, warn: (warning) => warnings.push(warning) }),
        name: basename(context.root),
        readOnly: this.readOnly,
        forms: boardForms(),
        warnings,
      };
      const revision = content.update(JSON.stringify([overview.needs, overview.findings, warnings])).digest("hex");
      this.#loaded = { ...reading, key, overview: { ...overview, revision } };
      return this.#loaded;
    });
    this.#reloading = reload.catch(() => {});
    return reload;
  }
}

/** A period is whole UTC days, so that a chart's first bar is not cut short. */
function reportInput(word: string, now: number): Pick<ReportInput, "since" | "groupBy"> {
  const [, days = "0", groupBy] = /^(\d{1,4})\/(.*)$/.exec(word) ?? [];
  const since = Number(days) > 0 ? isoTime(now - (Number(days) - 1) * DAY).slice(0, 10) : undefined;
  return validateInput("report", report.fields, { since, groupBy });
}
