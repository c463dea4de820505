import { z } from "zod";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { backfillFilter } from "../../../shared/platform/db/json/backfill-filter.ts";
import { configRequest } from "../../../shared/platform/db/json/run-config.ts";
import type { Tx } from "../../../shared/platform/db/transaction.ts";
import { backfillDiff, diffBackfill, OUTCOMES } from "../../../shared/review/backfills/backfill-diff.ts";
import {
  type BackfillView,
  backfillView,
  listBackfills,
  viewBackfill,
} from "../../../shared/review/backfills/backfill-view.ts";
import { cancelBackfill, resumeBackfill, startBackfill } from "../../../shared/review/backfills/lifecycle.ts";
import { promoteBackfill, rollBackBackfill } from "../../../shared/review/backfills/promotion.ts";
import { backfillScore, scoreBackfill } from "../../../shared/review/backfills/score.ts";
import { type Call, route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

/** `change` says whether it did anything. */
function audited(call: Call<"{id}">, action: string, change: (tx: Tx) => Promise<boolean>): Promise<BackfillView> {
  return call.tenant(async (tx) => {
    if (await change(tx)) await recordAudit(tx, call.principal.actor, [{ action, subjectId: call.params.id }]);
    return viewBackfill(tx, call.params.id);
  });
}

export const backfillRoutes = [
  route({
    method: "POST",
    path: "/backfills",
    summary: "Reinterpret many sources. Nothing changes for readers until it is promoted.",
    access: "manage",
    body: z.strictObject({
      filter: backfillFilter.optional(),
      interpretation_config: configRequest,
      sample: z.int32().min(1).optional().describe("Run only this many, chosen at random, until it is resumed."),
    }),
    status: 202,
    response: backfillView,
    handle: ({ context, tenant, principal, body }) =>
      tenant(async (tx) => {
        const id = await startBackfill(tx, context.config, body);
        await recordAudit(tx, principal.actor, [{ action: "backfill.started", subjectId: id }]);
        return viewBackfill(tx, id);
      }),
  }),
  route({
    method: "GET",
    path: "/backfills",
    summary: "List backfills, newest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(backfillView),
    handle: ({ tenant, query }) => tenant((tx) => listBackfills(tx, query), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/backfills/{id}",
    summary: "Get a backfill's progress, cost and projected cost.",
    access: "read",
    response: backfillView,
    handle: ({ tenant, params }) => tenant((tx) => viewBackfill(tx, params.id), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/backfills/{id}/diff",
    summary: "What a backfill changes, source by source and field by field.",
    access: "read",
    query: pageQuery.extend({ outcome: z.enum(OUTCOMES).optional() }),
    response: backfillDiff,
    handle: ({ tenant, params, query }) => tenant((tx) => diffBackfill(tx, params.id, query), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/backfills/{id}/score",
    summary: "How often the old and the new runs agree with reviewers' corrections and approvals, field by field.",
    access: "read",
    response: backfillScore,
    handle: ({ tenant, params }) => tenant((tx) => scoreBackfill(tx, params.id), { snapshot: true }),
  }),
  route({
    method: "POST",
    path: "/backfills/{id}/promote",
    summary: "Make a completed backfill's runs current. Approved and published items stay pinned.",
    access: "manage",
    response: backfillView,
    handle: (call) =>
      audited(call, "backfill.promoted", (tx) => promoteBackfill(tx, call.context.config, call.params.id)),
  }),
  route({
    method: "POST",
    path: "/backfills/{id}/rollback",
    summary: "Restore the runs that a promoted backfill replaced.",
    access: "manage",
    response: backfillView,
    handle: (call) =>
      audited(call, "backfill.rolled_back", (tx) => rollBackBackfill(tx, call.context.config, call.params.id)),
  }),
  route({
    method: "POST",
    path: "/backfills/{id}/cancel",
    summary: "Stop a running backfill. Its finished runs are kept for a resume.",
    access: "manage",
    response: backfillView,
    handle: (call) =>
      audited(call, "backfill.cancelled", (tx) => cancelBackfill(tx, call.context.config, call.params.id)),
  }),
  route({
    method: "POST",
    path: "/backfills/{id}/resume",
    summary: "Run the rest after a sample, or carry on after a cancel.",
    access: "manage",
    body: z.strictObject({
      retry_failed: z.boolean().default(false).describe("Also try failed and skipped sources again."),
    }),
    response: backfillView,
    handle: (call) =>
      audited(call, "backfill.resumed", (tx) => resumeBackfill(tx, call.params.id, call.body.retry_failed)),
  }),
];
