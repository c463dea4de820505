import { z } from "zod";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { actOnFailures } from "../../../shared/operations/act.ts";
import { FAILURE_STATES, failureGroup, groupFailures } from "../../../shared/operations/failures.ts";
import { overviewView, readOverview } from "../../../shared/operations/overview.ts";
import { readThroughput, throughputView } from "../../../shared/operations/throughput.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { THROUGHPUT_MINUTES } from "../../../shared/platform/metrics/throughput-history.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import { itemView, viewItem } from "../../../shared/record/items/item-view.ts";
import { cancelItems } from "../../../shared/record/pipeline/cancel.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const group = { state: z.enum(FAILURE_STATES).optional(), code: z.string().optional(), host: z.string().optional() };

export const operationRoutes = [
  route({
    method: "GET",
    path: "/operations",
    summary: "Each stage's depth, rate and oldest wait; the live workers; and what is being held back, and why.",
    access: "read",
    response: overviewView,
    handle: ({ context, tenant, principal }) =>
      tenant((tx) => readOverview(tx, context.config, principal.admin), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/operations/throughput",
    summary: "Steps that ended, by stage, over time.",
    access: "read",
    query: z.object({ minutes: z.coerce.number().int().min(1).max(THROUGHPUT_MINUTES).default(15) }),
    response: throughputView,
    handle: ({ tenant, query }) => tenant((tx) => readThroughput(tx, query.minutes)),
  }),
  route({
    method: "GET",
    path: "/operations/failures",
    summary: "Failed, skipped and retrying items, grouped by cause and host, the largest group first.",
    access: "read",
    query: pageQuery.extend({ ...group, cursor: z.coerce.number().int().min(0).default(0) }),
    response: pageOf(failureGroup),
    async handle({ tenant, query: { limit, cursor, ...filter } }) {
      const groups = await tenant((tx) => groupFailures(tx, filter, limit + 1, cursor));
      return { data: groups.slice(0, limit), next_cursor: groups.length > limit ? String(cursor + limit) : null };
    },
  }),
  ...(["retry", "cancel"] as const).map((action) =>
    route({
      method: "POST",
      path: `/operations/${action}` as const,
      summary: `${action === "retry" ? "Retry" : "Cancel"} every item of a group of failures. What is left out matches any.`,
      access: "ingest",
      body: z.strictObject({ ...group, host: group.host.nullable() }),
      response: z.object({ count: z.int() }),
      handle: async ({ context, principal, body }) => ({
        count: await actOnFailures(context, principal, action, body),
      }),
    }),
  ),
  route({
    method: "POST",
    path: "/items/{id}/cancel",
    summary: "Stop an item's fetch or run, or dismiss its failure. A retry takes it up again.",
    access: "ingest",
    response: itemView.pick({ id: true, stage: true, error: true }),
    handle: ({ context, tenant, principal, params }) =>
      tenant(async (tx) => {
        const item = await getItem(tx, params.id);
        if ((await cancelItems(tx, context.config, [item])) === 0 && item.error?.code !== "CANCELLED") {
          const message = `The item is ${item.stage}${item.error ? ` (${item.error.code})` : ""}. Only a fetch, a run or their failure can be cancelled; delete the item instead.`;
          throw new LarderError("NOT_CANCELLABLE", message, { status: 409 });
        }
        await recordAudit(tx, principal.actor, [{ action: "item.cancelled", subjectId: item.id }]);
        const { id, stage, error } = await viewItem(tx, item.id);
        return { id, stage, error };
      }),
  }),
];
