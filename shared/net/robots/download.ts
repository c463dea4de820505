import type { ErrorCode } from "../../base/errors/codes.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { GiveUp, Retry } from "../../base/errors/step-errors.ts";
import type { Context } from "../../platform/context/context.ts";
import type { RobotsText } from "../../platform/db/json/hosts.ts";
import { Visit } from "../hosts/visit.ts";
import { peek } from "../http/body.ts";
import { httpClientOf } from "../http/process-client.ts";
import { cleanRobots, MAX_ROBOTS_BYTES } from "./clean.ts";

export type Download = { rules: RobotsText } | { failure: Reason; answered: boolean };

const MAX_REDIRECTS = 5;
const TIMEOUT_MS = 60_000;

/** Asks the origin, as RFC 9309 says: a 4xx or a redirect that leads nowhere allows all; a 5xx or silence allows nothing. */
export async function downloadRobots(context: Context, origin: string): Promise<Download> {
  const visit = new Visit(context);
  let answered = false;
  const unavailable = (code: ErrorCode, cause: string): Download => ({
    failure: { code, message: `Nothing is fetched from ${origin} until its robots.txt can be read. ${cause}` },
    answered,
  });
  try {
    return await httpClientOf(context).request(
      `${origin}/robots.txt`,
      {
        // Uncompressed, or a server that spoils its compression would have all its URLs held up.
        headers: { accept: "text/plain, */*;q=0.8", "accept-encoding": "identity" },
        maxRedirects: MAX_REDIRECTS,
        maxBytes: Number.POSITIVE_INFINITY,
        timeoutMs: Math.min(TIMEOUT_MS, context.config.fetch.fetchTimeoutMs),
        async beforeHop(url) {
          const hop = await visit.enter(url, { patient: true });
          return {
            ...hop,
            answered(answer) {
              answered = true;
              return hop.answered?.(answer);
            },
          };
        },
      },
      async ({ status, body }) => {
        // A 407 comes from the proxy, and says nothing of what the site allows.
        if (status >= 500 || status === 407) return unavailable("ROBOTS_UNAVAILABLE", `It answered ${status}.`);
        if (status >= 300) return { rules: { lines: [] } };
        return { rules: cleanRobots((await peek(body, MAX_ROBOTS_BYTES + 1)).head) };
      },
    );
  } catch (error) {
    if (error instanceof Retry) return unavailable(answered ? "ROBOTS_UNAVAILABLE" : error.code, error.message);
    // Before any answer, the refusal is of the origin itself: a private address, a bad certificate.
    if (error instanceof GiveUp && answered) return { rules: { lines: [] } };
    throw error;
  } finally {
    await visit.end();
  }
}
