// npm run bench -- groups SET [ITEMS]: how well copies are grouped, and what that costs among ITEMS (100,000) others.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { Database } from "../../dist/shared/platform/db/database.js";
import { newId, DEFAULT_TENANT_ID as TENANT } from "../../dist/shared/platform/db/ids.js";
import { startEmbeddedPostgres } from "../../dist/shared/platform/embedded/postgres.js";
import { groupItems } from "../../dist/shared/record/groups/group-items.js";
import { partsOf } from "../../dist/shared/record/search/parts.js";
import { withCopies } from "../conformance/main-text/copies.mjs";
import { inScratchFolder, until, withLarder } from "./rig/larder.mjs";

const [set, others = "100000"] = process.argv.slice(2);
const pages = await withCopies(set);

await inScratchFolder(async (folder) => {
  const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres"), settings: { fsync: "off" } });
  try {
    await withLarder(folder, { DATABASE_URL: postgres.url }, measureGrouping);
    await measureCost(postgres.url);
  } finally {
    await postgres.stop();
  }
});

async function measureGrouping({ api }) {
  const upload = async (html) =>
    (
      await api.request("POST", "/uploads", {
        query: { filename: "page.html" },
        headers: { "content-type": "text/html; charset=utf-8" },
        body: Buffer.from(html),
      })
    ).item_id;
  for (const page of pages) page.ids = [await upload(page.html), await upload(page.copy)];
  await until(async () => (await api.get("/status")).idle);
  const groups = new Map((await api.list("/items")).map((item) => [item.id, item.group]));
  for (const page of pages) {
    const [withOriginal, withCopy] = await Promise.all(page.ids.map((id) => api.list(`/items/${id}/similar`)));
    page.isGrouped = withOriginal.some(({ id }) => id === page.ids[1]);
    page.isMixed = [...withOriginal, ...withCopy].some(({ id }) => !page.ids.includes(id));
  }
  const [grouped, mixed] = [pages.filter((page) => page.isGrouped), pages.filter((page) => page.isMixed)];
  const folded = grouped.filter((page) => groups.get(page.ids[0]).copies > 0);
  const setAside = (all) => all.filter((page) => page.isSetAside).length;
  console.log(
    `${grouped.length} of ${pages.length} copies are grouped (${setAside(grouped)} of the ${setAside(pages)} set aside), ${folded.length} as plain copies.`,
  );
  console.log(`${mixed.length} articles share a group with another.`);
  for (const page of pages) if (!grouped.includes(page) && !page.isSetAside) console.log(`  not grouped: ${page.file}`);
  if (grouped.length < 0.95 * pages.length || mixed.length > 0) process.exitCode = 1;
}

/** The CPU time of this process and of its one Postgres backend, less that of an empty transaction. Linux only. */
async function measureCost(url) {
  const admin = new pg.Client(url);
  await admin.connect();
  await admin.query(
    `insert into fingerprints (item_id, tenant_id, keys) select gen_random_uuid(), $1,
       array(select hashint8(n * 8 + key) from generate_series(0, 7) key) from generate_series(1, $2::bigint) n`,
    [TENANT, others],
  );
  const { rows } = await admin.query(
    "select pg_total_relation_size('fingerprints') / count(*) as bytes from fingerprints",
  );
  await admin.end();
  console.log(`A fingerprint takes ${rows[0].bytes} bytes with its indexes.`);

  const config = parseConfig({ DATABASE_URL: url, LARDER_LOG_LEVEL: "error" });
  const db = new Database(config, createLogger(config, "bench"));
  const { pid } = await db.tenant(
    TENANT,
    async (tx) => (await tx.client.query("select pg_backend_pid() as pid")).rows[0],
  );
  const cpuMs = () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000 + Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8"), 10) / 1e6;
  };
  const time = async (texts, size, work) => {
    const before = cpuMs();
    for (let at = 0; at < texts.length; at += size)
      await db.tenant(TENANT, (tx) => work(tx, texts.slice(at, at + size)));
    return cpuMs() - before;
  };
  const bodies = pages.map(({ text }) => partsOf(text)[0].body);
  // Changing every third word makes a page unlike any other.
  const kinds = {
    "a new story": (body, mark) => body.replace(/( \S+){3}/g, `$&${mark}`),
    "a copy": (body, mark) => ` by ${mark}${body}`,
  };
  for (const [kind, change] of Object.entries(kinds)) {
    for (const size of [16, 1]) {
      const texts = Array.from({ length: 10 * bodies.length }, (_, n) => {
        return {
          item_id: newId(),
          text_hash: `${n}`,
          in_parts: false,
          body: change(bodies[n % bodies.length], `x${size}y${n}`),
        };
      });
      const ms = (await time(texts, size, groupItems)) - (await time(texts, size, async () => {}));
      console.log(
        `Among ${others} items, ${kind} takes ${(ms / texts.length).toFixed(2)} ms of CPU, in batches of ${size}.`,
      );
    }
  }
  await db.close();
}
