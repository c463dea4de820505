export const BACKFILL_STATUSES = ["running", "completed", "promoted", "rolled_back", "cancelled"] as const;
export type BackfillStatus = (typeof BACKFILL_STATUSES)[number];

/** `held` is outside the sample. `opened` has a run, in any status; `promoted` has made it the source's current one. */
export const ENTRY_STATES = ["held", "waiting", "skipped", "opened", "promoted"] as const;
