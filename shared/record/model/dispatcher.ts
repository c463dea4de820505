import { isIP } from "node:net";
import { Agent, type Dispatcher, Pool, ProxyAgent } from "undici";
import type { Config } from "../../base/config/config.ts";
import { hostOf } from "../../base/urls/host-patterns.ts";
import { inNetworks } from "../../net/http/address-guard.ts";
import { proxyFor } from "../../net/http/transport.ts";

/** undici would give up after five minutes without headers, which a model on a CPU can need. */
const PATIENT = { headersTimeout: 0, bodyTimeout: 0 };

/** The way to the model's server: through the proxy that fetches use, unless the server is on this machine. */
export function dispatcherFor(server: URL, proxies: Config["fetch"]): Dispatcher {
  const host = hostOf(server);
  const isLocal = isIP(host) ? inNetworks(["127.0.0.0/8", "::1"], host) : host === "localhost";
  const proxy = isLocal ? undefined : proxyFor(proxies, server);
  if (!proxy) return new Agent(PATIENT);
  return new ProxyAgent({
    uri: proxy.href,
    // Most proxies refuse CONNECT for plain HTTP.
    proxyTunnel: false,
    factory: (origin, options) => new Pool(origin, { ...options, ...PATIENT }),
  });
}
