import { eq } from "drizzle-orm";
import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { recordAudit } from "../../platform/audit.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { robots_exceptions } from "../../platform/db/schema/hosts.ts";
import { columnsFor, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { announceAccessChange } from "../hosts/site-access.ts";
import { pathOf } from "../http/transport.ts";

export const exceptionRequest = z.strictObject({
  url_prefix: z.string().describe("Covers the URLs of its origin that start with it."),
  reason: z.string().trim().min(1, "say why robots.txt may be set aside, such as who permitted it").max(2000),
});

export const exceptionView = z.object({
  id: z.uuid(),
  url_prefix: z.string(),
  reason: z.string(),
  actor: z.string(),
  created_at: z.iso.datetime(),
});
export type ExceptionView = z.infer<typeof exceptionView>;

const COLUMNS = columnsFor(exceptionView, robots_exceptions);

export async function addException(
  tx: Tx,
  actor: string,
  request: z.infer<typeof exceptionRequest>,
): Promise<ExceptionView> {
  // The path has at least its "/", so a prefix never reaches into a longer host name.
  const url = parseWebUrl(request.url_prefix);
  const added = await one(
    tx
      .insert(robots_exceptions)
      .values({ id: newId(), url_prefix: url.origin + pathOf(url), reason: request.reason, actor })
      .returning(COLUMNS),
  );
  return recordChange(tx, actor, "robots_exception.added", added);
}

export function listExceptions(tx: Tx, page: PageRequest): Promise<Page<ExceptionView>> {
  return readPage(tx.select(COLUMNS).from(robots_exceptions), robots_exceptions.id, page);
}

export async function removeException(tx: Tx, actor: string, id: string): Promise<ExceptionView> {
  const [removed] = await tx.delete(robots_exceptions).where(eq(robots_exceptions.id, id)).returning(COLUMNS);
  if (!removed) throw notFound("robots exception", id);
  return recordChange(tx, actor, "robots_exception.removed", removed);
}

async function recordChange(tx: Tx, actor: string, action: string, row: ExceptionView): Promise<ExceptionView> {
  const { id, url_prefix, reason } = row;
  await recordAudit(tx, actor, [{ action, subjectId: id, details: { url_prefix, reason } }]);
  await announceAccessChange(tx);
  return row;
}
