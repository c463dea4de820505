import type { Column, SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, getTableName, inArray, isNotNull, isNull, like, ne, not, or, sql } from "drizzle-orm";
import { assets } from "../../platform/db/schema/assets.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { blocklist } from "../../platform/db/schema/blocklist.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { deliveries } from "../../platform/db/schema/events.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { fingerprints, passages } from "../../platform/db/schema/similarity.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { tallies, tenants } from "../../platform/db/schema/tenants.ts";
import { coalesce, hasRow, isDistinct, noneOf, scalar, subquery, total, truthOf } from "../../platform/db/sql.ts";
import { RUN_IS_ACTIVE } from "../../record/runs/run-view.ts";
import type { References } from "../../record/sources/references.ts";
import { isBlobFree, itemSourceTies, TIE } from "../../record/sources/references.ts";
import type { Problem, Rule } from "./problem.ts";

// Every rule holds at each commit, so one snapshot shows no false problem however much work is under way.

const HEAL = "Upload or refetch the same bytes, or restore the object from a backup. For text, reinterpret the source.";

/** Starts a query whose columns are named after the fields of a problem. */
function select(fields: { [Field in keyof Problem]?: SQLWrapper }) {
  return subquery.select(
    Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, sql`${value}`.as(name)])),
  );
}

function hasNoStep(subjectId: Column, condition?: SQL): SQL {
  return not(hasRow(steps, eq(steps.subject_id, subjectId), condition));
}

function hasAny(...columns: Column[]): SQL | undefined {
  return or(...columns.map((column) => isNotNull(column)));
}

const IS_BEING_STORED = hasRow(
  sources,
  eq(sources.id, items.latest_source_id),
  or(
    eq(sources.scan_status, "pending"),
    hasRow(spool_files, or(eq(spool_files.source_id, sources.id), eq(spool_files.blob_id, sources.blob_id))),
  ),
);

const STAGE_HAS_NO_WORK = sql`case ${items.stage}
  when 'queued' then ${hasNoStep(items.id, eq(steps.kind, "fetch"))}
  when 'storing' then ${not(IS_BEING_STORED)}
  when 'interpreting' then ${not(hasRow(runs, eq(runs.source_id, items.latest_source_id), RUN_IS_ACTIVE))} end`;

/** Whatever is unfinished has a step. */
const NOTHING_STUCK: Rule[] = [
  {
    code: "ITEM_STUCK",
    message: "The item is unfinished, but no work is recorded for it. Retry or refetch it.",
    offenders: select({ item_id: items.id })
      .from(items)
      .where(
        and(
          ne(items.stage, "ready"),
          isNull(items.released_at),
          isNull(items.deleted_at),
          STAGE_HAS_NO_WORK,
          hasNoStep(items.id, not(steps.scheduled)),
        ),
      ),
  },
  {
    code: "RUN_STUCK",
    message: "The run is unfinished, but has no step.",
    offenders: select({ run_id: runs.id, source_id: runs.source_id })
      .from(runs)
      .where(and(RUN_IS_ACTIVE, hasNoStep(runs.id))),
  },
  {
    code: "THUMBNAIL_STUCK",
    message: "The source awaits a thumbnail, but has no step.",
    offenders: select({ source_id: sources.id })
      .from(sources)
      .where(and(eq(sources.thumbnail_status, "pending"), isNull(sources.storage_deleted_at), hasNoStep(sources.id))),
  },
  {
    code: "ASSET_STUCK",
    message: "An asset of the item waits to be fetched, but has no step. Refetch the item.",
    offenders: select({ item_id: assets.item_id, name: assets.url })
      .from(assets)
      .innerJoin(items, and(eq(items.id, assets.item_id), isNull(items.released_at)))
      .where(and(isNull(assets.fetched_at), hasNoStep(assets.fetch_id))),
  },
  {
    code: "DELIVERY_STUCK",
    message: "A delivery to this webhook is pending, but has no step. Replay it.",
    offenders: select({ name: deliveries.webhook_id })
      .from(deliveries)
      .where(and(eq(deliveries.status, "pending"), hasNoStep(deliveries.id))),
  },
  {
    code: "SPOOL_FILE_STUCK",
    message: "A spool file has no step to store it.",
    offenders: select({ source_id: spool_files.source_id }).from(spool_files).where(hasNoStep(spool_files.id)),
  },
];

/** The blobs that are referred to and meet the conditions, each with a source and an item that need it. */
function blobsInUse(references: References, ...conditions: SQL[]): SQLWrapper {
  const sourceOfRun = scalar(subquery.select({ id: runs.source_id }).from(runs).where(eq(runs.id, artifacts.run_id)));
  const ownerColumns = (source: SQLWrapper, item: SQLWrapper) => ({
    source_id: sql`${source}`.as("owner_source_id"),
    item_id: sql`${item}`.as("owner_item_id"),
  });
  const owner = subquery
    .select(ownerColumns(sources.id, sql`null::uuid`))
    .from(sources)
    .where(or(eq(sources.blob_id, blobs.id), eq(sources.thumbnail_blob_id, blobs.id)))
    .unionAll(
      subquery
        .select(ownerColumns(sourceOfRun, artifacts.item_id))
        .from(artifacts)
        .where(eq(artifacts.blob_id, blobs.id)),
    )
    .limit(1)
    .as("owner");
  const firstItem = scalar(
    subquery
      .select({ id: TIE.item_id })
      .from(itemSourceTies(references))
      .where(eq(TIE.source_id, owner.source_id))
      .orderBy(TIE.item_id)
      .limit(1),
  );
  return select({
    blob_id: blobs.id,
    content_hash: blobs.hash,
    source_id: owner.source_id,
    item_id: coalesce(owner.item_id, firstItem),
  })
    .from(blobs)
    .leftJoinLateral(owner, sql`true`)
    .where(and(...conditions, not(isBlobFree(references))));
}

/** Bytes are durable before a row refers to them, and nothing that is referred to is collected. */
function bytesAreHeld(references: References): Rule[] {
  return [
    {
      code: "HASH_MISMATCH",
      message: `The stored bytes do not match their SHA-256. ${HEAL}`,
      offenders: blobsInUse(references, eq(blobs.status, "uploaded"), eq(blobs.integrity, "corrupted")),
    },
    {
      code: "BLOB_MISSING",
      message: `The blob store no longer has these bytes. ${HEAL}`,
      offenders: blobsInUse(references, eq(blobs.status, "uploaded"), eq(blobs.integrity, "missing")),
    },
    {
      code: "BYTES_NOWHERE",
      message: "The bytes are neither stored nor in a spool. Upload or refetch them.",
      offenders: blobsInUse(
        references,
        inArray(blobs.status, ["pending", "failed"]),
        not(hasRow(spool_files, eq(spool_files.blob_id, blobs.id))),
      ),
    },
    {
      code: "REFERENCED_BLOB_MARKED",
      message: "The blob is marked for removal, but is still referred to. Upload or refetch the same bytes.",
      offenders: blobsInUse(references, eq(blobs.status, "deleting")),
    },
    {
      code: "LIVE_BYTES_COLLECTED",
      message: "The item is within its retention, but its bytes were collected. Upload or refetch them.",
      offenders: select({ item_id: items.id, source_id: sources.id })
        .from(sources)
        .innerJoin(captures, eq(captures.source_id, sources.id))
        .innerJoin(items, and(eq(items.id, captures.item_id), eq(items.capture_id, captures.id)))
        .where(
          and(
            noneOf(sources.deletion_reason, ["lost", "takedown"]),
            isNull(items.released_at),
            eq(items.stage, "ready"),
          ),
        ),
    },
    {
      code: "LIVE_BYTES_COLLECTED",
      message: "The item is within its retention, but an asset of its page was collected. Refetch it.",
      offenders: select({ item_id: items.id, source_id: sources.id, name: assets.url })
        .from(sources)
        .innerJoin(assets, eq(assets.source_id, sources.id))
        .innerJoin(items, and(eq(items.id, assets.item_id), eq(items.capture_id, assets.capture_id)))
        .where(
          and(
            noneOf(sources.deletion_reason, ["lost", "takedown"]),
            isNull(items.released_at),
            eq(items.stage, "ready"),
          ),
        ),
    },
    {
      code: "WRONG_BLOB",
      message: "The source's blob is another tenant's, or has another hash or size.",
      offenders: select({ source_id: sources.id, content_hash: sources.content_hash })
        .from(sources)
        .leftJoin(blobs, eq(blobs.id, sources.blob_id))
        .where(
          and(
            isNotNull(sources.blob_id),
            or(
              isNull(blobs.id),
              and(
                eq(sources.raw_store_mode, "full"),
                or(ne(blobs.hash, sources.content_hash), ne(blobs.size, sources.byte_size)),
              ),
            ),
          ),
        ),
    },
  ];
}

const RUN_IS_OF_CAPTURE = truthOf(
  and(
    eq(runs.status, "completed"),
    or(eq(runs.source_id, captures.source_id), eq(runs.source_id, captures.rendered_source_id)),
  ),
);

const VERSIONS_AGREE: Rule[] = [
  {
    code: "WRONG_CURRENT_RUN",
    message: "The source's current run is not a completed run of that source. Reinterpret it.",
    offenders: select({ source_id: sources.id, run_id: sources.current_run_id })
      .from(sources)
      .leftJoin(runs, eq(runs.id, sources.current_run_id))
      .where(
        and(
          isNotNull(sources.current_run_id),
          or(isDistinct(runs.source_id, sources.id), ne(runs.status, "completed")),
        ),
      ),
  },
  {
    code: "WRONG_VERSION",
    message: "The item shows a capture that is not its own, or a run of other bytes than that capture's.",
    offenders: select({ item_id: items.id, run_id: items.run_id })
      .from(items)
      .leftJoin(captures, eq(captures.id, items.capture_id))
      .leftJoin(runs, eq(runs.id, items.run_id))
      .where(
        or(
          and(isNotNull(items.capture_id), isDistinct(captures.item_id, items.id)),
          and(isNotNull(items.run_id), not(RUN_IS_OF_CAPTURE)),
        ),
      ),
  },
  {
    code: "PIN_BROKEN",
    message: "The item is approved or published, but is set to expire or has been released. Review it again.",
    offenders: select({ item_id: items.id })
      .from(items)
      .where(
        and(
          inArray(items.status, ["approved", "published"]),
          isNull(items.deleted_at),
          hasAny(items.expires_at, items.released_at),
        ),
      ),
  },
];

const RUN_HAS_CONTENT = or(
  hasAny(runs.fields, runs.evidence, runs.details),
  hasRow(observations, eq(observations.run_id, runs.id)),
  hasRow(artifacts, eq(artifacts.run_id, runs.id), hasAny(artifacts.inline, artifacts.blob_id)),
);
const SOURCE_HAS_CONTENT = or(
  hasAny(sources.blob_id, sources.thumbnail_blob_id, sources.preview),
  hasRow(runs, eq(runs.source_id, sources.id), RUN_HAS_CONTENT),
);

const TAKEDOWNS_HOLD: Rule[] = [
  {
    code: "TAKEDOWN_INCOMPLETE",
    message: "Something of this source outlived its takedown. Take its hash down again.",
    offenders: select({ source_id: sources.id, content_hash: sources.content_hash })
      .from(sources)
      .where(and(eq(sources.deletion_reason, "takedown"), SOURCE_HAS_CONTENT))
      .union(
        select({ source_id: sources.id, content_hash: sources.content_hash })
          .from(blocklist)
          .innerJoin(sources, eq(sources.content_hash, blocklist.hash))
          .where(and(eq(blocklist.kind, "content"), isNull(sources.storage_deleted_at))),
      ),
  },
];

const RELEASED_ITEMS_ARE_FORGOTTEN: Rule[] = [
  {
    code: "INDEX_OUTLIVED_BYTES",
    message: "The item keeps no bytes, but still has a fingerprint or embedded passages.",
    offenders: select({ item_id: items.id })
      .from(items)
      .where(
        and(
          isNotNull(items.released_at),
          or(
            hasRow(fingerprints, eq(fingerprints.item_id, items.id)),
            hasRow(passages, eq(passages.item_id, items.id)),
          ),
        ),
      ),
  },
];

/** Each counter is added to the negative of what it counts, which must give zero. */
function wrongCounters(): SQLWrapper {
  const counted = (name: SQLWrapper, amount: SQLWrapper) => ({
    name: sql`${name}`.as("counter"),
    amount: sql`${amount}`.as("amount"),
  });
  const counts = subquery
    .select(counted(tallies.name, tallies.amount))
    .from(tallies)
    .where(or(like(tallies.name, "items:%"), like(tallies.name, "bytes:%")))
    .unionAll(
      subquery
        .select(counted(sql`'items:' || ${items.stage} || ':' || ${items.status}`, sql`-count(*)`))
        .from(items)
        .where(isNull(items.deleted_at))
        .groupBy(items.stage, items.status),
    )
    .unionAll(
      subquery
        .select(counted(sql`'bytes:' || ${blobs.kind}`, sql`-sum(${blobs.size})`))
        .from(blobs)
        .where(ne(blobs.status, "deleting"))
        .groupBy(blobs.kind),
    )
    .as("counts");
  return select({ name: counts.name })
    .from(counts)
    .groupBy(counts.name)
    .having(ne(total(counts.amount), 0));
}

const COUNTERS_AGREE: Rule[] = [
  {
    code: "COUNTER_WRONG",
    message: "A counter behind status and quotas differs from the rows that it counts.",
    offenders: wrongCounters(),
  },
];

export function tenantRules(references: References): Rule[] {
  return [
    ...bytesAreHeld(references),
    ...NOTHING_STUCK,
    ...VERSIONS_AGREE,
    ...TAKEDOWNS_HOLD,
    ...RELEASED_ITEMS_ARE_FORGOTTEN,
    ...COUNTERS_AGREE,
  ];
}

/** What Postgres itself is trusted to enforce. These read its catalogue, which is not in the schema. */
export const DATABASE_RULES: Rule[] = [
  {
    code: "TENANCY_NOT_ENFORCED",
    message: "A tenant table lacks forced row-level security, or one of Larder's roles can bypass it.",
    offenders: sql`(select relname::text as name from pg_class c
      where relnamespace = 'public'::regnamespace and relkind in ('r', 'p') and not (relrowsecurity and relforcerowsecurity)
        and (relname = ${getTableName(tenants)}
          or exists (select from pg_attribute where attrelid = c.oid and attname = ${items.tenant_id.name}))
      union all select rolname from pg_roles where rolname in ('larder_tenant', 'larder_system') and (rolsuper or rolbypassrls))`,
  },
  {
    code: "HISTORY_NOT_PROTECTED",
    message: "A trigger that keeps observations, runs or the audit log from being changed is missing or disabled.",
    offenders: sql`(select name from unnest(array['observations_immutable', 'audit_log_append_only', 'runs_never_deleted']) name
      where not exists (select from pg_trigger where tgname = name and tgenabled in ('O', 'A')))`,
  },
];
