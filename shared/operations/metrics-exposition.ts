import { AggregatorRegistry } from "prom-client";
import type { Config } from "../base/config/config.ts";
import type { Context } from "../platform/context/context.ts";
import { spool_files } from "../platform/db/schema/blobs.ts";
import { metric_totals } from "../platform/db/schema/metrics.ts";
import { one, total } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { BLOB_KINDS, ITEM_STAGES } from "../platform/db/vocabulary.ts";
import { BUCKETS, COUNTERS, HISTOGRAMS } from "../platform/metrics/catalogue.ts";
import { type Labels, metricsOf } from "../platform/metrics/metrics.ts";
import { readTallies } from "../record/sources/usage.ts";
import { readDatabaseBytes } from "./database.ts";
import { readLiveProcesses, stagesOf } from "./overview.ts";
import { readQueues } from "./status.ts";

interface Sample {
  metricName?: string;
  labels: Labels;
  value: number;
}

interface Family {
  name: string;
  help: string;
  type: "counter" | "gauge" | "histogram";
  values: Sample[];
}

/** The whole installation's figures in Prometheus's text format. No label names a tenant, a host or a document. */
export async function exposeMetrics(context: Context): Promise<{ mime: string; text: string }> {
  await metricsOf(context).save();
  const families = await context.db.system(
    async (tx) => [
      ...(await countedFamilies(tx)),
      ...(await queueFamilies(tx, context.config)),
      ...(await storageFamilies(tx)),
    ],
    { snapshot: true },
  );
  const registry = AggregatorRegistry.aggregate([families.map((family) => ({ ...family, aggregator: "first" }))]);
  return { mime: registry.contentType, text: await registry.metrics() };
}

async function countedFamilies(tx: Tx): Promise<Family[]> {
  const totals = await tx.select().from(metric_totals).orderBy(metric_totals.name, metric_totals.labels);
  const samples = (name: string): Sample[] =>
    totals.filter((total) => total.name === name).map(({ labels, amount }) => ({ labels, value: amount }));
  const histogram = (name: string): Sample[] => {
    const buckets = samples(`${name}_bucket`);
    return samples(`${name}_sum`).flatMap(({ labels, value }) => {
      const own = buckets.filter((bucket) =>
        Object.entries(labels).every(([label, text]) => bucket.labels[label] === text),
      );
      const upTo = (bound: number): number =>
        own.reduce(
          (total, bucket) =>
            Number(bucket.labels.le?.replace("+Inf", "Infinity")) <= bound ? total + bucket.value : total,
          0,
        );
      const all = upTo(Number.POSITIVE_INFINITY);
      return [
        ...BUCKETS.map((bound) => ({
          metricName: `${name}_bucket`,
          labels: { ...labels, le: String(bound) },
          value: upTo(bound),
        })),
        { metricName: `${name}_bucket`, labels: { ...labels, le: "+Inf" }, value: all },
        { metricName: `${name}_sum`, labels, value },
        { metricName: `${name}_count`, labels, value: all },
      ];
    });
  };
  return [
    ...Object.entries(COUNTERS).map(([name, help]): Family => ({ name, help, type: "counter", values: samples(name) })),
    ...Object.entries(HISTOGRAMS).map(
      ([name, help]): Family => ({ name, help, type: "histogram", values: histogram(name) }),
    ),
  ];
}

async function queueFamilies(tx: Tx, config: Config): Promise<Family[]> {
  const queues = Object.entries(await readQueues(tx));
  const worked = (await readLiveProcesses(tx, config)).flatMap(stagesOf);
  const states = ["waiting", "running", "delayed", "parked"] as const;
  const depths = queues.flatMap(([stage, queue]) =>
    states.map((state) => ({ labels: { stage, state }, value: queue[state] })),
  );
  const ages = queues.map(([stage, { oldest_due_at }]) => {
    return { labels: { stage }, value: oldest_due_at ? Math.max(0, Date.now() - Date.parse(oldest_due_at)) / 1000 : 0 };
  });
  const workers = queues.map(([stage]) => ({
    labels: { stage },
    value: worked.filter((each) => each === stage).length,
  }));
  return [
    familyOf("larder_queue_depth", "Unfinished steps, by stage and state.", depths),
    familyOf("larder_queue_oldest_age_seconds", "How long the oldest due step has waited, by stage.", ages),
    familyOf("larder_workers", "Live processes that work the stage.", workers),
  ];
}

async function storageFamilies(tx: Tx): Promise<Family[]> {
  const tallies = Object.entries(await readTallies(tx, ""));
  const sum = (prefix: string): number =>
    tallies.reduce((total, [name, amount]) => (name.startsWith(prefix) ? total + amount : total), 0);
  const { spool } = await one(tx.select({ spool: total(spool_files.size) }).from(spool_files));
  const database = await readDatabaseBytes(tx);
  return [
    familyOf(
      "larder_items",
      "Items, by stage.",
      ITEM_STAGES.map((stage) => ({ labels: { stage }, value: sum(`items:${stage}:`) })),
    ),
    familyOf(
      "larder_stored_bytes",
      "Bytes in blobs, by kind.",
      BLOB_KINDS.map((kind) => ({ labels: { kind }, value: sum(`bytes:${kind}`) })),
    ),
    familyOf("larder_spool_bytes", "Bytes that wait for the blob store.", spool),
    familyOf("larder_database_bytes", "The size of the database.", database),
    familyOf("larder_arrivals_total", "Bodies that were fetched or uploaded.", sum("arrivals:all")),
    familyOf("larder_deduplicated_total", "Arrivals whose bytes were already held.", sum("arrivals:duplicate")),
    familyOf("larder_dedup_saved_bytes_total", "Bytes that were not stored twice.", sum("arrivals:saved_bytes")),
    familyOf(
      "larder_dedup_ratio",
      "The share of all arrivals that were duplicates.",
      sum("arrivals:duplicate") / (sum("arrivals:all") || 1),
    ),
  ];
}

function familyOf(name: string, help: string, values: Sample[] | number): Family {
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return { name, help, type, values: typeof values === "number" ? [{ labels: {}, value: values }] : values };
}
