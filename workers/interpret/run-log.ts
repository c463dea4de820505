import type { Step } from "../../shared/platform/queue/step.ts";

/** SQL for the oldest item whose newest bytes are this source. An attachment's source has none. */
export function itemOf(sourceId: string): string {
  return `(select id from items where latest_source_id = ${sourceId} order by created_at limit 1)`;
}

/** A step knows only its run, while an operator searches the log for an item. */
export function nameInLog(step: Step, sourceId: string, itemId: string | null): void {
  step.log = step.log.child({ source_id: sourceId, item_id: itemId ?? undefined });
}
