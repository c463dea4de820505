import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import { backfill_entries } from "../../platform/db/schema/backfills.ts";
import type { ObservationRow } from "../../platform/db/schema/entities.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, scalar, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Observed } from "../../record/entities/snapshot.ts";
import { comparedRuns } from "./backfill-diff.ts";
import type { Label } from "./labels.ts";
import {
  approvalLabels,
  correctionLabels,
  HAS_LABELS,
  IS_STANDING_CORRECTION,
  WAS_APPROVED_BY_A_PERSON,
} from "./labels.ts";
import { getBackfill } from "./lifecycle.ts";

const MOST_LISTED = 100;
const BATCH = 500;
/** For 95%. */
const Z = 1.96;

const interval = z
  .object({ low: z.number(), high: z.number() })
  .describe("Of the share that agrees: Wilson's, at 95%.");

const agreementView = z.object({
  labels: z.int(),
  before: z.int().describe("How many labels the old runs agree with."),
  after: z.int().describe("How many the new runs agree with."),
  mended: z.int(),
  broke: z.int(),
  before_interval: interval,
  after_interval: interval,
});
export type Agreement = z.infer<typeof agreementView>;

const changeView = z.object({
  item_id: z.uuid(),
  title: z.string().nullable(),
  kind: z.enum(["corrections", "approvals"]),
  label: z.unknown(),
  before: z.unknown(),
  after: z.unknown(),
});

const fieldScore = z.object({
  corrections: agreementView,
  approvals: agreementView,
  worse: z.boolean().describe("The new runs agree with fewer corrections, or with fewer labels in all."),
  mended: z.array(changeView).describe(`The first ${MOST_LISTED}.`),
  broke: z.array(changeView).describe(`The first ${MOST_LISTED}.`),
});
export type FieldScore = z.infer<typeof fieldScore>;

export const backfillScore = z.object({
  items: z.int().describe("The items with labels whose new run has completed."),
  unscored: z.int().describe("The items with labels whose new run failed or was skipped."),
  cost: z.object({ before: z.number().nullable(), after: z.number().nullable() }).describe("Of the scored runs."),
  worse: z.array(z.string()).describe("The fields that got worse."),
  fields: z.record(z.string(), fieldScore),
});
export type BackfillScore = z.infer<typeof backfillScore>;

type Labelled = Awaited<ReturnType<typeof readLabelled>>[number];

/** Compares each run's own values with the labels. An item's fields would be right wherever they were corrected. */
export async function scoreBackfill(tx: Tx, id: string): Promise<BackfillScore> {
  await getBackfill(tx, id);
  const fields = new Map<string, FieldScore>();
  const costs = new Map<string, Pick<Labelled, "cost_before" | "cost_after">>();
  const counts = { items: 0, unscored: 0 };
  const { source_id, backfill_id } = backfill_entries;
  const sourceIds = await valuesOf(
    tx.select({ source_id }).from(backfill_entries).where(eq(backfill_id, id)).orderBy(source_id),
  );
  for (let at = 0; at < sourceIds.length; at += BATCH) {
    const labelled = await readLabelled(tx, id, sourceIds.slice(at, at + BATCH));
    const scored = labelled.filter(({ outcome }) => outcome === "changed" || outcome === "unchanged");
    counts.items += scored.length;
    counts.unscored += labelled.length - scored.length;
    const corrections = await readCorrections(tx, scored);
    for (const item of scored) {
      costs.set(item.source_id, { cost_before: item.cost_before, cost_after: item.cost_after });
      const own = corrections.filter(({ entity_id }) => entity_id === item.item_id);
      for (const label of labelsOf(item, own)) {
        const score = fields.get(label.field) ?? emptyScore();
        fields.set(label.field, score);
        addLabel(score, item, label);
      }
    }
  }
  const finished = [...fields]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, score]) => [name, finish(score)] as const);
  const sumOf = (key: "cost_before" | "cost_after"): number | null =>
    [...costs.values()].reduce<number | null>(
      (sum, each) => (sum === null || each[key] === null ? null : sum + each[key]),
      0,
    );
  return {
    ...counts,
    cost: { before: sumOf("cost_before"), after: sumOf("cost_after") },
    worse: finished.flatMap(([name, score]) => (score.worse ? name : [])),
    fields: Object.fromEntries(finished),
  };
}

function readLabelled(tx: Tx, backfillId: string, sourceIds: string[]) {
  const compared = comparedRuns(tx, backfillId).as("compared");
  // An approval of an earlier capture says nothing about these bytes.
  const approved = tx
    .select({ fields: runs.fields })
    .from(runs)
    .where(and(eq(runs.id, items.run_id), eq(runs.source_id, compared.source_id), WAS_APPROVED_BY_A_PERSON));
  return tx
    .select({
      item_id: items.id,
      source_id: compared.source_id,
      outcome: compared.outcome,
      shown: items.fields,
      approved: scalar(approved),
      before: compared.before,
      after: compared.after,
      cost_before: compared.cost_before,
      cost_after: compared.cost_after,
    })
    .from(compared)
    .innerJoin(items, eq(items.latest_source_id, compared.source_id))
    .where(
      and(
        anyOf(compared.source_id, sourceIds),
        anyOf(items.latest_source_id, sourceIds),
        isNull(items.deleted_at),
        HAS_LABELS,
      ),
    )
    .orderBy(items.id);
}

function readCorrections(tx: Tx, labelled: Labelled[]): Promise<ObservationRow[]> {
  const ids = labelled.map(({ item_id }) => item_id);
  return tx
    .select()
    .from(observations)
    .where(and(anyOf(observations.entity_id, ids), IS_STANDING_CORRECTION));
}

function labelsOf({ approved, shown }: Labelled, corrections: Observed[]): Label[] {
  const corrected = correctionLabels(corrections, shown);
  const isUncorrected = ({ field }: Label): boolean => !corrected.some((label) => label.field === field);
  return [...corrected, ...approvalLabels(approved ?? {}, shown).filter(isUncorrected)];
}

function emptyScore(): FieldScore {
  const none = (): Agreement => withIntervals({ labels: 0, before: 0, after: 0, mended: 0, broke: 0 });
  return { corrections: none(), approvals: none(), worse: false, mended: [], broke: [] };
}

function addLabel(score: FieldScore, item: Labelled, { field, kind, value, agreesWith }: Label): void {
  const [before, after] = [item.before ?? {}, item.after ?? {}];
  const [agreed, agrees] = [agreesWith(before), agreesWith(after)];
  const counts = score[kind];
  counts.labels++;
  counts.before += Number(agreed);
  counts.after += Number(agrees);
  if (agreed === agrees) return;
  const change = agrees ? "mended" : "broke";
  counts[change]++;
  if (score[change].length === MOST_LISTED) return;
  const title = typeof item.shown.title === "string" ? item.shown.title : null;
  const values = { label: value, before: before[field] ?? null, after: after[field] ?? null };
  score[change].push({ item_id: item.item_id, title, kind, ...values });
}

function finish({ corrections, approvals, ...score }: FieldScore): FieldScore {
  const gain = ({ before, after }: Agreement): number => after - before;
  const worse = gain(corrections) < 0 || gain(corrections) + gain(approvals) < 0;
  return { ...score, corrections: withIntervals(corrections), approvals: withIntervals(approvals), worse };
}

function withIntervals(counts: Omit<Agreement, "before_interval" | "after_interval">): Agreement {
  const { labels, before, after } = counts;
  return { ...counts, before_interval: wilson(before, labels), after_interval: wilson(after, labels) };
}

function wilson(agreed: number, labels: number): z.infer<typeof interval> {
  if (labels === 0) return { low: 0, high: 1 };
  const margin = Z * Math.sqrt((agreed * (labels - agreed)) / labels + Z ** 2 / 4);
  const bound = (sign: number): number =>
    Math.abs(Number(((agreed + Z ** 2 / 2 + sign * margin) / (labels + Z ** 2)).toFixed(4)));
  return { low: bound(-1), high: bound(1) };
}
