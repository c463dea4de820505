import { and, eq, ne } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { taxonomies, taxonomy_tags } from "../../platform/db/schema/models.ts";
import { anyOf, arrayOf, columnsFor, subquery, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { tagKey, tidyTag } from "./match-tags.ts";

export const MAX_TAGS = 10_000;

export const taxonomyView = z.object({
  id: z.uuid(),
  name: z.string(),
  description: z.string().nullable(),
  closed: z.boolean().describe("A closed taxonomy admits no new tags from a model; an expandable one grows."),
  automatic: z.boolean().describe("Made by Larder, and used only while the tenant has none of its own."),
  tags: z.array(z.string()),
  created_at: z.iso.datetime(),
});
export type Taxonomy = z.infer<typeof taxonomyView>;

export interface TaxonomyChange {
  name?: string | undefined;
  description?: string | null | undefined;
  closed?: boolean | undefined;
  tags?: string[] | undefined;
  add?: string[] | undefined;
  remove?: string[] | undefined;
}

const COLUMNS = {
  ...columnsFor(taxonomyView.omit({ tags: true }), taxonomies),
  tags: arrayOf(
    subquery
      .select({ name: taxonomy_tags.name })
      .from(taxonomy_tags)
      .where(eq(taxonomy_tags.taxonomy_id, taxonomies.id))
      .orderBy(taxonomy_tags.created_at, taxonomy_tags.name),
  ),
};

export function listTaxonomies(tx: Tx, page: PageRequest): Promise<Page<Taxonomy>> {
  return readPage(tx.select(COLUMNS).from(taxonomies), taxonomies.id, page, { ascending: true });
}

export function allTaxonomies(tx: Tx): Promise<Taxonomy[]> {
  return tx.select(COLUMNS).from(taxonomies).orderBy(taxonomies.id);
}

export async function insertTaxonomy(tx: Tx, row: Omit<Taxonomy, "tags" | "created_at">): Promise<void> {
  await tx.insert(taxonomies).values(row);
}

export async function getTaxonomy(tx: Tx, id: string): Promise<Taxonomy> {
  const [taxonomy] = await tx.select(COLUMNS).from(taxonomies).where(eq(taxonomies.id, id));
  if (!taxonomy) throw notFound("taxonomy", id);
  return taxonomy;
}

export async function createTaxonomy(tx: Tx, wanted: TaxonomyChange & { name: string }): Promise<Taxonomy> {
  const id = newId();
  await tx.lock("taxonomies");
  await assertNameIsFree(tx, wanted.name, id);
  await insertTaxonomy(tx, { id, name: wanted.name, description: null, closed: false, automatic: false });
  return changeTaxonomy(tx, id, wanted);
}

/** Items keep the tags that they have: a backfill applies the change to them. */
export async function changeTaxonomy(tx: Tx, id: string, change: TaxonomyChange): Promise<Taxonomy> {
  const { name, description, closed, tags, add = [], remove = [] } = change;
  await tx.lock("taxonomies");
  await getTaxonomy(tx, id);
  if (name !== undefined) await assertNameIsFree(tx, name, id);
  await tx.update(taxonomies).set({ name, description, closed, automatic: false }).where(eq(taxonomies.id, id));
  const isRemoved = tags === undefined ? anyOf(taxonomy_tags.key, remove.map(tagKey)) : undefined;
  await tx.delete(taxonomy_tags).where(and(eq(taxonomy_tags.taxonomy_id, id), isRemoved));
  await insertTags(tx, id, [...(tags ?? []), ...add]);
  const changed = await getTaxonomy(tx, id);
  if (changed.tags.length <= MAX_TAGS) return changed;
  throw new LarderError("LIMIT_EXCEEDED", `A taxonomy holds ${MAX_TAGS} tags at most. Remove some, or split it.`);
}

export async function deleteTaxonomy(tx: Tx, id: string): Promise<Taxonomy> {
  await tx.lock("taxonomies");
  const taxonomy = await getTaxonomy(tx, id);
  await tx.delete(taxonomies).where(eq(taxonomies.id, id));
  return taxonomy;
}

/** Of several spellings of one tag, the first stands. */
export async function insertTags(tx: Tx, taxonomyId: string, tags: string[], learned = false): Promise<void> {
  const rows = tags.map((tag) => ({ taxonomy_id: taxonomyId, key: tagKey(tag), name: tidyTag(tag), learned }));
  await insertRows(tx, taxonomy_tags, rows).onConflictDoNothing();
}

async function assertNameIsFree(tx: Tx, name: string, id: string): Promise<void> {
  const [other] = await valuesOf(
    tx
      .select({ id: taxonomies.id })
      .from(taxonomies)
      .where(and(eq(taxonomies.name, name), ne(taxonomies.id, id))),
  );
  if (other === undefined) return;
  const message = `There is already a taxonomy named "${name}". Change that one, or choose another name.`;
  throw new LarderError("TAXONOMY_EXISTS", message, { status: 409, details: { id: other } });
}
