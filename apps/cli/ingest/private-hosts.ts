import { lookup } from "node:dns/promises";
import type { Config } from "../../../shared/config/config.ts";
import { codeOf } from "../../../shared/errors/larder-error.ts";
import { createAddressGuard } from "../../../shared/http/address-guard.ts";
import { hostOf } from "../../../shared/http/host-patterns.ts";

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
