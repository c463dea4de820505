import { z } from "zod";
import { requireScope } from "../../../shared/access/principal.ts";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { itemConditions } from "../../../shared/platform/db/json/item-conditions.ts";
import { configRequest, ocrLanguages } from "../../../shared/platform/db/json/run-config.ts";
import { ASSET_MODES, DECISIONS, ITEM_STAGES, ITEM_STATUSES } from "../../../shared/platform/db/vocabulary.ts";
import { itemView, viewItem } from "../../../shared/record/items/item-view.ts";
import { listItems } from "../../../shared/record/items/list-items.ts";
import { passagesView, searchPassages } from "../../../shared/record/passages/search-passages.ts";
import { bookmark } from "../../../shared/record/pipeline/bookmarks.ts";
import { retryItem } from "../../../shared/record/pipeline/retry.ts";
import { reviewItem } from "../../../shared/record/pipeline/review.ts";
import { MAX_URLS, submitUrls } from "../../../shared/record/pipeline/submit-urls.ts";
import { MAX_QUERY_LENGTH } from "../../../shared/record/search/parts.ts";
import { hitView, searchItems } from "../../../shared/record/search/search-items.ts";
import { approveWhenCaptured } from "../../../shared/review/approve-unseen.ts";
import { parseInput } from "../problems.ts";
import { route } from "../route.ts";
import { lifetime, pageOf, pageQuery, queryFlag } from "../schemas.ts";

const searchQuery = z.object({
  q: z.string().trim().max(MAX_QUERY_LENGTH).optional().describe('Words, "phrases", -excluded, prefix* and OR.'),
  status: z.enum(ITEM_STATUSES).optional(),
  stage: z.enum(ITEM_STAGES).optional(),
  ...itemConditions.shape,
  has_update: queryFlag.optional(),
  expiring: queryFlag.optional().describe("Unreviewed items that lose their bytes within 14 days."),
});

export const itemRoutes = [
  route({
    method: "POST",
    path: "/items",
    summary: "Add URLs. One that is already known is not fetched again.",
    access: "ingest",
    body: z.strictObject({
      urls: z
        .array(z.string())
        .min(1)
        .max(MAX_URLS, `a request takes ${MAX_URLS} URLs at most; send the rest in another`),
      bookmarks: z.array(bookmark).max(MAX_URLS).optional().describe("What a bookmark export says of the URLs."),
      interpret: z.boolean().optional(),
      approve: z.boolean().optional().describe('Approve each once it is captured. Needs the scope "review" too.'),
      interpretation_config: configRequest.optional(),
      oversize: z.enum(["partial", "none"]).optional(),
      ocr_languages: ocrLanguages.optional(),
      render: z.boolean().optional(),
      assets: z.enum(ASSET_MODES).optional().describe("Which of a page's assets to keep, in place of LARDER_ASSETS."),
      refetch_every: lifetime.optional(),
      content_license: z.string().max(500).optional(),
    }),
    status: 202,
    response: z.object({ data: z.array(z.object({ id: z.uuid(), url: z.string(), created: z.boolean() })) }),
    async handle({
      context,
      tenant,
      principal,
      body: { urls, bookmarks, approve, content_license, refetch_every, ...rest },
    }) {
      if (approve) requireScope(principal, "review");
      const how = { ...rest, contentLicense: content_license, refetch_every_ms: refetch_every };
      return tenant(async (tx) => {
        const data = await submitUrls(tx, context.config, principal.actor, urls, how, bookmarks);
        const ids = data.map(({ id }) => id);
        if (approve) await approveWhenCaptured(tx, context.config, principal.actor, ids);
        return { data };
      });
    },
  }),
  route({
    method: "GET",
    path: "/items",
    summary: "List items, newest first, or search them, best first.",
    access: "read",
    query: pageQuery.extend({
      ...searchQuery.shape,
      cursor: z.string().optional(),
      deleted: queryFlag.optional(),
      id_ending: z
        .string()
        .regex(/^[0-9a-f-]{4,36}$/i, "expected the last 4 or more characters of an id")
        .optional(),
      sort: z.enum(["added", "published"]).optional().describe("Newest first by this date. Not with `q`."),
      fold: queryFlag.optional().describe("List only the earliest of each story's copies. A search lists all."),
    }),
    response: pageOf(hitView),
    handle({ context, tenant, principal, query }) {
      if (query.q && query.sort) {
        const message = "A search is ordered by relevance. Leave out sort, or narrow it with published_since.";
        throw new LarderError("INVALID_REQUEST", message, { status: 400 });
      }
      if (query.q) return searchItems(context, principal.tenantId, query.q, query, query);
      const page = parseInput(pageQuery, query, "query");
      return tenant((tx) => listItems(tx, query, page), { snapshot: true });
    },
  }),
  route({
    method: "GET",
    path: "/passages",
    summary: "Find the passages that best answer a query: by its words, and by its meaning where there are embeddings.",
    access: "read",
    query: searchQuery.extend({ limit: z.coerce.number().int().min(1).max(50).default(10) }),
    response: passagesView,
    handle: ({ context, principal, query: { q = "", limit, ...filter } }) =>
      searchPassages(context, principal.tenantId, q, filter, limit),
  }),
  route({
    method: "GET",
    path: "/items/{id}",
    summary: "Get an item.",
    access: "read",
    response: itemView,
    handle: ({ tenant, params }) => tenant((tx) => viewItem(tx, params.id), { snapshot: true }),
  }),
  route({
    method: "POST",
    path: "/items/{id}/review",
    summary: "Approve, reject, publish or reopen an item.",
    access: "review",
    body: z.strictObject({
      decision: z.enum(DECISIONS),
      note: z.string().max(10_000).optional(),
      version: z.int().optional().describe("The item's version as it was seen. A newer one refuses the decision."),
    }),
    response: itemView,
    handle: ({ context, tenant, principal, params, body }) =>
      tenant(async (tx) => {
        await reviewItem(tx, context.config, principal.actor, params.id, body);
        return viewItem(tx, params.id);
      }),
  }),
  route({
    method: "POST",
    path: "/items/{id}/retry",
    summary: "Drive a failed, skipped or waiting item again.",
    access: "ingest",
    status: 202,
    response: z.object({ id: z.uuid(), stage: z.enum(ITEM_STAGES) }),
    handle: ({ context, tenant, params }) =>
      tenant(async (tx) => {
        await retryItem(tx, context.config, params.id);
        return { id: params.id, stage: (await viewItem(tx, params.id)).stage };
      }),
  }),
];
