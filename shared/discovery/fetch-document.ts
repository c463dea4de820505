import { codeOf } from "../base/errors/larder-error.ts";
import { GiveUp, Retry } from "../base/errors/step-errors.ts";
import { withLoginOf } from "../base/urls/login.ts";
import type { FeedDocument } from "../formats/feeds/document.ts";
import { feedTooLarge, MAX_FEED_BYTES, notAFeed } from "../formats/feeds/limits.ts";
import { Lane } from "../formats/pool/lane.ts";
import { type PoliteResponse, politeGet, type Validators } from "../net/hosts/polite-get.ts";
import { collect, peek } from "../net/http/body.ts";
import { type Context, perContext } from "../platform/context/context.ts";
import type { FeedSettings } from "../platform/db/json/feed-settings.ts";

/** On whose behalf, and how, documents are read. */
export interface Reader {
  context: Context;
  tenantId: string;
  /** A login in it is also sent for the feed's other documents on that origin. */
  feedUrl: string;
  settings: FeedSettings;
  signal: AbortSignal;
}

export interface FetchedDocument {
  /** As it was asked for. */
  url: string;
  /** Where permanent redirects led, if they did. */
  movedTo: string | null;
  finalUrl: string;
  etag: string | null;
  lastModified: string | null;
  /** Null when it has not changed since the validators were given. */
  document: FeedDocument | null;
  /** For a page that a crawl reached, so that its item need not ask for it again. */
  page?: { bytes: Buffer; contentType: string | null; robotsAllowed: boolean };
}

export const GONE = "FEED_GONE";
const ACCEPT =
  "application/atom+xml,application/rss+xml,application/feed+json,application/xml;q=0.9,text/html;q=0.8,*/*;q=0.7";

// Invariant: foreign bytes are parsed in child processes. None is kept while idle, as polls are far apart.
const laneOf = perContext((context): Lane => {
  const lane = new Lane(context.config.parsing, 0, context.log);
  context.onClose(() => lane.close());
  return lane;
});

/** Fetches one feed, sitemap or listing politely, and reads it. One that a crawl has `followed` a link to must be HTML. */
export async function fetchDocument(
  reader: Reader,
  url: string,
  validators?: Validators,
  followed = false,
): Promise<FetchedDocument> {
  const { context, settings } = reader;
  const { response, bytes } = await download(reader, url, validators, followed)
    .catch((error) => {
      if (codeOf(error) !== "TRUNCATED") throw error;
      // Some servers spoil their own compression every time, as by printing a newline after it.
      return download(reader, url, validators, followed, { "accept-encoding": "identity" });
    })
    .catch((error) => {
      throw codeOf(error) === "TOO_LARGE" ? feedTooLarge() : error;
    });

  const { headers } = response;
  const fetched = {
    url,
    movedTo: permanentTarget(url, response),
    finalUrl: response.url,
    etag: headers.etag ?? (bytes ? null : (validators?.etag ?? null)),
    lastModified: headers["last-modified"] ?? (bytes ? null : (validators?.lastModified ?? null)),
  };
  if (bytes === null) return { ...fetched, document: null };

  const contentType = headers["content-type"] ?? null;
  const selectors = followed ? {} : { selector: settings.selector, nextSelector: settings.next_selector };
  const folder = (settings.depth ?? 1) > 1 ? folderOf(followed ? reader.feedUrl : response.url) : undefined;
  const options = { base: response.url, contentType, folder, ...selectors };
  const outcome = await laneOf(context).run({ kind: "feed", request: { bytes, options } });
  if ("refusal" in outcome) throw new GiveUp(outcome.refusal.code, outcome.refusal.message);
  if ("failure" in outcome) throw new Error(outcome.failure);
  const document = outcome.result as FeedDocument;
  if (!followed) return { ...fetched, document };
  if (document.kind !== "listing") throw notAFeed();
  return { ...fetched, document, page: { bytes, contentType, robotsAllowed: response.robotsAllowed } };
}

/** "/docs/" for "/docs", "/docs/" and "/docs/index.html". */
function folderOf(url: string): string {
  return new URL(url).pathname.replace(/\/[^/]*\.[a-z]+$|\/?$/i, "/");
}

function download(
  { context, tenantId, feedUrl, signal }: Reader,
  url: string,
  validators: Validators | undefined,
  followed: boolean,
  more: Record<string, string> = {},
): Promise<{ response: PoliteResponse; bytes: Buffer | null }> {
  const headers = followed ? more : { accept: ACCEPT, ...more };
  const request = { tenantId, url: withLoginOf(feedUrl, url), validators, signal, headers, maxBytes: MAX_FEED_BYTES };
  return politeGet(context, request, async (response) => {
    const unchanged = response.status === 304 && Boolean(validators?.etag ?? validators?.lastModified);
    if (followed && response.status === 200 && !/html/i.test(response.headers["content-type"] ?? "html"))
      throw notAFeed();
    return { response, bytes: unchanged ? null : await bodyOf(response) };
  });
}

async function bodyOf({ status, url, headers, body }: PoliteResponse): Promise<Buffer> {
  if (status === 410)
    throw new GiveUp(GONE, `${url} answered 410: its publisher has removed it. Find its new address.`);
  if (status >= 500)
    throw new Retry("HTTP_ERROR", `${url} answered ${status}. The fault is on its side, and may pass.`);
  if (status !== 200 && status !== 203) {
    const remedy = status === 401 || status === 403 ? "It may need credentials." : "Check the address.";
    throw new GiveUp("HTTP_ERROR", `${url} answered ${status}. ${remedy}`);
  }
  const { head, all } = await peek(body, 64);
  // Learning that a film is not a feed should not take its download.
  const saysMedia = /^(?:image|audio|video)\/|^application\/(?:pdf|zip|vnd\.)/i.test(headers["content-type"] ?? "");
  if (saysMedia && !/^\W*<|^\W*\{|^http/.test(head.toString("latin1", 0, 64))) throw notAFeed();
  return collect(all);
}

/** The end of the unbroken run of 301s and 308s that a chain begins with. */
function permanentTarget(asked: string, { redirects, url }: PoliteResponse): string | null {
  const firstTemporary = redirects.findIndex(({ status }) => status !== 301 && status !== 308);
  if (redirects.length === 0 || firstTemporary === 0) return null;
  const target = withLoginOf(asked, redirects[firstTemporary]?.url ?? url);
  return target === asked ? null : target;
}
