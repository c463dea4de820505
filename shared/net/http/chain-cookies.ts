import type { CookieJar } from "tough-cookie";

/** The cookies that are set along one chain of redirects. They end with it. */
export class ChainCookies {
  // Browsers share cookies between the ports of a host. Here another port is another site.
  readonly #jarsByPort = new Map<string, CookieJar>();

  async remember(url: URL, setCookies: readonly string[]): Promise<void> {
    if (setCookies.length === 0) return;
    const { CookieJar } = await import("tough-cookie");
    const jar = this.#jarsByPort.get(url.port) ?? new CookieJar(undefined, { looseMode: true });
    this.#jarsByPort.set(url.port, jar);
    for (const cookie of setCookies) jar.setCookieSync(cookie, url.href, { ignoreError: true });
  }

  /** The Cookie header for a URL: those `given`, except where the chain has set a newer one of the same name. */
  headerFor(url: URL, given = ""): string {
    const set = this.#jarsByPort.get(url.port)?.getCookiesSync(url.href) ?? [];
    const kept = given.split(/;\s*/).filter((pair) => pair && !set.some(({ key }) => pair.startsWith(`${key}=`)));
    return [...kept, ...set.map((cookie) => cookie.cookieString())].join("; ");
  }
}
