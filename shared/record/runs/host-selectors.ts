import { eq } from "drizzle-orm";
import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { parseHost } from "../../net/hosts/host-view.ts";
import { recordAudit } from "../../platform/audit.ts";
import { newId } from "../../platform/db/ids.ts";
import { selectorFields } from "../../platform/db/json/run-config.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { host_selectors } from "../../platform/db/schema/hosts.ts";
import { columnsFor, NOW, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { checkTextSelectors } from "./selectors.ts";

export const hostSelectorsRequest = z
  .strictObject({
    content_selector: selectorFields.content_selector.nullish(),
    drop_selectors: selectorFields.drop_selectors.default([]),
  })
  .refine((body) => body.content_selector || body.drop_selectors.length > 0, "give content_selector or drop_selectors");

export const hostSelectorsView = z.object({
  host: z.string(),
  content_selector: z.string().nullable(),
  drop_selectors: z.array(z.string()),
  updated_at: z.iso.datetime(),
});
export type HostSelectorsView = z.infer<typeof hostSelectorsView>;

const COLUMNS = columnsFor(hostSelectorsView, host_selectors);

export async function saveHostSelectors(
  tx: Tx,
  actor: string,
  host: string,
  request: z.infer<typeof hostSelectorsRequest>,
): Promise<HostSelectorsView> {
  await checkTextSelectors(request);
  const selectors = { content_selector: request.content_selector ?? null, drop_selectors: request.drop_selectors };
  const saved = await one(
    tx
      .insert(host_selectors)
      .values({ id: newId(), host: parseHost(host), ...selectors })
      .onConflictDoUpdate({
        target: [host_selectors.tenant_id, host_selectors.host],
        set: { ...selectors, updated_at: NOW },
      })
      .returning(COLUMNS),
  );
  await recordAudit(tx, actor, [{ action: "host_selectors.saved", details: { host: saved.host, ...selectors } }]);
  return saved;
}

export function listHostSelectors(tx: Tx, page: PageRequest): Promise<Page<HostSelectorsView>> {
  return readPage(tx.select(COLUMNS).from(host_selectors), host_selectors.host, page, { ascending: true });
}

export async function removeHostSelectors(tx: Tx, actor: string, host: string): Promise<HostSelectorsView> {
  const [removed] = await tx
    .delete(host_selectors)
    .where(eq(host_selectors.host, parseHost(host)))
    .returning(COLUMNS);
  if (!removed) throw notFound("set of selectors for the host", host);
  await recordAudit(tx, actor, [{ action: "host_selectors.removed", details: { host: removed.host } }]);
  return removed;
}
