import { z } from "zod";

/** Every kind of step, with what its `subject_id` names. Each kind has a BullMQ queue. */
export const STEP_KINDS = {
  discover: "feed",
  /** Or an asset's URL, as `assets.fetch_id`. */
  fetch: "item",
  "store-raw": "spool file",
  "upload-retry": "spool file",
  scan: "source",
  interpret: "run",
  /** An item, or a tenant whose items are indexed again after an upgrade. */
  index: "item",
  rules: "item",
  unpack: "item",
  assets: "capture",
  /** Captures the feed's entry, for an item whose page falls short of it. */
  "feed-entry": "item",
  backfill: "backfill",
  thumbnail: "source",
  /** A timed job, or a tenant with blobs to remove. */
  gc: "chore",
  deliver: "delivery",
} as const;

export type StepKind = keyof typeof STEP_KINDS;

/** Interpret steps for anything but small text, so that OCR or a file that hangs its parser holds up no web page. */
export const FILES_QUEUE = "interpret-files";

/** Where an interpret step goes once its source is parsed, so that waiting for a model holds up no rule-based run. */
export const MODEL_QUEUE = "interpret-model";

/** Lower goes first. Within a priority, tenants take turns. */
export const PRIORITY = { interactive: 0, bulk: 1, backfill: 2, assets: 3 } as const;

/** Only the machine that holds a spool file can store it, so those steps have a queue for each spool. */
export function isSpoolBound(kind: StepKind): boolean {
  return STEP_KINDS[kind] === "spool file";
}

export function queueName(kind: StepKind, spoolId?: string): string {
  return isSpoolBound(kind) ? `${kind}-${spoolId}` : kind;
}

/** Every queue, given the spools that there are. */
export function allQueues(spoolIds: string[]): { kind: StepKind; queue: string }[] {
  return (Object.keys(STEP_KINDS) as StepKind[]).flatMap((kind) => {
    const own = isSpoolBound(kind) ? spoolIds.map((id) => queueName(kind, id)) : [kind];
    return [...own, ...(kind === "interpret" ? [FILES_QUEUE, MODEL_QUEUE] : [])].map((queue) => ({ kind, queue }));
  });
}

export function wakeTopic(queue: string): string {
  return `steps:${queue}`;
}

/** Jobs carry ids only. They outlive the code that added them, so a worker checks them before use. */
export const jobPayload = z.object({ step_ids: z.array(z.guid()) });
