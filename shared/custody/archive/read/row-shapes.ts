import { z } from "zod";
import { resolveWebUrl, urlIdentity } from "../../../base/urls/identity.ts";
import { feedSettings } from "../../../discovery/settings.ts";
import { byteaLiteral } from "../../../platform/db/bulk.ts";
import { sha256 } from "../../../platform/db/ids.ts";
import { ruleActions, ruleConditions } from "../../../platform/db/json/rule.ts";
import { configRequest } from "../../../platform/db/json/run-config.ts";
import { ASSET_MODES, MERGE_STRATEGIES, OBSERVATION_OPERATIONS, RUN_REASONS } from "../../../platform/db/vocabulary.ts";
import { parseDigest } from "../digests.ts";
import type { Table } from "../tables.ts";

export type Row = Record<string, unknown>;

const object = z.record(z.string(), z.unknown());
const reason = z.looseObject({ code: z.string(), message: z.string() }).nullish();
const amount = z.int().min(0);
const webUrl = z.string().refine((text) => resolveWebUrl(text) !== null, "expected an http or https URL");
/** It becomes a header of downloads. */
const mime = z.string().regex(/^[\x20-\x7e]+$/, "expected a media type");
const digest = z.string().refine(parseDigest, "expected 64 hex digits, plain or after sha256: or blake3:");
const sha256Hex = digest
  .refine((text) => parseDigest(text)?.algorithm !== "blake3", "expected a SHA-256, as no file is there to rehash")
  .transform((text) => parseDigest(text)?.hex);
const time = z.iso.datetime({ offset: true }).nullish();
const runConfig = z.looseObject({ extractor_type: z.enum(["rule_based", "model"]) });

/** What Postgres does not check, and later code relies on. */
const SHAPES: Record<string, Record<string, z.ZodType>> = {
  blobs: { hash: digest, size: amount, mime, path: z.string() },
  entity_schemas: {
    json_schema: object,
    identity_fields: z.array(z.string()),
    merge_strategies: z.record(z.string(), z.enum(MERGE_STRATEGIES)),
  },
  robots_exceptions: { url_prefix: webUrl },
  feeds: {
    url: webUrl,
    url_hash: sha256Hex,
    found_urls: z.array(webUrl).nullish(),
    settings: feedSettings.optional(),
    error: reason,
    last_poll: object.nullish(),
  },
  rules: { conditions: ruleConditions, actions: ruleActions },
  sources: {
    content_hash: digest.transform((text) => text.toLowerCase().replace("sha256:", "")),
    mime,
    byte_size: amount,
    thumbnail_status: z.enum(["pending", "done", "failed"]).nullish(),
    scan_status: z.enum(["pending", "clean", "infected", "released"]).nullish(),
    preview: object.nullish(),
    run_error: reason,
  },
  items: {
    url: webUrl.nullish(),
    url_hash: sha256Hex.nullish(),
    final_url_hash: sha256Hex.nullish(),
    error: reason,
    priority: z.int().min(0).max(2),
    fields: object.optional(),
    options: z
      .looseObject({
        interpretation_config: configRequest.optional(),
        refetch_every_ms: amount.optional(),
        assets: z.enum(ASSET_MODES).optional(),
        entry: z.looseObject({ hash: sha256Hex, key: z.string(), text_bytes: amount }).optional(),
      })
      .optional(),
  },
  captures: { assets: z.enum(ASSET_MODES).nullish() },
  assets: { url: webUrl, url_hash: sha256Hex, error: reason },
  backfills: { filter: object, interpretation_config: runConfig, waiting: reason },
  runs: {
    reason: z.enum(RUN_REASONS),
    interpretation_config: runConfig,
    error: reason,
    fields: object.nullish(),
    evidence: object.nullish(),
    details: object.nullish(),
  },
  backfill_entries: { reason, replaced_error: reason },
  artifacts: {
    mime,
    size: amount,
    inline: z
      .base64()
      .transform((text) => byteaLiteral(Buffer.from(text, "base64")))
      .nullish(),
  },
  observations: {
    operation: z.enum(OBSERVATION_OPERATIONS).optional(),
    properties: object,
    evidence: object.nullish(),
  },
  events: { type: z.string().regex(/^[\w.]+$/), data: object.optional() },
  audit_log: { details: object.optional() },
  takedowns: { content_hash: sha256Hex.nullish(), item_ids: z.array(z.guid()), content_hashes: z.array(sha256Hex) },
  blocks: { kind: z.enum(["content", "url"]), hash: sha256Hex },
};

/** Their schemas only check: the values go on exactly as they were exported. */
const REWRITTEN = new Set(["url_hash", "content_hash", "content_hashes", "hash", "inline"]);

/** Checks a row and gives it as it is staged. A key that is not one of the table's columns is refused. */
export function rowReader(table: Table): (row: unknown) => Row {
  const anyValue = (column: string): z.ZodType => (/_(at|since)$/.test(column) ? time : z.unknown().optional());
  const schema = z.strictObject({
    ...Object.fromEntries(table.columns.map((column) => [column, anyValue(column)])),
    ...SHAPES[table.name],
  });
  return (given) => {
    const rewritten = Object.entries(schema.parse(given)).filter(([column]) => REWRITTEN.has(column));
    const row: Row = { ...(given as Row), ...Object.fromEntries(rewritten) };
    if (table.name === "items") row.address_hash = addressHash(row.url);
    if (table.name === "captures") row.address_hash = addressHash(row.final_url);
    return row;
  };
}

/** Worked out here, so that a block holds whatever hash the archive states. */
function addressHash(text: unknown): string | null {
  const url = typeof text === "string" ? resolveWebUrl(text) : null;
  return url && sha256(urlIdentity(url));
}
