import { isIP } from "node:net";
import { domainToASCII } from "node:url";

/** A DNS name and a port. URLs may hold longer ones, which would overflow an index entry. */
export const MAX_HOST_LENGTH = 260;

/** A URL's host as it is dialled: no port, no IPv6 brackets, no final dot. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$|\.$/g, "");
}

/** What is paced as one host, and the lane of its fetches: the name, with the port unless that is the usual one. */
export function pacedHost(url: URL): string {
  return url.host.replace(/\.(?=:|$)/, "").slice(-MAX_HOST_LENGTH);
}

export function portOf(url: URL): string {
  return url.port || (url.protocol === "https:" ? "443" : "80");
}

/** Reads `example.com`, `*.example.com`, `10.*` or `::1`, each with an optional port, as `matchesHost` needs it. */
export function parseHostPattern(text: string): string {
  const [, name = "", port = ""] = /^(\[.+\]|[^:]+)(:\d+)?$/.exec(isIP(text) === 6 ? `[${text}]` : text) ?? [];
  if (name.startsWith("[") && URL.canParse(`http://${name}`)) return new URL(`http://${name}`).hostname + port;
  const labels = name.toLowerCase().replace(/\.$/, "").split(".");
  const host = labels.map((label) => (/^[ -~]*$/.test(label) ? label : domainToASCII(label))).join(".");
  if (/^[\w*-]+(\.[\w*-]+)*$/.test(host)) return host + port;
  throw new Error(`expected a host such as example.com or *.example.com, not ${JSON.stringify(text)}`);
}

/** Reads a CIDR range, or else a host pattern. */
export function parseAddressRule(text: string): string {
  if (!text.includes("/")) return parseHostPattern(text);
  const [, address = "", bits] = /^([^/]+)\/(\d+)$/.exec(text) ?? [];
  if (isIP(address) && Number(bits) <= (isIP(address) === 4 ? 32 : 128)) return text;
  throw new Error(`expected a network such as 10.0.0.0/8, an address or a host name, not ${JSON.stringify(text)}`);
}

/** A pattern without a port matches every port. */
export function matchesHost(patterns: readonly string[], url: URL): boolean {
  const host = url.hostname.replace(/\.$/, "");
  return patterns.some((pattern) =>
    matchesWildcards(pattern.split("*"), /:\d+$/.test(pattern) ? `${host}:${portOf(url)}` : host),
  );
}

/** Whether `text` is exactly `parts` with anything between them. Never backtracks, unlike a regular expression. */
export function matchesWildcards(parts: readonly string[], text: string): boolean {
  const [first = ""] = parts;
  if (parts.length === 1) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const part of parts.slice(1, -1)) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  const last = parts.at(-1) ?? "";
  return text.length - last.length >= position && text.endsWith(last);
}
