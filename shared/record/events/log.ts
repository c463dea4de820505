import { and, eq, gt, isNull, lte, max, sql } from "drizzle-orm";
import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { onNotified } from "../../platform/db/listener.ts";
import { events } from "../../platform/db/schema/events.ts";
import { anyOf, changed, coalesce, columnsFor, list, one, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { eventsTopic } from "./emit.ts";

const eventView = z.object({
  id: z.uuid(),
  cursor: z.string().describe("Resumes the log after this event."),
  type: z.string(),
  item_id: z.uuid().nullable(),
  data: z.record(z.string(), z.unknown()),
  created_at: z.iso.datetime(),
});

export const eventPage = z.object({
  data: z.array(eventView),
  next_cursor: z.string().nullable().describe("Null only on an empty page."),
  resume_cursor: z.string().describe("Where to go on from, even after an empty page."),
});
export type EventPage = z.infer<typeof eventPage>;

export interface EventRequest {
  /** The last position seen. */
  after: number | "latest";
  limit: number;
  /** Types, or their beginnings followed by `*`. */
  types?: string[] | undefined;
}

const PLACED_AT_ONCE = 5000;
const LAST_POSITION = coalesce(max(events.position), 0);

/**
 * Gives committed events their positions, one transaction at a time. An event that commits late gets a later position
 * than any that a reader has seen, so no cursor skips it. Transaction ids would not do: a restore changes them.
 */
async function placeEvents(context: Context, tenantId: string): Promise<void> {
  const placeSome = async (tx: Tx): Promise<number> => {
    const unplaced = (most: number) =>
      tx
        .select({ id: events.id, written: events.written })
        .from(events)
        .where(isNull(events.position))
        .orderBy(events.written)
        .limit(most);
    if ((await unplaced(1)).length === 0) return 0;
    await tx.lock("events");
    const oldest = unplaced(PLACED_AT_ONCE).as("oldest");
    const place = sql<number>`row_number() over (order by ${oldest.written}) + ${tx.select({ last: LAST_POSITION }).from(events)}`;
    const next = tx.$with("next").as(tx.select({ id: oldest.id, place: place.as("place") }).from(oldest));
    return changed(
      tx
        .with(next)
        .update(events)
        .set({ position: sql`${next.place}` })
        .from(next)
        .where(and(eq(events.id, next.id), anyOf(events.id, tx.select({ id: next.id }).from(next)))),
    );
  };
  while ((await context.db.tenant(tenantId, placeSome)) === PLACED_AT_ONCE);
}

/** Keeps the backlog short where nobody reads the log, so that a first reader does not wait for all of it. */
export async function placeAllEvents(context: Context): Promise<void> {
  const tenantIds = await context.db.system((tx) =>
    valuesOf(tx.selectDistinct({ id: events.tenant_id }).from(events).where(isNull(events.position))),
  );
  for (const tenantId of tenantIds) await placeEvents(context, tenantId);
}

function typePatterns(types: string[]): string[] {
  return types.map((type) => type.replaceAll("_", "\\_").replace(/\*$/, "%"));
}

export async function readEvents(context: Context, tenantId: string, request: EventRequest): Promise<EventPage> {
  await placeEvents(context, tenantId);
  return context.db.tenant(tenantId, async (tx) => {
    const { end } = await one(tx.select({ end: LAST_POSITION }).from(events));
    const after = request.after === "latest" ? end : request.after;
    if (after > end) {
      const message = `The log ends at ${end}, before the cursor ${after}. If the database was restored from a backup, read it again from the start.`;
      throw new LarderError("CURSOR_PAST_END", message, { status: 409 });
    }
    const isWanted = sql`${events.type} like any(${list(typePatterns(request.types ?? ["*"]))})`;
    const data = await tx
      .select({
        ...columnsFor(eventView.omit({ cursor: true }), events),
        cursor: sql<string>`${events.position}::text`.as("cursor"),
      })
      .from(events)
      .where(and(gt(events.position, after), lte(events.position, end), isWanted))
      .orderBy(events.position)
      .limit(request.limit);
    const resume_cursor = data[request.limit - 1]?.cursor ?? String(end);
    return { data, next_cursor: data.length > 0 ? resume_cursor : null, resume_cursor };
  });
}

/** As `readEvents`, but an empty page is held back until there is an event or `until` aborts. */
export async function awaitEvents(
  context: Context,
  tenantId: string,
  request: EventRequest,
  until: AbortSignal,
): Promise<EventPage> {
  let wake = (): void => {};
  const stopListening = onNotified(context, eventsTopic(tenantId), () => wake());
  until.addEventListener("abort", () => wake());
  try {
    for (let { after } = request; ; ) {
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const page = await readEvents(context, tenantId, { ...request, after });
      if (page.data.length === 0 && !until.aborted) await woken;
      if (page.data.length > 0 || until.aborted) return page;
      after = Number(page.resume_cursor);
    }
  } finally {
    stopListening();
  }
}
