import { resolveWebUrl } from "./identity.ts";

/** The host and path of each service that counts clicks, and the parameters that may hold its target. */
const WRAPPERS: [address: RegExp, parameters: string[]][] = [
  [/^(?:www\.)?google\.(?:com?\.)?[a-z]{2,3}\/url$/, ["url", "q"]],
  [/^news\.google\.com\/news\/url$/, ["url"]],
  [/^scholar\.google\.(?:com?\.)?[a-z]{2,3}\/scholar_url$/, ["url"]],
  [/^(?:www\.)?bing\.com\/news\/apiclick\.aspx$/, ["url"]],
  [/^(?:html\.)?duckduckgo\.com\/l\/?$/, ["uddg"]],
  [/^(?:l|lm|m|www)\.facebook\.com\/l\.php$|^l\.(?:instagram|messenger)\.com\/(?:l\.php)?$/, ["u"]],
  [/^(?:www\.)?youtube\.com\/redirect$/, ["q"]],
  [/^(?:www\.)?linkedin\.com\/(?:redir\/redirect|safety\/go)\/?$/, ["url"]],
  [/^(?:[\w-]+\.)+safelinks\.protection\.outlook\.com\/|^out\.reddit\.com\//, ["url"]],
  [/^getpocket\.com\/redirect$|^slack-redir\.net\/link$/, ["url"]],
  [/^t\.umblr\.com\/redirect$/, ["z"]],
];

/** The URL inside a well-known redirect wrapper. Any other is given back as it is. */
export function unwrapUrl(address: string): string {
  const url = /[?&][a-z]+=http/i.test(address) ? URL.parse(address) : null;
  const [, parameters = []] = (url && WRAPPERS.find(([known]) => known.test(url.host + url.pathname))) ?? [];
  const [target] = parameters.flatMap((name) => resolveWebUrl(url?.searchParams.get(name) ?? "") ?? []);
  return target ? unwrapUrl(target.href) : address;
}
