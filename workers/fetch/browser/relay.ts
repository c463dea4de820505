import type { Request, Route } from "playwright-core";
import { type PoliteResponse, politeGet } from "../../../shared/net/hosts/polite-get.ts";
import type { Answer } from "../../../shared/net/http/exchange.ts";
import type { Context } from "../../../shared/platform/context/context.ts";

/** The page as Larder fetched it. The browser is given these very bytes. */
export interface FetchedPage extends Pick<Answer, "headers" | "setCookies"> {
  url: string;
  bytes: Buffer;
}

type Fulfilment = Parameters<Route["fulfill"]>[0];

const MAX_REQUESTS = 300;
const MAX_IMAGES = 12;
const MAX_RESOURCE_BYTES = 20 * 2 ** 20;
const MAX_TOTAL_BYTES = 100 * 2 ** 20;
// Fonts, media and beacons change neither the DOM nor a thumbnail enough to be worth a host's time.
const RELAYED_TYPES = new Set(["document", "script", "stylesheet", "xhr", "fetch", "image"]);
const RELAYED_METHODS = new Set(["GET", "HEAD", "POST"]);
const OWN_HEADERS =
  /^(:.*|host|connection|keep-alive|user-agent|accept-encoding|content-(length|encoding)|transfer-encoding|sec-ch-.*)$/;

/** Answers a browser's requests through the one HTTP client, under every fetch's guard, robots.txt and pace. */
export class Relay {
  readonly #context: Context;
  readonly #tenantId: string;
  readonly #page: FetchedPage;
  readonly #signal: AbortSignal;
  readonly #pending = new Set<Promise<unknown>>();
  #pageServed = false;
  #requests = 0;
  #images = 0;
  #bytes = 0;
  #lastImage: Promise<unknown> = Promise.resolve();
  /** When a request last began or ended. */
  activeAt = performance.now();

  constructor(context: Context, tenantId: string, page: FetchedPage, signal: AbortSignal) {
    this.#context = context;
    this.#tenantId = tenantId;
    this.#page = page;
    this.#signal = signal;
  }

  async handle(route: Route): Promise<void> {
    const work = this.#answer(route.request())
      .catch(() => undefined)
      .then((fulfilment) => (fulfilment ? route.fulfill(fulfilment) : route.abort("aborted")))
      // The page may have gone meanwhile.
      .catch(() => undefined);
    this.#pending.add(work);
    await work;
    this.#pending.delete(work);
    this.activeAt = performance.now();
  }

  get busy(): boolean {
    return this.#pending.size > 0;
  }

  async settled(): Promise<void> {
    await Promise.all(this.#pending);
  }

  async #answer(request: Request): Promise<Fulfilment> {
    if (!this.#pageServed && request.isNavigationRequest()) {
      this.#pageServed = true;
      return { headers: forBrowser(this.#page), body: this.#page.bytes };
    }
    const type = request.resourceType();
    if (!RELAYED_TYPES.has(type) || !RELAYED_METHODS.has(request.method())) return undefined;
    if (type !== "image") return ++this.#requests > MAX_REQUESTS ? undefined : this.#relay(request);
    if (++this.#images > MAX_IMAGES) return undefined;
    // One at a time, so that images never fill a host's queue ahead of the scripts that make the page.
    const image = this.#lastImage.then(() => this.#relay(request));
    this.#lastImage = image.catch(() => undefined);
    return image;
  }

  async #relay(request: Request): Promise<Fulfilment> {
    const asked = new URL(request.url());
    const { origin } = new URL(this.#page.url);
    const sender = request.frame().url();
    const headers = Object.entries(await request.allHeaders()).filter(([name]) => !OWN_HEADERS.test(name));
    const relayed = {
      tenantId: this.#tenantId,
      url: asked,
      method: request.method(),
      headers: Object.fromEntries(headers),
      body: request.postDataBuffer() ?? undefined,
      // A page must not be able to use the tenant's login to another site, nor a stranger's frame that to this one.
      credentialsFor: URL.parse(sender)?.origin === origin ? origin : null,
      followRefresh: false,
      maxBytes: Math.min(MAX_RESOURCE_BYTES, MAX_TOTAL_BYTES - this.#bytes),
      signal: this.#signal,
    };
    return politeGet(this.#context, relayed, async (response: PoliteResponse) => {
      // The browser does not see redirects, and would take another origin's answer for that of the one it asked.
      const moved = new URL(response.url).origin !== asked.origin;
      const readable = ["document", "xhr", "fetch"].includes(request.resourceType());
      if (moved && readable && response.headers["access-control-allow-origin"] !== "*") return undefined;
      const body = await response.bytes();
      this.#bytes += body.length;
      return { status: response.status, headers: forBrowser(moved ? { ...response, setCookies: [] } : response), body };
    });
  }
}

function forBrowser({ headers, setCookies }: Pick<Answer, "headers" | "setCookies">): Record<string, string> {
  const kept = Object.entries(headers).filter(([name]) => !OWN_HEADERS.test(name) && name !== "content-disposition");
  return {
    // Where this header is missing, Playwright adds one that lets any page read the answer.
    "access-control-allow-origin": "none",
    ...Object.fromEntries(kept),
    ...(setCookies.length > 0 && { "set-cookie": setCookies.join("\n") }),
  };
}
