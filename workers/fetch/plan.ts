import { findBlocked } from "../../shared/platform/blocklist.ts";
import type { CaptureRow, ItemRow } from "../../shared/platform/db/schema/items.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import type { NextStep } from "../../shared/platform/queue/record-steps.ts";
import type { Step } from "../../shared/platform/queue/step.ts";

const SHORTEST_SCHEDULE_MS = 1000;

export type HeldCapture = CaptureRow & { source_id: string };

/** What is known of an item before it is fetched. */
export interface Plan extends Pick<ItemRow, "id" | "options" | "status" | "deleted_at" | "released_at"> {
  url: string;
  blocked: boolean;
  held: HeldCapture | null;
}

/** SQL for the newest capture of the item `i`, if its bytes are held whole and sound. Only then may a 304 stand for them. */
export const HELD_CAPTURE = `(
  select to_json(c) from captures c join sources s on s.id = c.source_id join blobs b on b.id = s.blob_id
  where c.id = i.latest_capture_id and i.released_at is null and i.latest_source_id = s.id
    and s.raw_store_mode = 'full' and b.status = 'uploaded' and coalesce(b.integrity, 'valid') = 'valid')`;

export async function readPlans(tx: Tx, steps: Step[]): Promise<Map<string, Plan>> {
  const items = await tx.rows<Plan & { url_hash: string }>(
    `select id, url, url_hash, options, status, deleted_at, released_at, ${HELD_CAPTURE} as held
     from items i where id = any($1) and url is not null`,
    [steps.map((step) => step.subject_id)],
  );
  const blocked = await findBlocked(
    tx,
    items.map((item) => item.url_hash),
  );
  return new Map(items.map((item) => [item.id, { ...item, blocked: blocked.has(item.url_hash) }]));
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
