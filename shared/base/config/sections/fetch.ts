import { version } from "../../package-paths.ts";
import { parseAddressRule, parseHostPattern } from "../../urls/host-patterns.ts";
import { flag, integer, listOf, oneOf, optional, positive, secret, setting, text, urlWith } from "../setting.ts";
import { parseDuration, parseSize, parseTimeout } from "../units.ts";

function proxy(value: string): string {
  return urlWith(
    "http",
    "https",
    "socks5",
  )(value.includes("://") ? value.replace("socks5h:", "socks5:") : `http://${value}`);
}

function headerText(value: string): string {
  if (/^[ -~]+$/.test(value)) return value;
  throw new Error("expected one line of ASCII text");
}

export const fetchSettings = {
  onlyHosts: optional(
    "LARDER_ONLY_HOSTS",
    listOf(parseHostPattern),
    "The only hosts that may be contacted; * is a wildcard. Unset: any public host.",
  ),
  allowPrivate: setting(
    "LARDER_ALLOW_PRIVATE",
    listOf(parseAddressRule),
    "",
    "Private networks (CIDR), addresses and host names that may be contacted.",
  ),
  userAgent: setting(
    "LARDER_USER_AGENT",
    headerText,
    `Larder/${version} (archiver; obeys robots.txt)`,
    "Sent with every request. Its product token selects the robots.txt group.",
  ),
  hostDelayMs: setting("LARDER_HOST_DELAY", parseDuration, "1s", "The least time between two requests to one host."),
  hostConcurrency: setting("LARDER_HOST_CONCURRENCY", integer(1, 64), "2", "The most requests open to one host."),
  connectTimeoutMs: setting("LARDER_CONNECT_TIMEOUT", parseTimeout, "15s", "The time to resolve a host and connect."),
  headersTimeoutMs: setting("LARDER_HEADERS_TIMEOUT", parseTimeout, "30s", "The time for a host to begin its answer."),
  stallTimeoutMs: setting("LARDER_STALL_TIMEOUT", parseTimeout, "30s", "The longest silence within a body."),
  fetchTimeoutMs: setting(
    "LARDER_FETCH_TIMEOUT",
    parseTimeout,
    "10m",
    "The time for one whole request, body included.",
  ),
  backoffMs: setting(
    "LARDER_FETCH_BACKOFF",
    listOf(parseDuration),
    "1s,5s,20s,1m",
    "The waits between attempts to fetch a URL.",
  ),
  robotsCacheMs: setting(
    "LARDER_ROBOTS_CACHE",
    positive(parseDuration),
    "24h",
    "How long a robots.txt is kept; never more than a day.",
  ),
  assets: setting(
    "LARDER_ASSETS",
    oneOf("none", "content", "all"),
    "content",
    "What is kept with a page: content is its style sheets and main pictures; all adds other images, fonts and imports.",
  ),
  maxAssets: setting("LARDER_MAX_ASSETS", integer(1, 5000), "200", "The most assets kept with one page."),
  maxAssetSize: setting("LARDER_MAX_ASSET_SIZE", positive(parseSize), "20MB", "The largest asset that is kept."),
  maxPageAssetsSize: setting(
    "LARDER_MAX_PAGE_ASSETS_SIZE",
    positive(parseSize),
    "100MB",
    "The size of one page's assets together, at which no more are fetched.",
  ),
  maxArticlePages: setting("LARDER_MAX_ARTICLE_PAGES", integer(1, 200), "20", "The most pages read of one article."),
  browserSandbox: setting("LARDER_BROWSER_SANDBOX", flag, "true", "Use Chromium's sandbox. It is always off for root."),
  browser: optional("LARDER_BROWSER", text, "The path of Chromium or Chrome, for pages that ask to be rendered."),
  renderTimeoutMs: setting("LARDER_RENDER_TIMEOUT", parseTimeout, "60s", "The time for a page to load in the browser."),
  extraRoots: optional("NODE_EXTRA_CA_CERTS", text, "A PEM file of more authorities to trust. Node reads it at start."),
  httpProxy: secret(optional("HTTP_PROXY", proxy, "The proxy for http URLs.")),
  httpsProxy: secret(optional("HTTPS_PROXY", proxy, "The proxy for https URLs. Unset: HTTP_PROXY.")),
  noProxy: optional("NO_PROXY", listOf(text), "Domains, addresses and networks that are reached without the proxy."),
  httpProxyLower: secret(optional("http_proxy", proxy, "Overrides HTTP_PROXY.")),
  httpsProxyLower: secret(optional("https_proxy", proxy, "Overrides HTTPS_PROXY.")),
  noProxyLower: optional("no_proxy", listOf(text), "Overrides NO_PROXY."),
};
