import { MAX_URL_LENGTH } from "../../base/urls/identity.ts";
import type { AssetRole } from "../../platform/db/vocabulary.ts";
import { webUrl } from "../html/links.ts";

/** Gives the address at which an asset is to be loaded, or nothing for one that is not held. */
export type Resolve = (url: string, role: AssetRole) => string | undefined;

/** The URL under which an asset is kept. Like a browser, Larder sends no login that a page wrote into one. */
export function assetUrl(href: string | null | undefined, base: string | null): string | null {
  const url = URL.parse(webUrl(href, base) ?? "");
  return url && url.href.length <= MAX_URL_LENGTH ? url.origin + url.pathname + url.search : null;
}

/** What to write in place of a reference. One that needs no request stays as it is. */
export function addressOf(href: string, base: string | null, role: AssetRole, resolve: Resolve): string | undefined {
  if (/^\s*(?:data:|#)/i.test(href)) return href;
  const url = assetUrl(href, base);
  const address = url ? resolve(url, role) : undefined;
  return address && address + (URL.parse(href, base ?? undefined)?.hash ?? "");
}
