import type { FastifyInstance, FastifyRequest } from "fastify";
import { requireScope } from "../../shared/access/principal.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import { metricsOf } from "../../shared/platform/metrics/metrics.ts";
import { authenticate } from "./auth.ts";
import { API_PREFIX } from "./route.ts";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/;

/** Counts the API's requests, and serves `/metrics`. */
export function mountMetrics(app: FastifyInstance, context: Context): void {
  const metrics = metricsOf(context);
  app.addHook("onResponse", async ({ method, routeOptions }, reply) => {
    // Not probes and scrapes, which would keep an idle installation writing.
    if (!routeOptions.url?.startsWith(API_PREFIX)) return;
    const route = `${method} ${routeOptions.url.slice(API_PREFIX.length)}`;
    metrics.count("larder_http_requests_total", { route, status: `${Math.floor(reply.statusCode / 100)}xx` });
    metrics.observe("larder_http_request_duration_seconds", reply.elapsedTime / 1000, { route });
  });
  app.get("/metrics", async (request, reply) => {
    if (!isOpenTo(context, request)) requireScope(await authenticate(context, request), "admin");
    const { exposeMetrics } = await import("../../shared/operations/metrics-exposition.ts");
    const { mime, text } = await exposeMetrics(context);
    return reply.type(mime).send(text);
  });
}

/** To the metrics token; with none set, to this machine, so long as nothing suggests that others can reach the port. */
function isOpenTo({ config }: Context, { headers, hostname }: FastifyRequest): boolean {
  const token = config.downstream.metricsToken;
  if (token !== undefined) return sha256(headers.authorization ?? "") === sha256(`Bearer ${token}`);
  const proxied = config.server.publicUrl ?? headers.forwarded ?? headers["x-forwarded-for"];
  return !proxied && !headers.authorization && LOOPBACK.test(config.server.host) && LOOPBACK.test(hostname);
}
