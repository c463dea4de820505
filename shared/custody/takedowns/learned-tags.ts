import { and, desc, eq, exists, lt, not, or, sql } from "drizzle-orm";
import { given, givenRows } from "../../platform/db/bulk.ts";
import { items } from "../../platform/db/schema/items.ts";
import { taxonomy_tags } from "../../platform/db/schema/models.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { item_tags } from "../../platform/db/schema/search.ts";
import { anyOf, columnOfRow, hasRow } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

// A tag that a model takes from a document joins a taxonomy, and is then listed in the prompts for other documents.

/** The tags that the sources' runs found, each with the time at which the first of those runs was opened. */
export async function readFoundTags(tx: Tx, sourceIds: string[]): Promise<Map<string, string>> {
  const found = await tx
    .select({ tags: sql`${runs.fields} -> 'tags'`, created_at: runs.created_at })
    .from(runs)
    .where(anyOf(runs.source_id, sourceIds))
    .orderBy(desc(runs.created_at));
  return new Map(
    found.flatMap(({ tags, created_at }) =>
      Array.isArray(tags) ? tags.map((tag) => [String(tag), created_at] as const) : [],
    ),
  );
}

/**
 * Removes the learned tags among these, once the erased items have lost theirs. A tag that is older than the erased runs
 * stays while any item has it. A newer one came from the erased documents, so it stays only if a person or a feed gave it
 * to an item: another run that has it may only have repeated it from its prompt.
 */
export async function forgetLearnedTags(tx: Tx, foundTags: Map<string, string>): Promise<void> {
  const { name, learned, created_at } = taxonomy_tags;
  const isOlder = lt(created_at, given(created_at));
  const isFromRun = hasRow(
    runs,
    eq(runs.id, columnOfRow(items.run_id, item_tags.item_id)),
    sql`${runs.fields} -> 'tags' ? ${name}`,
  );
  const isKept = hasRow(
    item_tags,
    eq(item_tags.tag_hash, sql`hashtextextended(${name}, 0)`),
    or(isOlder, not(isFromRun)),
  );
  const found = givenRows(
    taxonomy_tags,
    [...foundTags].map(([tag, since]) => ({ name: tag, created_at: since })),
  );
  await tx.delete(taxonomy_tags).where(
    and(
      learned,
      exists(
        tx
          .select({ one: sql`1` })
          .from(found)
          .where(and(eq(name, given(name)), not(isKept))),
      ),
    ),
  );
}
