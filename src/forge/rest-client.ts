/** Requests to a forge's REST API, with paging, rate limits, retries and an expired token handled once for all three. */
import { setTimeout as sleep } from "node:timers/promises";
import type { GitOptions } from "../git/git.js";
import { redact } from "../git/redact.js";
import { CodificaError, type Problem } from "../model/errors.js";
import type { ForgeAddress } from "./address.js";
import { ForgeError } from "./forge-error.js";
import { request } from "./octokit.vendor.js";
import { type ForgeToken, findToken } from "./token.js";

const MOST_ATTEMPTS = 4;
const MOST_PAGES = 500;
const FIRST_PAUSE = 250;
/** How long to wait for a rate limit that doesn't say, as GitHub advises. */
const UNTOLD_LIMIT = 60_000;

type RestParameters = Record<string, unknown>;
type RestHeaders = Record<string, string | number | undefined>;

interface RestReply {
  /** 0 if no answer came. */
  status: number;
  headers: RestHeaders;
  data?: unknown;
  /** What the forge or the network said of a failure. */
  complaint?: string;
}

/** Routes are as the forges' manuals write them, such as `GET /repos/{owner}/{repo}/pulls`. */
export class RestClient {
  #token: ForgeToken | undefined;
  readonly #host: string;

  constructor(
    private readonly address: ForgeAddress,
    private readonly options: GitOptions,
    /** Parameters that every route takes. */
    private readonly common: RestParameters,
  ) {
    this.#host = new URL(address.server).host;
  }

  async send<T>(route: string, parameters: RestParameters = {}): Promise<T> {
    return (await this.exchange(route, parameters)).data as T;
  }

  /** Every page. Each is asked for by its number, so that a `Link` header can't lead the token elsewhere. */
  async list<T>(route: string, parameters: RestParameters = {}, key?: string): Promise<T[]> {
    const size = this.address.kind === "gitea" ? { limit: 50 } : { per_page: 100 };
    const items: T[] = [];
    for (let page = 1; page <= MOST_PAGES; page++) {
      const reply = await this.exchange(route, { ...parameters, ...size, page });
      const found = (key ? (reply.data as RestParameters)[key] : reply.data) ?? [];
      if (!Array.isArray(found)) throw this.notAnApi(reply);
      items.push(...found);
      const { link = "", "x-next-page": next, "x-total-count": total } = reply.headers;
      const hasMore = /rel="next"/.test(String(link)) || Boolean(next) || items.length < Number(total);
      if (found.length === 0 || !hasMore) return items;
    }
    const message = `${this.#host} gave more than ${MOST_PAGES} pages for ${route}.`;
    throw new CodificaError({ code: "limit-exceeded", message, hint: "Close some, or use a narrower label." });
  }

  private async exchange(route: string, parameters: RestParameters): Promise<RestReply> {
    const { env, clock, timeout } = this.options;
    const deadline = clock.now() + timeout;
    const {
      method,
      url: first,
      body,
    } = request.endpoint(route, { ...this.common, ...parameters, baseUrl: this.address.api });
    let url = first;
    for (let attempt = 1; ; attempt++) {
      this.#token ??= await findToken(this.address, env);
      const token = this.#token;
      const reply = await this.attempt(method, url, body, token);
      const { status, headers } = reply;
      if (status >= 200 && status < 300) {
        if (typeof reply.data !== "object" || reply.data instanceof ArrayBuffer) throw this.notAnApi(reply);
        return reply;
      }
      const limit = rateLimitOf(reply, clock.now());
      const failure = this.failure(route, reply, limit, token);
      if (attempt === MOST_ATTEMPTS) throw failure;
      if (status === 401) {
        // `gh` or `glab` may hold a newer token by now.
        this.#token = await findToken(this.address, env);
        if (this.#token.secret === token.secret) throw failure;
      } else if (status >= 300 && status < 400) {
        // A repository that was renamed. `fetch` itself would turn a POST into a GET.
        url = new URL(String(headers.location ?? "/"), url).href;
        if (!url.startsWith(`${this.address.api}/`)) throw this.notAnApi(reply);
      } else {
        const mayRepeat = limit !== undefined || (failure.isUncertain && method !== "POST");
        const pause = limit ?? FIRST_PAUSE * 2 ** (attempt - 1);
        if (!mayRepeat || clock.now() + pause > deadline) throw failure;
        await sleep(pause);
      }
    }
  }

  private async attempt(method: string, url: string, data: unknown, token: ForgeToken): Promise<RestReply> {
    const { timeout } = this.options;
    const signal = AbortSignal.timeout(Math.ceil(timeout));
    const accept = this.address.kind === "github" ? "application/vnd.github+json" : "application/json";
    const headers = { accept, authorization: token.authorization, "user-agent": "codifica" };
    const settings = { signal, redirect: "manual" as const, log: { warn() {} } };
    try {
      const reply = await request(`${method} ${url}`, { headers, request: settings, ...(data ? { data } : {}) });
      // The library gives JSON that was cut short as text.
      const isCutShort = typeof reply.data === "string" && reply.headers["content-type"]?.includes("json");
      return isCutShort && reply.status < 300
        ? { status: 0, headers: {}, complaint: "its answer was cut short" }
        : reply;
    } catch (error) {
      const { response, message } = error as Error & { response?: RestReply };
      if (response) return { ...response, complaint: complaintIn(response.data) };
      return { status: 0, headers: {}, complaint: signal.aborted ? `no answer in ${timeout / 1000} s` : message };
    }
  }

  private failure(route: string, reply: RestReply, limit: number | undefined, token: ForgeToken): ForgeError {
    const { status, complaint = "" } = reply;
    const said = redact(complaint, this.options.env, [token.secret]).replace(/\s+/g, " ").slice(0, 300);
    const detail = [status > 0 && `HTTP ${status}`, said.replace(/\.$/, "")].filter(Boolean).join(": ");
    const error = (code: Problem["code"], message: string, hint: string): ForgeError =>
      new ForgeError({ code, message, hint }, status);
    const later = "Nothing is lost: `codifica reconcile` catches up later.";
    if (limit !== undefined)
      return error("forge-unreachable", `${this.#host} limits requests for ${Math.ceil(limit / 1000)} s more.`, later);
    if (status === 0 || status >= 500)
      return error("forge-unreachable", `${this.#host} can't be reached (${detail}).`, later);
    if (status === 401) {
      const hint = "It may have expired or been revoked. Replace it, then run `codifica reconcile`.";
      return error("forge-refused", `${this.#host} didn't accept the token from ${token.source}.`, hint);
    }
    const hint = `Check that the token from ${token.source} may read and write ${this.address.repository}.`;
    return error("forge-refused", `${this.#host} refused ${route} (${detail}).`, hint);
  }

  private notAnApi({ status }: RestReply): ForgeError {
    const message = `${this.address.api} doesn't answer as the API of ${this.address.kind} does (HTTP ${status}).`;
    const hint = "Check engine.forge, and that no sign-in page stands before the server.";
    return new ForgeError({ code: "forge-refused", message, hint }, status);
  }
}

/** For a reply that reports a rate limit, how many milliseconds it still holds. */
function rateLimitOf({ status, headers, complaint = "" }: RestReply, now: number): number | undefined {
  const isSpent = String(headers["x-ratelimit-remaining"] ?? headers["ratelimit-remaining"]) === "0";
  const after = headers["retry-after"];
  if (status !== 429 && !(status === 403 && (isSpent || after !== undefined || /rate limit/i.test(complaint))))
    return undefined;
  const reset = Number(headers["x-ratelimit-reset"] ?? headers["ratelimit-reset"]);
  const waits = [Number(after) * 1000, Date.parse(String(after)) - now, isSpent ? reset * 1000 - now : Number.NaN];
  return Math.max(waits.find(Number.isFinite) ?? UNTOLD_LIMIT, FIRST_PAUSE);
}

/** The forge's own words. An error page in HTML has none worth showing. */
function complaintIn(data: unknown): string {
  const { message, error, errors } = Object(data) as Record<string, unknown>;
  return [message ?? error, errors]
    .flat()
    .filter(Boolean)
    .map((part) => (typeof part === "string" ? part : ((part as { message?: string }).message ?? JSON.stringify(part))))
    .join(": ");
}
