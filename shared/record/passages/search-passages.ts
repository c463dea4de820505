import { z } from "zod";
import { messageOf } from "../../base/errors/larder-error.ts";
import { withoutPassword } from "../../base/urls/login.ts";
import type { Context } from "../../platform/context/context.ts";
import type { ItemFilter } from "../items/list-items.ts";
import type { Clause } from "../search/query.ts";
import { countInStream } from "../search/query.ts";
import { stemLanguage } from "../search/stems.ts";
import { streamOf } from "../search/words.ts";
import type { RankedPassage } from "./by-words.ts";
import { findItemsByWords, rankByWords } from "./by-words.ts";
import type { PassageSource } from "./documents.ts";
import { findSources, headingsOf } from "./documents.ts";
import { embedQuery } from "./embed-query.ts";
import type { Place } from "./nearest.ts";
import { findEmbeddingModel, findNearest } from "./nearest.ts";
import { normalised } from "./vectors.ts";

const passageView = z.object({
  item_id: z.uuid(),
  title: z.string().nullable(),
  url: z.string().nullable(),
  text: z.string(),
  start: z.int().describe("In UTF-16 units of the item's text, as evidence counts."),
  end: z.int(),
  page: z.int().nullable(),
  heading: z.string().nullable(),
  score: z.number().describe("From its ranks by words and by meaning. It compares within one answer only."),
});

export const passagesView = z.object({
  data: z.array(passageView),
  method: z.enum(["words", "words_and_meaning"]),
  notice: z.string().nullable().describe("Why meaning was searched in part, or not at all."),
});
export type PassagesView = z.infer<typeof passagesView>;

/** Each way of searching offers at least this many, so that a passage that is good by both can rise. */
const MIN_OFFERED = 20;
/** Reciprocal rank fusion's usual constant. */
const RANK_OFFSET = 60;

export async function searchPassages(
  context: Context,
  tenantId: string,
  query: string,
  filter: ItemFilter,
  limit: number,
): Promise<PassagesView> {
  const { db, config } = context;
  const offered = Math.max(limit, MIN_OFFERED);
  let notice: string | null = null;
  const model = query && (await db.tenant(tenantId, (tx) => findEmbeddingModel(tx, config.model.embeddingModel)));
  const vector = model
    ? await embedQuery(context, model, query).then(normalised, (error) => {
        notice = `Only words were searched. ${messageOf(error)}`;
      })
    : undefined;

  const { words, nearest, readSources } = await db.tenant(
    tenantId,
    async (tx) => {
      const words = await findItemsByWords(tx, query, filter, offered);
      const nearest = model && vector ? await findNearest(tx, model, vector, filter, offered) : undefined;
      const ids = [...words.matches, ...(nearest?.places ?? [])].map(({ item_id }) => item_id);
      return { words, nearest, readSources: await findSources(tx, context, ids) };
    },
    { snapshot: true },
  );
  if (nearest?.scanned)
    notice = `Only the newest ${nearest.scanned} passages were searched by meaning. Add a filter, or install pgvector.`;
  const sources = await readSources();
  const best = fuse([
    rankByWords(words, sources),
    allowedPassages(nearest?.places ?? [], sources, words.clauses),
  ]).slice(0, limit);
  return { data: await viewPassages(best), method: nearest ? "words_and_meaning" : "words", notice };
}

/** Nearness in meaning does not bring back what the query excludes. */
function allowedPassages(places: Place[], sources: PassageSource[], clauses: Clause[]): RankedPassage[] {
  return places.flatMap(({ item_id, start, end }) => {
    const source = sources.find(({ item }) => item.id === item_id);
    if (!source) return [];
    const [stream, language] = [streamOf(source.text.slice(start, end)), stemLanguage(source.item.fields.language)];
    const isExcluded = clauses.some((clause) => clause.excluded && countInStream(clause, stream, language) > 0);
    return isExcluded ? [] : { source, start, end };
  });
}

function fuse(rankings: RankedPassage[][]): (RankedPassage & { score: number })[] {
  const fused = new Map<string, RankedPassage & { score: number }>();
  for (const ranking of rankings) {
    for (const [rank, passage] of ranking.entries()) {
      const key = `${passage.source.item.id} ${passage.start}`;
      const known = fused.get(key) ?? { ...passage, score: 0 };
      fused.set(key, { ...known, score: known.score + 1 / (RANK_OFFSET + rank + 1) });
    }
  }
  return [...fused.values()].sort((a, b) => b.score - a.score);
}

async function viewPassages(found: (RankedPassage & { score: number })[]): Promise<PassagesView["data"]> {
  const headings = new Map<PassageSource, ReturnType<typeof headingsOf>>();
  for (const { source } of found)
    if (!headings.has(source)) headings.set(source, headingsOf(await source.readMarkdown(), source.text));
  return found.map(({ source, focus, score, ...span }) => {
    const { item, pages } = source;
    const untrimmed = source.text.slice(span.start, span.end);
    const [text, start] = [untrimmed.trim(), span.end - untrimmed.trimStart().length];
    const isBefore = (mark: { start: number }): boolean => mark.start <= Math.max(start, focus ?? 0);
    return {
      item_id: item.id,
      title: typeof item.fields.title === "string" ? item.fields.title : item.original_filename,
      url: item.url && withoutPassword(item.url),
      text,
      start,
      end: start + text.length,
      page: pages.findLast((page) => page.end > page.start && isBefore(page))?.number ?? null,
      heading: headings.get(source)?.findLast(isBefore)?.title ?? null,
      score: Number(score.toFixed(6)),
    };
  });
}
