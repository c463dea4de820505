import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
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

export const SELECT_TAXONOMIES = `select id, name, description, closed, automatic, created_at,
  array(select name from taxonomy_tags where taxonomy_id = t.id order by created_at, name) as tags from taxonomies t`;

export async function listTaxonomies(tx: Tx, { limit, cursor }: PageRequest): Promise<Page<Taxonomy>> {
  const sql = `${SELECT_TAXONOMIES} where $2::uuid is null or id > $2 order by id limit $1`;
  return toPage(await tx.rows<Taxonomy>(sql, [limit + 1, cursor]), limit);
}

export async function getTaxonomy(tx: Tx, id: string): Promise<Taxonomy> {
  const taxonomy = await tx.row<Taxonomy>(`${SELECT_TAXONOMIES} where id = $1`, [id]);
  if (!taxonomy) throw notFound("taxonomy", id);
  return taxonomy;
}

export async function createTaxonomy(tx: Tx, wanted: TaxonomyChange & { name: string }): Promise<Taxonomy> {
  const id = newId();
  await tx.lock("taxonomies");
  await assertNameIsFree(tx, wanted.name, id);
  await tx.insertRaw("taxonomies", [{ id, name: wanted.name, closed: false }]);
  return changeTaxonomy(tx, id, wanted);
}

/** Items keep the tags that they have: a backfill applies the change to them. */
export async function changeTaxonomy(tx: Tx, id: string, change: TaxonomyChange): Promise<Taxonomy> {
  const { name, description, closed, tags, add = [], remove = [] } = change;
  await tx.lock("taxonomies");
  await getTaxonomy(tx, id);
  if (name !== undefined) await assertNameIsFree(tx, name, id);
  const row = { id, name, description, closed, automatic: false };
  await tx.updateRaw("taxonomies", [row]);
  await tx.run("delete from taxonomy_tags where taxonomy_id = $1 and ($2 or key = any($3))", [
    id,
    tags !== undefined,
    remove.map(tagKey),
  ]);
  await insertTags(tx, id, [...(tags ?? []), ...add]);
  const changed = await getTaxonomy(tx, id);
  if (changed.tags.length <= MAX_TAGS) return changed;
  throw new LarderError("LIMIT_EXCEEDED", `A taxonomy holds ${MAX_TAGS} tags at most. Remove some, or split it.`);
}

export async function deleteTaxonomy(tx: Tx, id: string): Promise<Taxonomy> {
  await tx.lock("taxonomies");
  const taxonomy = await getTaxonomy(tx, id);
  await tx.run("delete from taxonomies where id = $1", [id]);
  return taxonomy;
}

/** Of several spellings of one tag, the first stands. */
export async function insertTags(tx: Tx, taxonomyId: string, tags: string[], learned = false): Promise<void> {
  await tx.insertRaw(
    "taxonomy_tags",
    tags.map((tag) => ({ taxonomy_id: taxonomyId, key: tagKey(tag), name: tidyTag(tag), learned })),
    "on conflict do nothing",
  );
}

async function assertNameIsFree(tx: Tx, name: string, id: string): Promise<void> {
  const [other] = await tx.ids("select id from taxonomies where name = $1 and id <> $2", [name, id]);
  if (other === undefined) return;
  const message = `There is already a taxonomy named "${name}". Change that one, or choose another name.`;
  throw new LarderError("TAXONOMY_EXISTS", message, { status: 409, details: { id: other } });
}
