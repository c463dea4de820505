import { tmpdir } from "node:os";
import type { Browser } from "playwright-core";
import type { Config } from "../../../shared/base/config/config.ts";
import { messageOf } from "../../../shared/base/errors/larder-error.ts";
import { GiveUp, Retry } from "../../../shared/base/errors/step-errors.ts";

// The browser has no network of its own: every name and address fails to resolve, so whatever is not intercepted and
// relayed (WebSockets, service workers, preconnects, its own calls home) goes nowhere. WebRTC skips the resolver.
const NO_NETWORK = [
  "--host-resolver-rules=MAP * ~NOTFOUND",
  "--no-proxy-server",
  "--disable-quic",
  "--webrtc-ip-handling-policy=disable_non_proxied_udp",
  "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
];
const MAX_BROWSERS = 2;

let open = 0;
const waiting: (() => void)[] = [];

export function browserPath({ fetch }: Config): string {
  if (fetch.browser) return fetch.browser;
  throw new GiveUp("NO_BROWSER", "Rendering needs a browser. Set LARDER_BROWSER to the path of Chromium, then retry.");
}

/** A browser for one page: nothing passes from site to site, and none is left using memory while Larder is idle. */
export async function withBrowser<T>(config: Config, use: (browser: Browser) => Promise<T>): Promise<T> {
  if (open < MAX_BROWSERS) open += 1;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    const browser = await launch(config);
    return await use(browser).finally(() => browser.close());
  } finally {
    const next = waiting.shift();
    if (next) next();
    else open -= 1;
  }
}

async function launch(config: Config): Promise<Browser> {
  const executablePath = browserPath(config);
  const { chromium } = await import("playwright-core");
  try {
    return await chromium.launch({
      executablePath,
      args: [...NO_NETWORK, "--js-flags=--max-old-space-size=1024"],
      chromiumSandbox: config.fetch.browserSandbox && process.getuid?.() !== 0,
      // None of Larder's own environment, which holds its keys.
      env: { HOME: tmpdir(), PATH: "/usr/local/bin:/usr/bin:/bin" },
      handleSIGINT: false,
      handleSIGTERM: false,
      handleSIGHUP: false,
    });
  } catch (error) {
    const remedy = "Check LARDER_BROWSER; in a container, LARDER_BROWSER_SANDBOX may have to be false.";
    throw new Retry("NO_BROWSER", `The browser did not start (${messageOf(error).split("\n")[0]}). ${remedy}`);
  }
}
