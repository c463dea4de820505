import { isIP } from "node:net";
import { Agent, buildConnector, type Dispatcher, Pool, ProxyAgent, Socks5ProxyAgent } from "undici";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { hostOf, portOf } from "../../base/urls/host-patterns.ts";
import { type AddressGuard, inNetworks } from "./address-guard.ts";

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal: AbortSignal;
}

/** Sends one request, directly or through a proxy. Follows nothing and decodes nothing. */
export interface Transport {
  send(url: URL, request: Outgoing): Promise<Dispatcher.ResponseData>;
  close(): Promise<void>;
}

// Browsers accept this much. Node's 16 KB refuses real sites with long cookies or security policies.
export const MAX_HEADER_BYTES = 256 * 1024;

export function createTransport(settings: Config["fetch"], guard: AddressGuard): Transport {
  const timeouts = { headersTimeout: settings.headersTimeoutMs, bodyTimeout: settings.stallTimeoutMs };
  const limits = { ...timeouts, maxHeaderSize: MAX_HEADER_BYTES };
  const connect = { timeout: settings.connectTimeoutMs, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 1500 };
  const direct = new Agent({
    factory: (origin) =>
      new Pool(origin, { ...limits, connect: { ...connect, lookup: guard.lookupFor(new URL(origin)) } }),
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
