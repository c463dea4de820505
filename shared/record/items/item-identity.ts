import { routeOf, urlIdentity } from "../../base/urls/identity.ts";
import { unwrapUrl } from "../../base/urls/wrappers.ts";
import { sha256 } from "../../platform/db/ids.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** Stands for what a server is asked for, so it leaves out the fragment. */
export function urlHashOf(url: string | URL): string {
  return sha256(urlIdentity(url));
}

function itemHashOf(url: string): string {
  const target = unwrapUrl(url);
  return sha256(urlIdentity(target) + routeOf(target));
}

/**
 * The `url_hash` of each URL's item, whether it exists or not. Version 0.1.0 unwrapped no URL and dropped every
 * fragment; an item that it stored keeps the hash that it got then. Ordinary URLs cost no query.
 */
export async function findItemHashes(tx: Tx, urls: string[]): Promise<string[]> {
  const hashes = urls.map(itemHashOf);
  const earlierHashes = urls.flatMap((url) => {
    const target = unwrapUrl(url);
    return target !== url || routeOf(url) ? [urlHashOf(url), urlHashOf(target)] : [];
  });
  if (earlierHashes.length === 0) return hashes;
  const earlier = await tx
    .select({ url: items.url, hash: items.url_hash })
    .from(items)
    .where(anyOf(items.url_hash, earlierHashes));
  const kept = new Map(earlier.flatMap(({ url, hash }) => (url && hash ? [[itemHashOf(url), hash] as const] : [])));
  return hashes.map((hash) => kept.get(hash) ?? hash);
}
