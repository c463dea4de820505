const LONGEST_URL = 8192;

/** An absolute http(s) URL, or null: any other scheme could run script or read a file where the link is shown. */
export function webUrl(href: string | null | undefined, base: string | null): string | null {
  const url = href?.trim() ? URL.parse(href, base ?? undefined) : null;
  return url && /^https?:$/.test(url.protocol) && url.href.length <= LONGEST_URL ? url.href : null;
}

/** Where a Markdown link may lead: the web or a mail address, with nothing in it that could end the link early. */
export function linkTarget(href: string | undefined, base: string | null): string | null {
  if (!href || href.startsWith("#")) return null;
  const url = /^mailto:/i.test(href) ? URL.parse(href)?.href : webUrl(href, base);
  return url?.replace(/[ ()<>[\]\\|`"]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`) ?? null;
}
