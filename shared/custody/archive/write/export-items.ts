import type { SQL } from "drizzle-orm";
import { and, gt, isNull } from "drizzle-orm";
import { codeOf } from "../../../base/errors/larder-error.ts";
import type { Context } from "../../../platform/context/context.ts";
import { NIL_ID } from "../../../platform/db/ids.ts";
import { items } from "../../../platform/db/schema/items.ts";
import { anyOf, isDistinct, jsonText } from "../../../platform/db/sql.ts";
import type { ItemStatus } from "../../../platform/db/vocabulary.ts";
import { findArtifact, readArtifact } from "../../../record/artifacts/read.ts";
import { type ItemView, viewItems } from "../../../record/items/item-view.ts";
import { withoutCredentials } from "../credentials.ts";
import { jsonLine } from "../lines.ts";

export interface ItemsExport {
  format: "jsonl" | "csv";
  statuses: ItemStatus[];
  text: boolean;
}

const PAGE = 200;

const COLUMNS: Record<string, (item: ItemView) => unknown> = {
  id: (item) => item.id,
  status: (item) => item.status,
  url: (item) => item.url,
  original_filename: (item) => item.original_filename,
  title: (item) => item.fields.title,
  author: (item) => item.fields.author,
  published_at: (item) => item.fields.published_at,
  language: (item) => item.fields.language,
  summary: (item) => item.fields.summary,
  tags: (item) => item.fields.tags.join("; "),
  content_license: (item) => item.content_license,
  reviewed_at: (item) => item.reviewed_at,
  review_note: (item) => item.review_note,
  fetched_at: (item) => item.capture?.fetched_at,
  mime: (item) => item.source?.mime,
  content_hash: (item) => item.source?.content_hash,
  run_id: (item) => item.run?.id,
  other_fields: ({ fields }) => {
    const others = Object.entries(fields).filter(([name]) => !Object.hasOwn(COLUMNS, name));
    return others.length > 0 ? JSON.stringify(Object.fromEntries(others)) : null;
  },
};

/** Items as consumers see them, so an approved one with the version that was approved. Oldest first. */
export async function* exportItems(context: Context, tenantId: string, how: ItemsExport): AsyncGenerator<Buffer> {
  // Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
  if (how.format === "csv")
    yield Buffer.from(`\ufeff${csvLine([...Object.keys(COLUMNS), ...(how.text ? ["text"] : [])])}`);
  for (let after: string | undefined = NIL_ID; after !== undefined; ) {
    const isNext: SQL | undefined = and(
      anyOf(items.status, how.statuses),
      gt(items.id, after),
      isNull(items.deleted_at),
      isDistinct(jsonText(items.error, "code"), "TAKEN_DOWN"),
    );
    const page: ItemView[] = await context.db.tenant(
      tenantId,
      async (tx) => viewItems(tx, await tx.select().from(items).where(isNext).orderBy(items.id).limit(PAGE)),
      { snapshot: true },
    );
    for (const item of page.map(shareable)) {
      const more = how.text ? { text: await textOf(context, tenantId, item) } : {};
      const cells = (): unknown[] => [...Object.values(COLUMNS).map((cell) => cell(item)), ...Object.values(more)];
      yield Buffer.from(how.format === "csv" ? csvLine(cells()) : jsonLine({ ...item, ...more }));
    }
    after = page.at(-1)?.id;
  }
}

function shareable(item: ItemView): ItemView {
  const capture = item.capture && { ...item.capture, final_url: withoutCredentials(item.capture.final_url) };
  return { ...item, url: withoutCredentials(item.url), capture };
}

async function textOf(context: Context, tenantId: string, { run, released_at }: ItemView): Promise<string | null> {
  if (run === null || released_at !== null) return null;
  const artifact = await context.db
    .tenant(tenantId, (tx) => findArtifact(tx, { run_id: run.id }, "text"))
    .catch((error) => (codeOf(error) === "BYTES_GONE" ? undefined : Promise.reject(error)));
  return artifact ? (await readArtifact(context, artifact)).toString() : null;
}

function csvLine(cells: unknown[]): string {
  return `${cells.map(csvCell).join(",")}\r\n`;
}

/** A spreadsheet would run a cell that starts like a formula, and a terminal would obey control characters. */
function csvCell(value: unknown): string {
  const given = typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
  const text = given.replace(/[^\P{Cc}\t\r\n]/gu, "\ufffd");
  const inert = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/.test(text) ? `'${text}` : text;
  return /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
