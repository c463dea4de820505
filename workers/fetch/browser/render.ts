import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Browser, Page } from "playwright-core";
import { messageOf } from "../../../shared/base/errors/larder-error.ts";
import { Retry } from "../../../shared/base/errors/step-errors.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { withBrowser } from "./launch.ts";
import { type FetchedPage, Relay } from "./relay.ts";

export interface Rendering {
  /** The DOM, as UTF-8. */
  html: Buffer;
  /** A PNG of the first screenful. */
  screenshot: Buffer;
}

/** A page is done once it has asked for nothing for this long. */
const QUIET_MS = 700;
const SNAPSHOT_MS = 20_000;

/**
 * Runs a fetched page's scripts, which may choose what to show by the `fragment` of its URL. One that is still loading
 * at LARDER_RENDER_TIMEOUT is taken as it stands.
 */
export function renderPage(
  context: Context,
  tenantId: string,
  page: FetchedPage,
  fragment: string,
  signal: AbortSignal,
): Promise<Rendering> {
  return withBrowser(context.config, async (browser) => {
    const { renderTimeoutMs } = context.config.fetch;
    const loading = new AbortController();
    setMaxListeners(0, loading.signal);
    const relay = new Relay(context, tenantId, page, loading.signal);
    const stopLoading = setTimeout(() => loading.abort(), renderTimeoutMs);
    // A script that never yields blocks every call into its page. Closing the browser ends them.
    const abandon = (): void => void browser.close().catch(() => undefined);
    const watchdog = setTimeout(abandon, renderTimeoutMs + Math.min(renderTimeoutMs, SNAPSHOT_MS));
    signal.addEventListener("abort", abandon);
    try {
      signal.throwIfAborted();
      const tab = await openTab(context, browser, relay);
      await tab.goto(page.url + fragment, { waitUntil: "commit", timeout: 0 });
      while (!loading.signal.aborted && !(await isQuiet(tab, relay))) await sleep(100);
      loading.abort();
      // The byte-order mark outranks whatever charset the page's own <meta> still names.
      const html = Buffer.from(`\ufeff${await tab.content()}`);
      return { html, screenshot: await tab.screenshot({ timeout: 0 }) };
    } catch (error) {
      throw new Retry("RENDER_FAILED", `The browser could not render the page: ${messageOf(error).split("\n")[0]}`);
    } finally {
      clearTimeout(stopLoading);
      clearTimeout(watchdog);
      signal.removeEventListener("abort", abandon);
      loading.abort();
      await relay.settled();
    }
  });
}

async function openTab(context: Context, browser: Browser, relay: Relay): Promise<Page> {
  const session = await browser.newContext({
    userAgent: context.config.fetch.userAgent,
    viewport: { width: 1280, height: 960 },
    serviceWorkers: "block",
    acceptDownloads: false,
  });
  await session.route("**/*", (route) => relay.handle(route));
  return session.newPage();
}

async function isQuiet(tab: Page, relay: Relay): Promise<boolean> {
  const idle = (): boolean => !relay.busy && performance.now() - relay.activeAt > QUIET_MS;
  if (!idle()) return false;
  // This fails while a script is moving the page on to another.
  const state = await tab.evaluate("document.readyState").catch((error) => {
    if (tab.isClosed()) throw error;
  });
  return state === "complete" && idle();
}
