import type { AddressInfo } from "node:net";
import Fastify, { type FastifyInstance } from "fastify";
import { adminTokenHash } from "../../shared/access/authenticate.ts";
import { codeOf, LarderError, messageOf } from "../../shared/base/errors/larder-error.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { Stop } from "../../shared/platform/context/repeat.ts";
import { mountBullBoard } from "./bull-board/mount.ts";
import { mountHealth } from "./health.ts";
import { mountMetrics } from "./metrics.ts";
import { mountRoutes } from "./mount.ts";
import { openApiDocument } from "./openapi.ts";
import { MAX_JSON_BYTES, sendProblem } from "./problems.ts";
import { routes } from "./routes/index.ts";
import { mountWebApp } from "./web-app.ts";

export interface Api {
  url: string;
  /** Lets requests in flight finish, for a while. */
  stop: Stop;
}

/** Adds what only `apps/cli` may wire in, such as the MCP endpoint. */
export type Extension = (app: FastifyInstance, context: Context) => void;

const DRAIN_MS = 10_000;
const SILENT_CLIENT_MS = 10 * 60_000;

export async function startApi(context: Context, extensions: Extension[] = []): Promise<Api> {
  await adminTokenHash(context);
  const app = Fastify({
    bodyLimit: MAX_JSON_BYTES,
    routerOptions: { maxParamLength: 2048, ignoreTrailingSlash: true },
    frameworkErrors: (error, request, reply) => sendProblem(context.log, error, request, reply),
    return503OnClosing: false,
  });
  app.addHook("onRequest", async (request, reply) => {
    reply.headers({
      "x-content-type-options": "nosniff",
      "referrer-policy": "same-origin",
      "cache-control": "no-store",
    });
    // Only while a body is awaited: a check or an export may rightly be silent for longer.
    request.raw.setTimeout?.(SILENT_CLIENT_MS, () => request.raw.complete || request.raw.destroy());
  });
  app.setErrorHandler((error, request, reply) => {
    // A refused upload's unread rest is dropped, so that its sender gets to read the answer and the connection can be
    // used again. A reader that stopped halfway would otherwise keep the stream paused.
    request.raw.unpipe().removeAllListeners("readable").resume();
    // Fastify asks to close after a body that is too large, which would reset a sender that is still writing.
    if (codeOf(error) === "FST_ERR_CTP_BODY_TOO_LARGE") reply.removeHeader("connection");
    return sendProblem(context.log, error, request, reply);
  });
  app.setNotFoundHandler((request) => {
    const message = `There is no route ${request.method} ${request.url.split("?")[0]}. /openapi.json lists them.`;
    throw new LarderError("NOT_FOUND", message, { status: 404 });
  });

  let document: object | undefined;
  app.get("/openapi.json", async () => {
    document ??= openApiDocument(routes);
    return document;
  });
  mountHealth(app, context);
  mountMetrics(app, context);
  mountRoutes(app, context, routes);
  mountBullBoard(app, context);
  mountWebApp(app);
  for (const extend of extensions) extend(app, context);

  return { url: await listen(app, context), stop: () => drain(app) };
}

async function listen(app: FastifyInstance, { config }: Context): Promise<string> {
  const { host, port } = config.server;
  await app.listen({ host, port }).catch((cause) => {
    if (codeOf(cause) === "EADDRINUSE") {
      throw new LarderError("PORT_IN_USE", `Port ${port} on ${host} is in use. Stop what uses it, or set LARDER_PORT.`);
    }
    if (!/^E[A-Z_]+$/.test(codeOf(cause) ?? "")) throw cause;
    throw new LarderError("BAD_SETTING", `Cannot listen (${messageOf(cause)}). Check LARDER_HOST and LARDER_PORT.`);
  });
  const reachable = { "0.0.0.0": "127.0.0.1", "::": "::1" }[host] ?? host;
  return `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${(app.server.address() as AddressInfo).port}`;
}

async function drain(app: FastifyInstance): Promise<void> {
  const idle = setInterval(() => app.server.closeIdleConnections(), 50);
  const cutOff = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
  await app.close().finally(() => {
    clearInterval(idle);
    clearTimeout(cutOff);
  });
}
