import { isIP } from "node:net";
import type { Readable } from "node:stream";
import { Agent, buildConnector, type Dispatcher, Pool, ProxyAgent, Socks5ProxyAgent } from "undici";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { hostOf, portOf } from "../../base/urls/host-patterns.ts";
import { type AddressGuard, inNetworks } from "./address-guard.ts";
import type { DownloadCertificate, Workaround } from "./workarounds.ts";
import { findWorkaround, openSocket } from "./workarounds.ts";

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal: AbortSignal;
}

export interface Incoming extends Pick<Dispatcher.ResponseData, "statusCode" | "headers"> {
  /** It has `dump` if its connection can be used again. */
  body: Readable & Partial<Pick<Dispatcher.ResponseData["body"], "dump">>;
}

/** Sends one request, directly or through a proxy. Follows nothing and decodes nothing. */
export interface Transport {
  send(url: URL, request: Outgoing): Promise<Incoming>;
  /** Looks for a way round what `send` threw. True if it will take one from now on, so that a GET is worth repeating. */
  workAround(url: URL, error: unknown, download: DownloadCertificate): Promise<boolean>;
  close(): Promise<void>;
}

// Browsers accept this much. Node's 16 KB refuses real sites with long cookies or security policies.
export const MAX_HEADER_BYTES = 256 * 1024;
const MAX_WORKAROUNDS = 1000;

export function createTransport(settings: Config["fetch"], guard: AddressGuard): Transport {
  const timeouts = { headersTimeout: settings.headersTimeoutMs, bodyTimeout: settings.stallTimeoutMs };
  const limits = { ...timeouts, maxHeaderSize: MAX_HEADER_BYTES };
  const connect = { timeout: settings.connectTimeoutMs, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 1500 };
  const workarounds = new Map<string, Workaround>();
  const connectTo = (url: URL) => ({ ...connect, lookup: guard.lookupFor(url), ca: workarounds.get(url.origin)?.ca });
  const direct = new Agent({
    factory(origin) {
      const url = new URL(origin);
      let options = connectTo(url);
      let connector = buildConnector(options);
      return new Pool(origin, {
        ...limits,
        connect(target, done) {
          if (options.ca !== workarounds.get(url.origin)?.ca) {
            options = connectTo(url);
            connector = buildConnector(options);
          }
          connector(target, done);
        },
      });
    },
  });
  // The operator chose the proxy, so its own address is not guarded.
  const toProxy = new Agent({ ...limits, connect });
  const tunnels = new Map<string, Dispatcher>();

  function openTunnel(proxy: URL): Dispatcher {
    // ProxyAgent would hand a SOCKS proxy the login with its percent-escapes still in it.
    if (proxy.protocol === "socks5:") return new Socks5ProxyAgent(proxy, { connect: buildConnector(connect) });
    return new ProxyAgent({
      ...limits,
      uri: proxy.origin,
      // Left to itself, it sends no login that lacks a password, and waits five minutes for the answer to CONNECT.
      token: basicLogin(proxy),
      clientFactory: (origin, options) => new Pool(origin, { ...options, ...limits }),
      proxyTls: connect,
      requestTls: { timeout: connect.timeout },
    });
  }

  function tunnelThrough(proxy: URL): Dispatcher {
    const tunnel = tunnels.get(proxy.href) ?? openTunnel(proxy);
    tunnels.set(proxy.href, tunnel);
    return tunnel;
  }

  return {
    async send(url, request) {
      // The SOCKS agent takes timeouts only with each request.
      const target = { ...request, ...timeouts, origin: url.origin, path: pathOf(url) };
      const proxy = proxyFor(settings, url);
      if (!proxy && request.method === "GET" && workarounds.get(url.origin)?.lenient) {
        const { sendLeniently } = await import("./lenient.ts");
        return sendLeniently(await openSocket(url, connectTo(url)), url, target.path, request, limits);
      }
      if (!proxy) return direct.request(target);

      // The proxy dials, so the name is checked here first. Behind a proxy, outside names often do not resolve at all.
      await guard.resolve(url).catch((error) => {
        if (error instanceof LarderError) throw error;
      });
      if (url.protocol !== "http:" || proxy.protocol !== "http:") return tunnelThrough(proxy).request(target);
      // undici would tunnel plain HTTP too, but most proxies refuse CONNECT to port 80.
      const login = basicLogin(proxy);
      const headers = { ...request.headers, host: url.host, ...(login && { "proxy-authorization": login }) };
      return toProxy.request({ ...request, headers, origin: proxy.origin, path: url.origin + target.path });
    },
    async workAround(url, error, download) {
      if (proxyFor(settings, url)) return false;
      const found = await findWorkaround(url, error, connectTo(url), { extraRootsFile: settings.extraRoots, download });
      if (!found) return false;
      const [oldest = ""] = workarounds.keys();
      if (workarounds.size >= MAX_WORKAROUNDS) workarounds.delete(oldest);
      workarounds.set(url.origin, { ...workarounds.get(url.origin), ...found });
      return true;
    },
    async close() {
      await Promise.all([direct, toProxy, ...tunnels.values()].map((each) => each.destroy()));
    },
  };
}

/** The path and query as they are sent. `URL.search` drops a bare `?`, which servers and robots.txt can tell apart. */
export function pathOf(url: URL): string {
  return url.pathname + (url.search || (url.href.split("#", 1)[0]?.endsWith("?") ? "?" : ""));
}

/** The Authorization value for the `user:password@` of a URL. */
export function basicLogin({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  const octets = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number(`0x${hex}`)),
  );
  return `Basic ${Buffer.from(octets, "latin1").toString("base64")}`;
}

export function proxyFor(settings: Config["fetch"], url: URL): URL | undefined {
  const http = settings.httpProxyLower ?? settings.httpProxy;
  const proxy = url.protocol === "https:" ? (settings.httpsProxyLower ?? settings.httpsProxy ?? http) : http;
  if (!proxy) return undefined;

  const host = hostOf(url);
  const exempt = settings.noProxyLower ?? settings.noProxy ?? [];
  const covers = (entry: string): boolean => {
    const domain = entry.toLowerCase().replace(/^\*?\./, "");
    return entry === "*" || [host, `${host}:${portOf(url)}`].some((each) => `.${each}`.endsWith(`.${domain}`));
  };
  return exempt.some(covers) || (isIP(host) && inNetworks(exempt, host)) ? undefined : new URL(proxy);
}
