/** Whether an address is that of a site's front page, or of the front page of one of its languages. */
export function isHomePage(address: string): boolean {
  const url = URL.parse(address);
  if (!url || [...url.searchParams.keys()].some((key) => !key.startsWith("utm_"))) return false;
  return /^\/(?:[a-z]{2}(?:[-_][a-z]{2})?(?:\/|$))?(?:index\.\w+|home\/?)?$/i.test(url.pathname);
}
