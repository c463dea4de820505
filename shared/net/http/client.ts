import type { Config } from "../../base/config/config.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { createAddressGuard, type Resolver } from "./address-guard.ts";
import { ACCEPTED_ENCODINGS, collect, peek } from "./body.ts";
import { ChainCookies } from "./chain-cookies.ts";
import { type Answer, exchange, type Limits } from "./exchange.ts";
import { MAX_SIGNPOST_BYTES, REDIRECT_STATUSES, refreshTarget, resolveLocation } from "./redirects.ts";
import { basicLogin, createTransport } from "./transport.ts";

/** What a caller adds to one request of a chain. */
export interface Hop {
  /** Sent with this request alone: credentials, validators. Lower-case names. */
  headers?: Record<string, string>;
  /** Called when the status and headers have arrived. */
  answered?(answer: Pick<Answer, "status" | "headers">): void | Promise<void>;
  /** Called when the request is over, however it ended. */
  leave?(): void | Promise<void>;
}

export interface HttpRequest extends Partial<Limits> {
  /** GET unless given. Only a GET follows redirects. */
  method?: string;
  /** Lower-case names. Authorization and Cookie are not passed on to another origin. */
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** With 0, a redirect is handed to the reader like any other answer. */
  maxRedirects?: number;
  /** Also follow a page that is nothing but a meta refresh. */
  followRefresh?: boolean;
  /** Runs before each request, once the guard has passed its URL. It may wait, or refuse by throwing. */
  beforeHop?(url: URL): Promise<Hop>;
}

export interface HttpResponse extends Answer {
  /** The URL that answered, without credentials or fragment. */
  url: string;
  /** The URLs that redirected, in order. A refresh has the status 200. */
  redirects: { url: string; status: number }[];
  /** The whole body in memory. Set `maxBytes` to match. */
  bytes(): Promise<Buffer>;
}

export type Reader<T> = (response: HttpResponse) => T | Promise<T>;

/** The one way to request a user-supplied URL. It checks every hop and every address that it dials. */
export interface HttpClient {
  /**
   * Hands the final answer, whatever its status, to `read`, and releases the connection when `read` is done.
   * Throws `GiveUp` for a refusal and `Retry` for a network failure.
   */
  request<T>(url: string | URL, options: HttpRequest, read: Reader<T>): Promise<T>;
  /** Throws what `request` would, as far as that is known without the network. */
  check(url: string | URL): void;
  close(): Promise<void>;
}

const MAX_REDIRECTS = 20;
/** One origin may need both kinds, and so may the one that it redirects to. */
const MAX_WORKAROUNDS = 4;
const CERTIFICATE_LIMITS = { maxBytes: 64 * 1024, timeoutMs: 15_000, maxRedirects: 3 };
const ACCEPT = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

export function createHttpClient(config: Config, resolver?: Resolver): HttpClient {
  const guard = createAddressGuard(config.fetch, resolver);
  const transport = createTransport(config.fetch, guard);
  const usualHeaders = { "user-agent": config.fetch.userAgent, accept: ACCEPT, "accept-encoding": ACCEPTED_ENCODINGS };

  async function request<T>(
    start: string | URL,
    options: HttpRequest,
    read: Reader<T>,
    workarounds = MAX_WORKAROUNDS,
  ): Promise<T> {
    const { method = "GET", maxRedirects = method === "GET" ? MAX_REDIRECTS : 0 } = options;
    const limits: Limits = {
      maxBytes: options.maxBytes ?? config.storage.maxDownload,
      maxBytesSetting: options.maxBytes === undefined ? "LARDER_MAX_DOWNLOAD" : options.maxBytesSetting,
      timeoutMs: options.timeoutMs ?? config.fetch.fetchTimeoutMs,
      signal: options.signal,
    };
    const first = parseUrl(start);
    const cookies = new ChainCookies();
    const redirects: HttpResponse["redirects"] = [];
    const visits: string[] = [];

    // A certificate's own server gets no workaround, so that one download cannot lead to another.
    const downloadCertificate = (url: string): Promise<Buffer> =>
      request(url, { ...CERTIFICATE_LIMITS, signal: options.signal }, (response) => response.bytes(), 0);

    for (let url = first, workaroundsLeft = method === "GET" ? workarounds : 0; ; ) {
      guard.check(url);
      const visit = `${shown(url)} ${cookies.headerFor(url)}`;
      // One return to a URL is usual, after a detour that the server remembers. A second is a loop.
      const loops = visits.filter((each) => each === visit).length > 1;
      if (loops || redirects.length > maxRedirects) {
        const fault = loops ? "in a loop" : `more than ${maxRedirects} times`;
        throw new GiveUp("TOO_MANY_REDIRECTS", `${shown(first)} redirects ${fault}.`);
      }
      visits.push(visit);

      const hop = await options.beforeHop?.(url);
      let isAnswered = false;
      try {
        const headers: Record<string, string> = {
          ...usualHeaders,
          ...headersFor(url, first, options),
          ...hop?.headers,
        };
        const cookie = cookies.headerFor(url, headers.cookie);
        if (cookie) headers.cookie = cookie;
        const outgoing = { method, headers, body: options.body };
        const outcome = await exchange(transport, url, outgoing, limits, async (answer) => {
          isAnswered = true;
          await hop?.answered?.(answer);
          const next = maxRedirects > 0 ? await nextUrl(answer, url, options.followRefresh) : undefined;
          if (!next) {
            return { result: await read({ ...answer, url: shown(url), redirects, bytes: () => collect(answer.body) }) };
          }
          redirects.push({ url: shown(url), status: answer.status });
          await cookies.remember(url, answer.setCookies);
          return next;
        });
        if (!(outcome instanceof URL)) return outcome.result;
        url = outcome;
      } catch (error) {
        if (isAnswered || workaroundsLeft-- <= 0 || !(error instanceof Error)) throw error;
        if (!(await transport.workAround(url, error.cause, downloadCertificate))) throw error;
        // The same URL is asked for again, in a turn of its own.
        visits.pop();
      } finally {
        await hop?.leave?.();
      }
    }
  }

  return { request, check: (url) => guard.check(parseUrl(url)), close: transport.close };
}

function headersFor(url: URL, first: URL, options: HttpRequest): Record<string, string> {
  const { authorization = basicLogin(first), cookie, ...forAll } = options.headers ?? {};
  if (url.origin !== first.origin) return forAll;
  return { ...forAll, ...(authorization && { authorization }), ...(cookie && { cookie }) };
}

/** Where the answer points, if anywhere. What is read to find out is put back into `answer.body`. */
async function nextUrl(answer: Answer, url: URL, followRefresh = false): Promise<URL | undefined> {
  const { location, refresh, "content-type": type = "html", "content-length": length } = answer.headers;
  if (REDIRECT_STATUSES.has(answer.status) && location) return resolveLocation(location, url);
  if (!followRefresh || answer.status !== 200 || !/html/i.test(type) || Number(length) > MAX_SIGNPOST_BYTES)
    return undefined;
  const { head, all } = await peek(answer.body, MAX_SIGNPOST_BYTES + 1);
  answer.body = all;
  return head.length > MAX_SIGNPOST_BYTES ? undefined : refreshTarget(head, refresh, url);
}

function parseUrl(url: string | URL): URL {
  if (url instanceof URL) return url;
  if (URL.canParse(url)) return new URL(url);
  throw new GiveUp("BAD_URL", `${JSON.stringify(url)} is not a URL. Give one that starts with https:// or http://.`);
}

function shown(url: URL): string {
  return url.origin + url.pathname + url.search;
}
