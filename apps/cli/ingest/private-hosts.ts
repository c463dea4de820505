import { lookup } from "node:dns/promises";
import type { Config } from "../../../shared/base/config/config.ts";
import { codeOf } from "../../../shared/base/errors/larder-error.ts";
import { hostOf } from "../../../shared/base/urls/host-patterns.ts";
import { createAddressGuard } from "../../../shared/net/http/address-guard.ts";

/**
 * The names and addresses of those typed URLs that the address guard would refuse as private. Whoever starts Larder
 * with one means it. A public name is never among them: it stays guarded, whatever it resolves to later.
 */
export async function privateHostsOf(urls: string[], config: Config): Promise<string[]> {
  const guard = createAddressGuard(config.fetch);
  const hosts = new Set<string>();
  for (const url of urls.map((each) => new URL(each))) {
    try {
      guard.check(url);
      await guard.resolve(url);
    } catch (error) {
      // Any other failure is the fetch's to report.
      if (codeOf(error) !== "PRIVATE_ADDRESS") continue;
      hosts.add(hostOf(url));
      for (const { address } of await lookup(hostOf(url), { all: true })) hosts.add(address);
    }
  }
  return [...hosts];
}
