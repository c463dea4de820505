import { LarderError } from "../errors/larder-error.ts";
import { isTrackingParameter } from "./tracking.ts";

/** Characters, after percent-encoding. Common servers refuse a request line of half this. */
export const MAX_URL_LENGTH = 16_384;

/** Reads an http or https URL, or throws INVALID_URL with the cause and the remedy. */
export function parseWebUrl(text: string): URL {
  const trimmed = text.trim();
  if (trimmed.length > MAX_URL_LENGTH) throw tooLong(trimmed);
  if (trimmed === "") throw new LarderError("INVALID_URL", "The URL is empty. Give one such as https://example.com/.");
  const scheme = /^([a-z][a-z\d+-]*):(?!\d+(?:\/|$))/i.exec(trimmed)?.[1]?.toLowerCase();
  if (scheme === undefined) throw invalid(trimmed, "is not a full URL. Start it with https:// or http://.");
  if (scheme !== "http" && scheme !== "https") {
    throw invalid(trimmed, `is a ${scheme}: URL, and only http and https are fetched. Upload the file instead.`);
  }
  const url = URL.parse(trimmed);
  if (url === null) throw invalid(trimmed, "has no valid host and port. Check them for spaces and typing mistakes.");
  if (url.href.length > MAX_URL_LENGTH) throw tooLong(url.href);
  return url;
}

/** A link as a browser would follow it from `base`; null unless that is a web URL within the length limit. */
export function resolveWebUrl(link: string, base?: string | null): URL | null {
  if (link.length > MAX_URL_LENGTH) return null;
  const url = base ? URL.parse(link.trim(), base) : URL.parse(link.trim());
  return url && /^https?:$/.test(url.protocol) && url.href.length <= MAX_URL_LENGTH ? url : null;
}

/**
 * The form in which two URLs are compared; never the one that is fetched. It drops only what cannot change the page:
 * the fragment, credentials, known tracking parameters, and differences of case and percent-encoding that RFC 3986
 * calls equivalent. Every other parameter stays, in its order.
 */
export function urlIdentity(url: string | URL): string {
  const { protocol, hostname, port, pathname, search } = typeof url === "string" ? parseWebUrl(url) : url;
  const query = normalizeEscapes(search.slice(1))
    .split("&")
    .filter((pair) => pair !== "" && !isTrackingParameter(pair.split("=", 1)[0] ?? ""))
    .join("&");
  const host = hostname.replace(/\.$/, "") + (port && `:${port}`);
  return `${protocol}//${host}${normalizeEscapes(pathname)}${query && `?${query}`}`;
}

/** A fragment such as `#/install` or `#!install`, by which an application chooses its page. Empty for any other. */
export function routeOf(url: string): string {
  return /^[^#]*#(?:\/|!\/?)[^/]/.test(url) ? normalizeEscapes(parseWebUrl(url).hash) : "";
}

function normalizeEscapes(part: string): string {
  // A stray "%" is escaped too, or decoding what follows it could form an escape that was not there.
  return part.replace(/%([\da-f]{2})?/gi, (escaped, hex: string | undefined) => {
    if (hex === undefined) return "%25";
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~-]/.test(character) ? character : escaped.toUpperCase();
  });
}

function invalid(text: string, problem: string): LarderError {
  const shown = text.replace(/\/\/[^/]*@/, "//");
  return new LarderError(
    "INVALID_URL",
    `${JSON.stringify(shown.length > 80 ? `${shown.slice(0, 80)}…` : shown)} ${problem}`,
  );
}

function tooLong(text: string): LarderError {
  return invalid(
    text,
    `has ${text.length} characters; the URL limit is ${MAX_URL_LENGTH}. Shorten it, or upload the file.`,
  );
}
