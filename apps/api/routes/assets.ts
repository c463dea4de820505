import { assetView, getAsset, listAssets, mimeOfAsset } from "../../../shared/record/assets/asset-view.ts";
import { assertHoldsBytes } from "../../../shared/record/items/content.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import { originalBlob } from "../../../shared/record/sources/original.ts";
import { sendBlob } from "../download.ts";
import { route } from "../route.ts";
import { pageOf } from "../schemas.ts";

export const assetRoutes = [
  route({
    method: "GET",
    path: "/items/{id}/assets",
    summary: "List the style sheets, pictures, fonts, later pages and documents that are kept with an item's page.",
    access: "read",
    response: pageOf(assetView),
    handle: async ({ tenant, params }) => ({
      data: await tenant((tx) => listAssets(tx, params.id), { snapshot: true }),
      next_cursor: null,
    }),
  }),
  route({
    method: "GET",
    path: "/items/{id}/assets/{asset_id}/file",
    summary: "Download an asset's exact bytes. Supports Range.",
    access: "read",
    response: { mime: "*/*" },
    async handle(call) {
      const { blob, mime } = await call.tenant(
        async (tx) => {
          assertHoldsBytes(await getItem(tx, call.params.id));
          const { asset, source } = await getAsset(tx, call.params.id, call.params.asset_id);
          return { blob: await originalBlob(tx, source), mime: mimeOfAsset(asset, source) };
        },
        { snapshot: true },
      );
      return sendBlob(call, blob, { mime });
    },
  }),
];
