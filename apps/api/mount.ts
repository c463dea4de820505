import multipart from "@fastify/multipart";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { type Principal, requireScope } from "../../shared/access/principal.ts";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { isId } from "../../shared/platform/db/ids.ts";
import { authenticate } from "./auth.ts";
import { parseJsonBody } from "./json-body.ts";
import { parseInput } from "./problems.ts";
import { API_PREFIX, pathParams, type Route } from "./route.ts";

/** Serves the route table. Access is checked before a body is read. */
export function mountRoutes(app: FastifyInstance, context: Context, routes: Route[]): void {
  app.register(async (json) => {
    json.removeAllContentTypeParsers();
    json.addContentTypeParser("*", { parseAs: "string" }, async (_request: FastifyRequest, text: string | Buffer) =>
      parseJsonBody(String(text)),
    );
    for (const route of routes) if (!route.upload) mount(json, context, route);
  });
  app.register(async (uploads) => {
    uploads.removeAllContentTypeParsers();
    uploads.addContentTypeParser("*", (_request, _payload, done) => done(null));
    // The spool enforces the size limit, and says which one it is.
    const limits = { fileSize: Number.POSITIVE_INFINITY, fields: 20, fieldSize: 2 ** 20 };
    await uploads.register(multipart, { limits, preservePath: true });
    for (const route of routes) if (route.upload) mount(uploads, context, route);
  });
}

function mount(app: FastifyInstance, context: Context, route: Route): void {
  const principals = new WeakMap<FastifyRequest, Principal>();
  const ids = pathParams(route.path).filter((param) => param.isId);
  app.route({
    method: route.method,
    url: API_PREFIX + route.path.replace(/\{(\w+)\}/g, ":$1"),
    async onRequest(request) {
      if (route.access === "public") return;
      const principal = await authenticate(context, request);
      if (route.access !== "any") requireScope(principal, route.access);
      principals.set(request, principal);
    },
    async handler(request, reply) {
      const params = storableJson(request.params as Record<string, string>);
      for (const { name } of ids) {
        const value = params[name] ?? "";
        if (!isId(value))
          throw new LarderError("NOT_FOUND", `"${value}" is not an id: ids are UUIDs.`, { status: 404 });
        params[name] = value.toLowerCase();
      }
      const principal = (): Principal => {
        const known = principals.get(request);
        if (!known) throw new Error(`${route.path} is public, so it has no principal.`);
        return known;
      };
      reply.code(route.status ?? 200);
      return route.handle({
        context,
        get principal() {
          return principal();
        },
        params,
        query: route.query ? parseInput(route.query, givenParameters(request.query as object), "query") : {},
        body: route.body && parseInput(route.body, request.body ?? {}, "body"),
        request,
        reply,
        tenant: (work, options) => context.db.tenant(principal().tenantId, work, options),
      });
    },
  });
}

/** A form sends `?status=` for a filter that is not set. */
function givenParameters(query: object): object {
  return storableJson(Object.fromEntries(Object.entries(query).filter(([, value]) => value !== "")));
}
