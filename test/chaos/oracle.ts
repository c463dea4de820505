import { createHash } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { apiClient } from "../support/api-client.ts";
import { runLarder } from "../support/processes.ts";

const STATUS_AFTER = { approve: ["approved"], publish: ["published"], reject: ["rejected", "expired"] };
const AT_ONCE = 8;

export async function spoolFiles(dataDirs) {
  return (await Promise.all(dataDirs.map((dataDir) => readdir(join(dataDir, "spool"))))).flat();
}

/** Compares an idle Larder with the harness's own record. Each problem is `{kind, message}`. */
export async function judge({ larder, outside, dataDirs, folder, token }, workloads) {
  const problems = [];
  const report = (kind, message) => problems.push({ kind, message });
  for (const workload of workloads) await judgeTenant(larder, outside, workload, report);
  for (const name of await spoolFiles(dataDirs)) report("stuck", `${name} is left in a spool`);
  for (const output of larder.deaths()) report("wrong", `a process ended by itself: ${output}`);

  const env = { LARDER_URL: larder.url(), LARDER_TOKEN: token };
  const check = await runLarder(["check", "--read-data"], { cwd: folder, env });
  if (check.status !== 0) report("wrong", `larder check --read-data: ${(check.stdout + check.stderr).slice(0, 1500)}`);
  return problems;
}

async function judgeTenant(larder, outside, workload, report) {
  const client = apiClient(larder.url(), workload.token);
  const found = matchItems(await client.all("/items"), workload, report);
  const events = await allEvents(client);
  const eventsOf = countBy(events, (event) => `${event.item_id} ${event.type}`);
  const captures = await larder.sql("select item_id from captures where source_id is not null");
  const capturesOf = countBy(captures, (capture) => capture.item_id);

  const queue = [...found];
  const judgeItems = async () => {
    for (let next = queue.pop(); next; next = queue.pop()) {
      const { entry, item } = next;
      const { document, decision } = entry;
      const say = (kind, what) => report(kind, `${entry.url ?? entry.filename} (${item.id}) ${what}`);
      if (item.stage !== "ready") {
        say(item.error ? "lost" : "stuck", `is ${item.stage} ${item.error ? JSON.stringify(item.error) : ""}`);
        continue;
      }
      if (!(STATUS_AFTER[decision] ?? ["pending"]).includes(item.status))
        say("lost", `is ${item.status} after ${decision}`);
      if (capturesOf(item.id) !== 1) say("duplicated", `has ${capturesOf(item.id)} captures`);
      for (const type of ["ready", ...(decision && decision !== "reject" ? STATUS_AFTER[decision] : [])]) {
        const count = eventsOf(`${item.id} item.${type}`);
        if (count !== 1) say(count === 0 ? "lost" : "duplicated", `has ${count} events item.${type}`);
      }
      if (decision === "reject") continue;
      const file = await client.request("GET", `/items/${item.id}/file`);
      const hash = createHash("sha256").update(file.bytes).digest("hex");
      if (hash !== document.hash) say("lost", `gives other bytes, with status ${file.status}`);
      if (item.run?.status !== "completed" || !item.fields.summary) say("lost", "has no result");
      if (entry.url) await judgeAssets(client, item, document, say);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, judgeItems));

  for (const event of events) {
    if (event.item_id && !outside.delivered.has(event.id))
      report("lost", `the event ${event.type} ${event.id} was not delivered`);
  }
  await judgeRuns(larder, client, workload, found, report);
}

async function judgeAssets(client, item, document, say) {
  const { data } = await client.get(`/items/${item.id}/assets`);
  if (data.length > document.assets.length) say("duplicated", `has ${data.length} assets`);
  for (const { name, hash } of document.assets) {
    const asset = data.find(({ url }) => url.endsWith(`/${name}`));
    const file = asset && (await client.request("GET", `/items/${item.id}/assets/${asset.id}/file`));
    if (file?.status !== 200 || createHash("sha256").update(file.bytes).digest("hex") !== hash)
      say("lost", `lacks its asset ${name}: ${JSON.stringify(asset)}`);
  }
}

/** Pairs each acknowledgement with its one item. An upload in doubt may have none, but is judged like any other if it has. */
function matchItems(items, workload, report) {
  const unclaimed = new Map();
  for (const item of items) {
    const name = item.url ?? item.original_filename;
    if (unclaimed.has(name)) report("duplicated", `${name} has two items`);
    unclaimed.set(name, item);
  }
  const found = [];
  for (const entry of [...workload.entries, ...workload.inDoubt]) {
    const name = entry.url ?? entry.filename;
    const item = unclaimed.get(name);
    unclaimed.delete(name);
    if (item) found.push({ entry, item });
    if (workload.inDoubt.includes(entry)) continue;
    if (!item || item.id !== (entry.id ?? item.id)) report("lost", `${name} was acknowledged, but its item is gone`);
  }
  for (const name of unclaimed.keys()) report("duplicated", `${name} has an item, but was refused or never sent`);
  return found;
}

async function judgeRuns(larder, client, workload, found, report) {
  const runs = await larder.sql(
    `select r.status, r.reason, r.backfill_id, s.content_hash, r.id = s.current_run_id as is_current
     from runs r join sources s on s.id = r.source_id where r.tenant_id = $1 and r.reason <> 'fallback'`,
    [workload.tenantId],
  );
  const kept = new Map(
    found.filter(({ entry }) => entry.decision !== "reject").map(({ entry }) => [entry.document.hash, entry.document]),
  );
  const rejected = countBy(
    found.filter(({ entry }) => entry.decision === "reject"),
    ({ entry }) => entry.document.hash,
  );
  const firstRuns = countBy(
    runs.filter((run) => run.reason === "capture"),
    (run) => run.content_hash,
  );
  const currentRuns = new Map(runs.filter((run) => run.is_current).map((run) => [run.content_hash, run]));
  for (const [hash, { name }] of kept) {
    // Bytes that were collected and then came again are read again.
    if (firstRuns(hash) > 1 + rejected(hash)) report("duplicated", `${name} was interpreted ${firstRuns(hash)} times`);
    if (currentRuns.get(hash)?.status !== "completed") report("lost", `${name} has no current run`);
  }

  const runsOfBackfill = countBy(runs, (run) => `${run.backfill_id} ${run.content_hash}`);
  for (const { id, entries } of workload.backfills) {
    for (const { name, hash } of entries.map((entry) => entry.document)) {
      if (runsOfBackfill(`${id} ${hash}`) > 1) report("duplicated", `the backfill ${id} ran ${name} twice`);
      if (currentRuns.get(hash)?.backfill_id !== id)
        report("lost", `the backfill ${id} did not take effect on ${name}`);
    }
  }

  const { usage } = await client.get("/status");
  const assets = found.flatMap(({ entry }) => (entry.url && entry.decision !== "reject" ? entry.document.assets : []));
  const keptAssets = new Map(assets.map((asset) => [asset.hash, asset]));
  const bytes = [...kept.values(), ...keptAssets.values()].reduce((sum, document) => sum + document.bytes.length, 0);
  if (usage.storage_bytes !== bytes)
    report("wrong", `the quota counts ${usage.storage_bytes} bytes, for ${bytes} kept`);
  if (usage.runs_this_month !== runs.length)
    report("wrong", `the quota counts ${usage.runs_this_month} runs, for ${runs.length}`);
}

async function allEvents(client) {
  const events = [];
  for (let page = await client.get("/events?limit=500"); page.data.length > 0; ) {
    events.push(...page.data);
    page = await client.get(`/events?limit=500&cursor=${page.next_cursor}`);
  }
  return events;
}

function countBy(rows, keyOf) {
  const counts = new Map();
  for (const row of rows) counts.set(keyOf(row), (counts.get(keyOf(row)) ?? 0) + 1);
  return (key) => counts.get(key) ?? 0;
}
