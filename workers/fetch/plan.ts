import { and, eq, isNotNull, isNull } from "drizzle-orm";
import { findBlocked } from "../../shared/platform/blocklist.ts";
import { blobs, sources } from "../../shared/platform/db/schema/blobs.ts";
import type { CaptureRow, ItemRow } from "../../shared/platform/db/schema/items.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { anyOf, coalesce, columnOfRow, jsonObject, scalar, subquery } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import type { NextStep } from "../../shared/platform/queue/record-steps.ts";
import type { Step } from "../../shared/platform/queue/step.ts";

const SHORTEST_SCHEDULE_MS = 1000;

export type HeldCapture = Pick<CaptureRow, "final_url" | "etag" | "last_modified" | "declared_type"> & {
  source_id: string;
};

/** What is known of an item before it is fetched. */
export interface Plan extends Pick<ItemRow, "id" | "options" | "interpret" | "status" | "deleted_at" | "released_at"> {
  url: string;
  blocked: boolean;
  held: HeldCapture | null;
  /** The address that answered for the capture that the item shows. */
  shown_url: string | null;
}

/** On `items`: the newest capture, if its bytes are held whole and sound. Only then may a 304 stand for them. */
const HELD_CAPTURE = scalar(
  subquery
    .select({
      held: jsonObject({
        source_id: sources.id,
        final_url: captures.final_url,
        etag: captures.etag,
        last_modified: captures.last_modified,
        declared_type: captures.declared_type,
      }),
    })
    .from(captures)
    .innerJoin(sources, eq(sources.id, captures.source_id))
    .innerJoin(blobs, eq(blobs.id, sources.blob_id))
    .where(
      and(
        eq(captures.id, items.latest_capture_id),
        isNull(items.released_at),
        eq(items.latest_source_id, sources.id),
        eq(sources.raw_store_mode, "full"),
        eq(blobs.status, "uploaded"),
        eq(coalesce(blobs.integrity, "valid"), "valid"),
      ),
    ),
);

export async function readPlans(tx: Tx, steps: Step[]): Promise<Map<string, Plan>> {
  const { id, url, url_hash, options, status, deleted_at, released_at } = items;
  const ids = steps.map((step) => step.subject_id);
  const rows = await tx
    .select({
      id,
      url,
      url_hash,
      options,
      interpret: items.interpret,
      status,
      deleted_at,
      released_at,
      held: HELD_CAPTURE,
      shown_url: columnOfRow(captures.final_url, items.capture_id),
    })
    .from(items)
    .where(anyOf(id, ids));
  const blocked = await findBlocked(
    tx,
    rows.flatMap((row) => row.url_hash ?? []),
  );
  const plans = rows.flatMap(({ url, url_hash, ...row }) =>
    url && url_hash ? { ...row, url, blocked: blocked.has(url_hash) } : [],
  );
  return new Map(plans.map((plan) => [plan.id, plan]));
}

export async function isStillHeld(tx: Tx, itemId: string): Promise<boolean> {
  return (await tx.$count(items, and(eq(items.id, itemId), isNotNull(HELD_CAPTURE)))) > 0;
}

/** A schedule rests while its item is rejected or deleted, and must not bring back one whose retention has ended. */
export function isWanted(plan: Plan, step: Step): boolean {
  return plan.deleted_at === null && !(step.scheduled && (plan.status === "rejected" || plan.released_at !== null));
}

export function nextRefetch(step: Step, { refetch_every_ms }: Plan["options"]): NextStep[] {
  if (refetch_every_ms === undefined) return [];
  const delayMs = Math.max(refetch_every_ms, SHORTEST_SCHEDULE_MS);
  const { subject_id: subjectId, lane } = step;
  return [{ kind: "fetch", subjectId, lane, priority: PRIORITY.bulk, delayMs, scheduled: true }];
}
