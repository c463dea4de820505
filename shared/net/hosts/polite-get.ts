import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Context } from "../../platform/context/context.ts";
import type { Hop, HttpRequest, HttpResponse } from "../http/client.ts";
import { httpClientOf } from "../http/process-client.ts";
import { pathOf } from "../http/transport.ts";
import { type Robots, robotsOf } from "../robots/cache.ts";
import { siteAccessOf } from "./site-access.ts";
import { Visit } from "./visit.ts";

export interface Validators {
  etag?: string | null | undefined;
  lastModified?: string | null | undefined;
  /** The URL that gave them. If set, no other URL of a redirect chain is sent them. */
  url?: string | null | undefined;
}

export interface PoliteRequest extends Omit<HttpRequest, "beforeHop"> {
  tenantId: string;
  url: string | URL;
  validators?: Validators | undefined;
  /** Send the tenant's credentials for this origin alone, or for none. Unset: each origin gets its own. */
  credentialsFor?: string | null;
  /** For a series of requests that share a turn. The first hop then throws `HostHeld` rather than wait for long. */
  visit?: Visit;
}

export interface PoliteResponse extends HttpResponse {
  /** False if some hop was requested only because of a robots.txt exception. */
  robotsAllowed: boolean;
}

/**
 * Requests a URL as a good visitor: each hop obeys robots.txt, waits for its host's turn, and carries the tenant's
 * credentials for its origin. `read` runs while the turn is held, so it must not make another request.
 */
export async function politeGet<T>(
  context: Context,
  request: PoliteRequest,
  read: (response: PoliteResponse) => T | Promise<T>,
): Promise<T> {
  const { tenantId, validators, signal, credentialsFor, visit = new Visit(context) } = request;
  let patient = request.visit === undefined;
  let robotsAllowed = true;

  async function beforeHop(url: URL): Promise<Hop> {
    const access = await siteAccessOf(context).get(tenantId);
    const robots = await robotsFor(context, url.origin, visit);
    if (!robots.rules?.allows(pathOf(url))) {
      const exception = access.exceptionFor(url);
      if (!exception) throw robots.rules ? disallowed(url) : robots.refusal();
      robotsAllowed = false;
      context.log.warn(
        { url: url.origin + url.pathname, exception_id: exception.id, reason: exception.reason },
        "fetching despite robots.txt",
      );
    }
    const credentials =
      credentialsFor === undefined || credentialsFor === url.origin ? access.headersFor(url.origin) : {};
    const signedInAs = Object.keys(credentials).length > 0 ? tenantId : undefined;
    const hop = await visit.enter(url, { crawlDelayMs: robots.rules?.crawlDelayMs, patient, signal, signedInAs });
    // A chain that began again at each wait would never reach its end.
    patient = true;
    return { ...hop, headers: { ...conditions(validators, url), ...credentials } };
  }

  try {
    return await httpClientOf(context).request(
      request.url,
      { followRefresh: true, ...request, beforeHop },
      (response) => read({ ...response, robotsAllowed }),
    );
  } finally {
    if (!request.visit) await visit.end();
  }
}

/** The sitemaps that the robots.txt of the URL's origin names. */
export async function robotsSitemaps(context: Context, url: string | URL): Promise<string[]> {
  httpClientOf(context).check(url);
  const { origin } = new URL(url);
  const robots = await robotsOf(context).get(origin);
  if (!robots.rules) throw robots.refusal();
  return robots.rules.sitemaps.flatMap((each) => (URL.canParse(each, origin) ? new URL(each, origin).href : []));
}

async function robotsFor(context: Context, origin: string, visit: Visit): Promise<Robots> {
  const known = robotsOf(context).known(origin);
  if (known) return known;
  // Reading it takes a turn of its own.
  await visit.end();
  return robotsOf(context).get(origin);
}

function disallowed(url: URL): GiveUp {
  const remedy = "With the owner's permission, add a robots exception.";
  return new GiveUp("ROBOTS_DISALLOWED", `${url.origin}/robots.txt disallows ${pathOf(url)}. ${remedy}`);
}

function conditions(validators: Validators | undefined, url: URL): Record<string, string> {
  const { etag, lastModified, url: source } = validators ?? {};
  if (source && source !== url.origin + url.pathname + url.search) return {};
  return { ...(etag && { "if-none-match": etag }), ...(lastModified && { "if-modified-since": lastModified }) };
}
