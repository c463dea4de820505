import { type PoliteResponse, politeGet } from "../../shared/net/hosts/polite-get.ts";
import type { Visit } from "../../shared/net/hosts/visit.ts";
import type { Chunks } from "../../shared/net/http/body.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import type { FetchFacts } from "../../shared/record/pipeline/record-captures.ts";
import { type Arrival, receive } from "../../shared/record/sources/arrival.ts";
import { goneToHomePage, httpError, withFacts } from "./failure.ts";
import { filenameIn } from "./filename.ts";
import type { HeldCapture, Plan } from "./plan.ts";

export type Download =
  | { facts: FetchFacts; unchanged: HeldCapture }
  | {
      facts: FetchFacts;
      filename: string | undefined;
      response: Pick<PoliteResponse, "url" | "headers" | "setCookies">;
      /** The whole body has been read. It is still being synced, which the host need not wait for. */
      arriving: Promise<Arrival>;
    };

/** Asks for an item's URL, and streams a 200 into the spool. Any other answer but a rightful 304 throws. */
export function download(context: Context, visit: Visit, step: Step, plan: Plan): Promise<Download> {
  // What a page's scripts load can change while the page itself does not.
  const held = plan.options.render ? null : plan.held;
  const request = {
    tenantId: step.tenant_id,
    url: plan.url,
    visit,
    signal: step.signal,
    validators: held ? { etag: held.etag, lastModified: held.last_modified, url: held.final_url } : undefined,
    // Some servers spoil their own compression, as by printing a newline after it.
    headers: step.reason?.code === "TRUNCATED" ? { "accept-encoding": "identity" } : undefined,
  };
  return politeGet(context, request, async (response): Promise<Download> => {
    const assets = plan.interpret ? (plan.options.assets ?? context.config.fetch.assets) : null;
    const facts = { ...factsOf(response), assets };
    if (response.status === 304 && held?.final_url === response.url) {
      const { declared_type, etag, last_modified } = held;
      const renewed = { declared_type, etag: facts.etag ?? etag, last_modified: facts.last_modified ?? last_modified };
      return { facts: { ...facts, ...renewed }, unchanged: held };
    }
    const failure = response.status === 200 ? goneToHomePage(plan, response.url) : httpError(response);
    if (failure) throw withFacts(failure, facts);

    const filename = filenameIn(response.headers["content-disposition"]);
    const name = filename ?? response.url;
    const options = { declaredType: facts.declared_type, name, oversize: plan.options.oversize };
    return new Promise((resolve, reject) => {
      async function* body(): Chunks {
        yield* response.body;
        resolve({ facts, filename, response, arriving });
      }
      const arriving = receive(context, body(), options).catch((error) => Promise.reject(withFacts(error, facts)));
      arriving.catch(reject);
    });
  });
}

function factsOf({ url, status, headers, robotsAllowed }: PoliteResponse): FetchFacts {
  return {
    final_url: url,
    fetch_status: status,
    declared_type: headers["content-type"] ?? null,
    etag: headers.etag ?? null,
    last_modified: headers["last-modified"] ?? null,
    robots_allowed: robotsAllowed,
    fetched_at: new Date().toISOString(),
  };
}
