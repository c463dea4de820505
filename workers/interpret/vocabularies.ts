import { newId } from "../../shared/platform/db/ids.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { type MatchedTag, tagMatcher, type Vocabulary } from "../../shared/record/taxonomies/match-tags.ts";
import { allTaxonomies, insertTags, insertTaxonomy, MAX_TAGS } from "../../shared/record/taxonomies/taxonomies.ts";

const AUTOMATIC = { name: "general", description: null, closed: false, automatic: true };

/** The taxonomies that a model's tags come from: the tenant's own, or else one that Larder keeps for it. */
export async function readVocabularies(tx: Tx): Promise<(Vocabulary & { id?: string })[]> {
  const all = await allTaxonomies(tx);
  const own = all.filter(({ automatic }) => !automatic);
  if (own.length > 0) return own;
  return all.length > 0 ? all : [{ ...AUTOMATIC, tags: [] }];
}

/**
 * Adds a run's new tags, and gives each tag's final spelling, or undefined if it is no longer admitted. They are
 * matched again under the lock, since another run may have added "AI" while this one was proposing "ai".
 */
export async function adoptTags(tx: Tx, tags: MatchedTag[]): Promise<(string | undefined)[]> {
  if (!tags.some(({ isNew }) => isNew)) return tags.map(({ name }) => name);
  await tx.lock("taxonomies");
  const vocabularies = await readVocabularies(tx);
  const match = tagMatcher(vocabularies);
  // A tag that the prompt listed is never added, since a takedown may have removed it while the model was answering.
  const matched = tags.map((tag) => (tag.isNew ? match(tag.name, tag.taxonomy) : tag));
  for (const { id, name, tags: known } of vocabularies) {
    const added = matched.flatMap((tag) => (tag?.isNew && tag.taxonomy === name ? [tag.name] : []));
    const taxonomyId = id ?? newId();
    if (id === undefined) await insertTaxonomy(tx, { id: taxonomyId, ...AUTOMATIC });
    await insertTags(tx, taxonomyId, added.slice(0, MAX_TAGS - known.length), true);
  }
  return matched.map((tag) => tag?.name);
}
