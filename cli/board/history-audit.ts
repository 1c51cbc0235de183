/** The errors in the ledger's history. A long one takes minutes, so `codifica audit` runs as a process of its own. */
import { execFile } from "node:child_process";
import { type Board, type BoardSource, type HostOptions, RULES } from "../../src/host.js";
import { type Audited, CodificaError, type Finding } from "../../src/index.js";

/** Audits the whole history once, and after that only the commits that have come since. */
export class HistoryAudit {
  readonly #stopping = new AbortController();
  #last: Promise<{ tip: string; config: string; errors: Finding[] } | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly source: BoardSource,
    private readonly options: HostOptions,
  ) {}

  /** Newest first. A new configuration may accept old commits, so it starts the audit afresh. */
  async errors(): Promise<Finding[]> {
    const next = this.#last.then(async (last) => {
      const { tip, config } = this.source.version;
      const known = last?.config === config ? last : undefined;
      if (tip === undefined || known?.tip === tip) return known;
      const { findings } = await this.#audit(known ? `${known.tip}..${tip}` : tip);
      // What the state rules find is shown from the ledger as it is now, and goes away when it is mended.
      const errors = findings.filter(
        ({ severity, code }) => severity === "error" && !RULES.some((rule) => rule.code === code && rule.state),
      );
      return { tip, config, errors: [...errors.reverse(), ...(known?.errors ?? [])] };
    });
    this.#last = next.catch(() => undefined);
    return (await next)?.errors ?? [];
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #audit(range: string): Promise<Audited> {
    const { cwd, env } = this.options;
    const settings = { cwd, env, maxBuffer: Number.POSITIVE_INFINITY, signal: this.#stopping.signal };
    const reply: Board.PageReply<Audited> = await new Promise<string>((resolve, reject) => {
      const args = [__filename, "audit", range, "--offline", "--json"];
      execFile(process.execPath, args, settings, (error, out) => (out ? resolve(out) : reject(error)));
    }).then(JSON.parse);
    if (!reply.ok) throw new CodificaError(reply.error);
    return reply.data;
  }
}
