import { z } from "zod";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { parseWebUrl } from "../../../shared/base/urls/identity.ts";
import { feedView, listFeeds, viewFeed } from "../../../shared/discovery/feed-view.ts";
import { addFeed, changeFeed, removeFeed, requestPoll } from "../../../shared/discovery/manage-feeds.ts";
import { previewOf, previewView } from "../../../shared/discovery/preview.ts";
import { checkSelectors, feedSettings } from "../../../shared/discovery/settings.ts";
import { checkConfigRequest } from "../../../shared/record/runs/run-config.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const PREVIEW_TIMEOUT_MS = 60_000;

export const feedRoutes = [
  route({
    method: "POST",
    path: "/feeds",
    summary: "Add a feed, sitemap, listing or home page, and poll it at once. A known URL gives its feed.",
    access: "ingest",
    body: z.strictObject({ url: z.string(), ...feedSettings.shape }),
    status: 201,
    response: feedView.extend({ created: z.boolean() }),
    async handle({ context, tenant, principal, body: { url, ...settings } }) {
      await checkSelectors(settings);
      return tenant(async (tx) => {
        await checkConfigRequest(tx, context.config, settings.interpretation_config ?? undefined);
        const { id, created } = await addFeed(tx, context.config, principal.actor, url, settings);
        return { ...(await viewFeed(tx, id)), created };
      });
    },
  }),
  route({
    method: "POST",
    path: "/feeds/preview",
    summary: "Show what a feed with these settings would take from its first document. Nothing is added.",
    access: "ingest",
    body: z.strictObject({
      url: z.string(),
      find: z.boolean().default(true).describe("From a page, go on to its feed or sitemap."),
      ...feedSettings.shape,
    }),
    response: previewView.extend({
      url: z.string().describe("Where the entries were read."),
      is_feed: z.boolean().describe("The URL given is itself a feed or sitemap, and not a page."),
    }),
    async handle({ context, principal, body: { url, find, ...settings } }) {
      await checkSelectors(settings);
      const { findFeed } = await import("../../../shared/discovery/find-feed.ts");
      const signal = AbortSignal.timeout(PREVIEW_TIMEOUT_MS);
      const reader = { context, tenantId: principal.tenantId, feedUrl: parseWebUrl(url).href, settings, signal };
      const { fetched, document, foundUrls } = await findFeed(reader, find).catch((error) => {
        if (signal.aborted)
          throw new LarderError(
            "TIMEOUT",
            `It was not read within ${PREVIEW_TIMEOUT_MS / 1000} s. Add it, and see its health.`,
          );
        // The other site's failure is not this server's.
        throw error instanceof LarderError ? new LarderError(error.code, error.message) : error;
      });
      const is_feed = foundUrls === null && document.kind !== "listing";
      return { url: fetched.finalUrl, is_feed, ...previewOf(document, settings) };
    },
  }),
  route({
    method: "GET",
    path: "/feeds",
    summary: "List feeds with their health, newest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(feedView),
    handle: ({ tenant, query }) => tenant((tx) => listFeeds(tx, query)),
  }),
  route({
    method: "GET",
    path: "/feeds/{id}",
    summary: "Get a feed with its health.",
    access: "read",
    response: feedView,
    handle: ({ tenant, params }) => tenant((tx) => viewFeed(tx, params.id)),
  }),
  route({
    method: "PATCH",
    path: "/feeds/{id}",
    summary: "Change, pause or resume a feed. Null restores a setting's default.",
    access: "manage",
    body: z.strictObject({ url: z.string().optional(), paused: z.boolean().optional(), ...feedSettings.shape }),
    response: feedView,
    async handle({ context, tenant, principal, params, body }) {
      await checkSelectors(body);
      return tenant(async (tx) => {
        await checkConfigRequest(tx, context.config, body.interpretation_config ?? undefined);
        await changeFeed(tx, context.config, principal.actor, params.id, body);
        return viewFeed(tx, params.id);
      });
    },
  }),
  route({
    method: "DELETE",
    path: "/feeds/{id}",
    summary: "Remove a feed. Its items stay.",
    access: "manage",
    response: z.object({ id: z.uuid() }),
    async handle({ tenant, principal, params }) {
      await tenant((tx) => removeFeed(tx, principal.actor, params.id));
      return { id: params.id };
    },
  }),
  route({
    method: "POST",
    path: "/feeds/{id}/poll",
    summary: "Poll a feed now. A poll that is already due or under way counts as this one.",
    access: "ingest",
    status: 202,
    response: feedView,
    handle: ({ tenant, params }) =>
      tenant(async (tx) => {
        await requestPoll(tx, params.id);
        return viewFeed(tx, params.id);
      }),
  }),
];
