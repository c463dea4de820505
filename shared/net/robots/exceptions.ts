import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { recordAudit } from "../../platform/audit.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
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

const COLUMNS = Object.keys(exceptionView.shape).join(", ");

export async function addException(
  tx: Tx,
  actor: string,
  request: z.infer<typeof exceptionRequest>,
): Promise<ExceptionView> {
  // The path has at least its "/", so a prefix never reaches into a longer host name.
  const url = parseWebUrl(request.url_prefix);
  const added = await tx.one<ExceptionView>(
    `insert into robots_exceptions (id, url_prefix, reason, actor) values ($1, $2, $3, $4) returning ${COLUMNS}`,
    [newId(), url.origin + pathOf(url), request.reason, actor],
  );
  return announced(tx, actor, "robots_exception.added", added);
}

export async function listExceptions(tx: Tx, { limit, cursor }: PageRequest): Promise<Page<ExceptionView>> {
  const sql = `select ${COLUMNS} from robots_exceptions where $2::uuid is null or id < $2 order by id desc limit $1`;
  return toPage(await tx.rows<ExceptionView>(sql, [limit + 1, cursor]), limit);
}

export async function removeException(tx: Tx, actor: string, id: string): Promise<ExceptionView> {
  const removed = await tx.row<ExceptionView>(`delete from robots_exceptions where id = $1 returning ${COLUMNS}`, [id]);
  if (!removed) throw notFound("robots exception", id);
  return announced(tx, actor, "robots_exception.removed", removed);
}

async function announced(tx: Tx, actor: string, action: string, changed: ExceptionView): Promise<ExceptionView> {
  const { id, url_prefix, reason } = changed;
  await recordAudit(tx, actor, [{ action, subjectId: id, details: { url_prefix, reason } }]);
  await announceAccessChange(tx);
  return changed;
}
