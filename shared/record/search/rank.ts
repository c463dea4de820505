import type { SQL } from "drizzle-orm";
import { sql } from "drizzle-orm";
import { search_entries } from "../../platform/db/schema/search.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Candidate } from "./candidates.ts";
import { languageOfStream } from "./languages.ts";
import { type Clause, isOtherForm, needleOf, type Tier } from "./query.ts";

export interface Match extends Candidate {
  tier: Tier;
  /** A whole number, so that a cursor holds it exactly. */
  score: number;
  /** Where the part with most of the query's terms starts, or null if none is in the text. */
  start: number | null;
}

/** Occurrences, by clause. */
type PartCounts = Pick<Candidate, "item_id" | "position"> & {
  start: number;
  title_length: number;
  body_length: number;
  title: number[];
  fields: number[];
  body: number[];
};

const COLUMNS = ["title", "fields", "body"] as const;

/** For each stemmed word of the query, the endings of the words that begin as its forms do, between spaces. */
type Endings = Record<`${(typeof COLUMNS)[number]}_endings`, (string | null)[]> & { fields_end: string };

const FIELD_WEIGHT = 2;
const USUAL_BODY_LENGTH = 5000;
const USUAL_TITLE_LENGTH = 60;

/** Checks candidates against the whole query, and scores those that match. */
export async function matchCandidates(
  tx: Tx,
  clauses: Clause[],
  candidates: Pick<Candidate, "item_id">[],
): Promise<Match[]> {
  if (candidates.length === 0) return [];
  const rows = await countOccurrences(
    tx,
    clauses,
    candidates.map((candidate) => candidate.item_id),
  );
  countOtherForms(clauses, rows);
  const byItem = new Map<string, PartCounts[]>();
  for (const row of rows) byItem.set(row.item_id, [...(byItem.get(row.item_id) ?? []), row]);
  return [...byItem.values()].flatMap((parts) => matchOf(clauses, parts) ?? []);
}

/** Adds to each part's counts the words that have a query word's stem in the item's language. */
function countOtherForms(clauses: Clause[], parts: (PartCounts & Endings)[]): void {
  const firstParts = parts.filter((part) => part.start === 0);
  const languages = new Map(firstParts.map((part) => [part.item_id, languageOfStream(part.fields_end)]));
  const stemmed = clauses.flatMap((clause, at) => clause.inflections.map(({ start }) => ({ clause, at, start })));
  for (const part of parts) {
    const language = languages.get(part.item_id) ?? "en";
    for (const column of COLUMNS) {
      for (const [place, { clause, at, start }] of stemmed.entries()) {
        const endings = part[`${column}_endings`][place]?.split(" ") ?? [];
        const forms = endings.filter((ending) => isOtherForm(clause, start + ending, language));
        part[column][at] = (part[column][at] ?? 0) + forms.length;
      }
    }
  }
}

async function countOccurrences(tx: Tx, clauses: Clause[], itemIds: string[]): Promise<(PartCounts & Endings)[]> {
  const endings = (text: SQL): SQL => {
    const byWord = clauses
      .flatMap((clause) => clause.inflections)
      .map(
        ({ start }) => sql`(select string_agg(split_part(rest, ' ', 1), ' ')
          from unnest((string_to_array(${text} collate "C", ${` ${start}`}))[2:]) rest)`,
      );
    return sql`array[${sql.join(byWord, sql`, `)}]::text[]`;
  };
  const occurrences = (text: SQL, needle: string): SQL =>
    sql`(octet_length(${text}) - octet_length(replace(${text} collate "C", ${needle}, ''))) / ${Buffer.byteLength(needle)}`;
  const byClause = (text: SQL): SQL => {
    const sums = clauses.map(({ phrases }) =>
      sql.join(
        phrases.map((phrase) => occurrences(text, needleOf(phrase))),
        sql` + `,
      ),
    );
    return sql`array[${sql.join(sums, sql`, `)}]`;
  };
  const { item_id, position, start, title, fields, body } = search_entries;
  // The inner query decompresses each body once.
  const { rows } = await tx.execute<PartCounts & Endings>(sql`
    select item_id, position, start, octet_length(title) as title_length, octet_length(body) as body_length,
      ${byClause(sql`title`)} as title, ${byClause(sql`fields`)} as fields, ${byClause(sql`body`)} as body,
      ${endings(sql`title`)} as title_endings, ${endings(sql`fields`)} as fields_endings,
      ${endings(sql`body`)} as body_endings, right(fields, 4) as fields_end
    from (select ${item_id}, ${position}, ${start}, ${title}, ${fields} || '', ${body} || ''
      from ${search_entries} where ${anyOf(item_id, itemIds)} offset 0) part (item_id, position, start, title, fields, body)`);
  return rows;
}

function matchOf(clauses: Clause[], parts: PartCounts[]): Match | undefined {
  const sum = (of: (part: PartCounts) => number | undefined): number =>
    parts.reduce((total, part) => total + (of(part) ?? 0), 0);
  const terms = clauses.map(({ excluded }, at) => ({
    excluded,
    title: sum((part) => part.title[at]),
    fields: sum((part) => part.fields[at]),
    body: sum((part) => part.body[at]),
  }));
  if (terms.some(({ excluded, title, fields, body }) => title + fields + body > 0 === excluded)) return undefined;

  const wanted = terms.filter((term) => !term.excluded);
  const titleLength = sum((part) => part.title_length) / USUAL_TITLE_LENGTH;
  const bodyLength = sum((part) => part.body_length) / USUAL_BODY_LENGTH;
  const score = wanted.reduce(
    (total, { title, fields, body }) =>
      total + saturated(title, titleLength) + saturated(FIELD_WEIGHT * fields + body, bodyLength),
    0,
  );
  const termsIn = (part: PartCounts): number => part.body.filter(Boolean).length;
  const best = parts.toSorted((a, b) => termsIn(b) - termsIn(a) || a.start - b.start)[0] as PartCounts;
  return {
    item_id: best.item_id,
    position: best.position,
    tier: wanted.length > 0 && wanted.every((term) => term.title > 0) ? "title" : "anywhere",
    score: Math.round(score * 1e6),
    start: termsIn(best) > 0 ? best.start : null,
  };
}

/** BM25's term weight: each repeat adds less, and counts for less in a text that is longer than usual. */
export function saturated(count: number, relativeLength: number): number {
  return count / (count + 1.2 * (0.25 + 0.75 * relativeLength));
}
