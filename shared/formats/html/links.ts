import { resolveWebUrl } from "../../base/urls/identity.ts";

/** An absolute http(s) URL, or null: any other scheme could run script or read a file where the link is shown. */
export function webUrl(href: string | null | undefined, base: string | null): string | null {
  return href?.trim() ? (resolveWebUrl(href, base)?.href ?? null) : null;
}

/** Where a Markdown link may lead: the web or a mail address, with nothing in it that could end the link early. */
export function linkTarget(href: string | undefined, base: string | null): string | null {
  if (!href || href.startsWith("#")) return null;
  const url = /^mailto:/i.test(href) ? URL.parse(href)?.href : webUrl(href, base);
  return url?.replace(/[ ()<>[\]\\|`"]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`) ?? null;
}
