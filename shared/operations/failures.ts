import type { Column, SQL } from "drizzle-orm";
import { and, count, desc, eq, inArray, isNotNull, isNull, ne, not, sql } from "drizzle-orm";
import { unionAll } from "drizzle-orm/pg-core";
import { z } from "zod";
import { spool_files } from "../platform/db/schema/blobs.ts";
import { items } from "../platform/db/schema/items.ts";
import { runs } from "../platform/db/schema/runs.ts";
import { steps } from "../platform/db/schema/steps.ts";
import { coalesce, isDistinct, jsonText, scalar, valuesOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";

export const FAILURE_STATES = ["failed", "skipped", "retrying"] as const;

export const failureGroup = z.object({
  state: z.enum(FAILURE_STATES),
  code: z.string(),
  host: z.string().nullable().describe("Null for uploads."),
  count: z.int(),
  message: z.string().describe("The newest item's."),
  first_at: z.iso.datetime(),
  last_at: z.iso.datetime(),
  item_ids: z.array(z.uuid()).describe("The newest five."),
});
type FailureGroup = z.infer<typeof failureGroup>;

/** What is left out matches any. */
export interface FailureFilter {
  state?: FailureGroup["state"] | undefined;
  code?: string | undefined;
  host?: string | null | undefined;
}

/** Items that failed or were skipped. A takedown is not a failure. */
function stoppedItems(tx: Tx) {
  return tx
    .select(failureColumns(items.id, items.url, sql`${items.stage}`, items.error, items.stage_since))
    .from(items)
    .where(
      and(
        // This repeats the condition of the partial index.
        ne(items.stage, "ready"),
        inArray(items.stage, ["failed", "skipped"]),
        isNull(items.deleted_at),
        ne(jsonText(items.error, "code"), "TAKEN_DOWN"),
      ),
    );
}

/** Items whose fetch, storing or run has failed before, and waits to be tried again. */
function retryingItems(tx: Tx) {
  const { id, url, deleted_at, error } = items;
  const itemsWhere = (condition: SQL) => tx.select({ id, url, deleted_at, error }).from(items).where(condition);
  const sourceOfStep = coalesce(
    scalar(tx.select({ id: runs.source_id }).from(runs).where(eq(runs.id, steps.subject_id))),
    scalar(tx.select({ id: spool_files.source_id }).from(spool_files).where(eq(spool_files.id, steps.subject_id))),
  );
  const item = unionAll(itemsWhere(eq(id, steps.subject_id)), itemsWhere(eq(items.latest_source_id, sourceOfStep))).as(
    "item",
  );
  return tx
    .selectDistinctOn([item.id], failureColumns(item.id, item.url, sql`'retrying'`, steps.reason, steps.created_at))
    .from(steps)
    .crossJoinLateral(item)
    .where(and(isNotNull(steps.reason), eq(steps.state, "waiting"), isNull(item.deleted_at), isNull(item.error)));
}

function failureColumns(id: Column, url: Column, state: SQL<FailureGroup["state"]>, reason: Column, since: Column) {
  return {
    item_id: sql<string>`${id}`.as("item_id"),
    state: state.as("failure_state"),
    code: sql<string>`${reason} ->> 'code'`.as("code"),
    message: sql<string>`${reason} ->> 'message'`.as("message"),
    since: sql<string>`${since}`.as("since"),
    host: sql<string | null>`substring(${url} from '^[a-z]+://(?:[^/@]*@)?([^/?#]+)')`.as("host"),
  };
}

function failuresMatching(tx: Tx, { state, code, host }: FailureFilter) {
  const failures = unionAll(stoppedItems(tx), retryingItems(tx)).as("failures");
  const matches = and(
    state === undefined ? undefined : eq(failures.state, state),
    code === undefined ? undefined : eq(failures.code, code),
    host === undefined ? undefined : not(isDistinct(failures.host, host)),
  );
  return { failures, matches };
}

/** The largest groups first. */
export function groupFailures(tx: Tx, filter: FailureFilter, limit: number, offset: number): Promise<FailureGroup[]> {
  const { failures, matches } = failuresMatching(tx, filter);
  const { item_id, state, code, host, message, since } = failures;
  return tx
    .select({
      state,
      code,
      host,
      count: count(),
      first_at: sql<string>`min(${since})`,
      last_at: sql<string>`max(${since})`,
      message: sql<string>`(array_agg(${message} order by ${item_id} desc))[1]`,
      item_ids: sql<string[]>`(array_agg(${item_id}::text order by ${item_id} desc))[:5]`,
    })
    .from(failures)
    .where(matches)
    .groupBy(state, code, host)
    .orderBy(desc(count()), state, code, host)
    .limit(limit)
    .offset(offset);
}

export function failedItemIds(tx: Tx, filter: FailureFilter): Promise<string[]> {
  const { failures, matches } = failuresMatching(tx, filter);
  return valuesOf(tx.select({ id: failures.item_id }).from(failures).where(matches).orderBy(failures.item_id));
}
