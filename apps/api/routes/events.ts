import { z } from "zod";
import { awaitEvents, eventPage, readEvents } from "../../../shared/record/events/log.ts";
import { readTimeline, timelineEntry } from "../../../shared/record/items/timeline.ts";
import { type Call, route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const MAX_WAIT_SECONDS = 55;

export const eventType = z
  .string()
  .regex(/^(?=.)[a-z_.]{0,100}\*?$/, "expected a type such as item.published, or item.*");
export const logPosition = z
  .string()
  .regex(/^\d{1,15}$/, "expected a cursor from GET /events")
  .transform(Number);

export const eventRoutes = [
  route({
    method: "GET",
    path: "/events",
    summary: "Read the event log, oldest first. A cursor never skips an event.",
    access: "read",
    query: pageQuery.extend({
      cursor: z.union([logPosition, z.literal("latest")], "expected a cursor from this log, or latest").default(0),
      type: z
        .string()
        .transform((list) => list.split(","))
        .pipe(z.array(eventType))
        .optional()
        .describe("Types, with commas between."),
      wait: z.coerce
        .number()
        .min(0)
        .max(MAX_WAIT_SECONDS)
        .default(0)
        .describe("Seconds to wait for an event, if there is none."),
    }),
    response: eventPage,
    handle(call) {
      const { cursor, limit, type, wait } = call.query;
      const asked = { after: cursor, limit, types: type };
      if (wait === 0) return readEvents(call.context, call.principal.tenantId, asked);
      return awaitEvents(call.context, call.principal.tenantId, asked, patience(call, wait * 1000));
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/timeline",
    summary: "What happened to an item: captures, runs, reviews, corrections and events, newest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(timelineEntry),
    handle: ({ tenant, params, query }) => tenant((tx) => readTimeline(tx, params.id, query), { snapshot: true }),
  }),
];

/** Aborts when the time is up, the client has left, or the server is stopping. */
function patience({ request, reply }: Pick<Call, "request" | "reply">, ms: number): AbortSignal {
  const controller = new AbortController();
  const end = (): void => {
    clearTimeout(deadline);
    clearInterval(watch);
    controller.abort();
  };
  const deadline = setTimeout(end, ms);
  const watch = setInterval(() => request.server.server.listening || end(), 500);
  reply.raw.once("close", end);
  return controller.signal;
}
