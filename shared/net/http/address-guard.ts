import { lookup as systemLookup } from "node:dns/promises";
import { isIP, type LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";
import type { Config } from "../../base/config/config.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { hostOf, MAX_HOST_LENGTH, matchesHost } from "../../base/urls/host-patterns.ts";

export interface Resolved {
  address: string;
  family: number;
}
export type Resolver = (host: string) => Promise<Resolved[]>;

export interface AddressGuard {
  /** Throws if the URL may not be requested, as far as that can be told without DNS. */
  check(url: URL): void;
  /** The permitted addresses of a URL's host. Throws if it has none. */
  resolve(url: URL): Promise<Resolved[]>;
  /** For sockets: the addresses that are checked are the ones dialled, so a second DNS answer cannot slip by. */
  lookupFor(url: URL): LookupFunction;
}

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

export function isPublicAddress(text: string): boolean {
  const address = ipaddr.process(text);
  if (address.kind() === "ipv4") return address.range() === "unicast";
  // A NAT64 address stands for the IPv4 address in its last four bytes.
  if (address.range() === "rfc6052") return isPublicAddress(address.toByteArray().slice(-4).join("."));
  return address.range() === "unicast" && address.match(GLOBAL_IPV6);
}

/** Whether an address lies in one of the CIDR ranges or bare addresses among `rules`. Other rules are ignored. */
export function inNetworks(rules: readonly string[], text: string): boolean {
  const address = ipaddr.process(text);
  return rules.some((rule) => {
    const [base = "", bits] = rule.replace(/[[\]]/g, "").split("/");
    if (!isIP(base)) return false;
    const network = ipaddr.parse(base);
    const width = network.kind() === "ipv4" ? 32 : 128;
    return network.kind() === address.kind() && address.match(network, bits === undefined ? width : Number(bits));
  });
}

export function createAddressGuard(
  { onlyHosts, allowPrivate }: Pick<Config["fetch"], "onlyHosts" | "allowPrivate">,
  resolver: Resolver = (host) => systemLookup(host, { all: true }),
): AddressGuard {
  const permits = (url: URL, address: string): boolean =>
    matchesHost(allowPrivate, url) || inNetworks(allowPrivate, address) || isPublicAddress(address);

  function check(url: URL): void {
    if (url.protocol !== "http:" && url.protocol !== "https:") {
      throw new GiveUp("UNSUPPORTED_SCHEME", `Only http and https URLs are requested, not ${url.protocol} ones.`);
    }
    if (url.host.length > MAX_HOST_LENGTH) throw new GiveUp("BAD_URL", "The host name is longer than DNS allows.");
    const host = hostOf(url);
    if (onlyHosts && !matchesHost(onlyHosts, url)) {
      throw new GiveUp("HOST_NOT_ALLOWED", `${host} is not in LARDER_ONLY_HOSTS. Add it there to fetch from it.`);
    }
    // The URL parser has turned decimal, octal and hex spellings into plain addresses. Sockets look none of them up.
    if (isIP(host) && !permits(url, host)) throw privateAddress(`${host} is`);
  }

  async function resolve(url: URL): Promise<Resolved[]> {
    const permitted = (await resolver(hostOf(url))).filter((each) => permits(url, each.address));
    if (permitted.length === 0) throw privateAddress(`${hostOf(url)} resolves to`);
    return permitted;
  }

  return {
    check,
    resolve,
    lookupFor: (url) => (_host, options, done) => {
      resolve(url).then(
        (found) => (options.all ? done(null, found) : done(null, found[0]?.address ?? "", found[0]?.family)),
        (error) => done(error, []),
      );
    },
  };
}

function privateAddress(subject: string): GiveUp {
  return new GiveUp("PRIVATE_ADDRESS", `${subject} a private address. Add it to LARDER_ALLOW_PRIVATE to reach it.`);
}
