import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Redis } from "ioredis";

/** Every place that holds the word, in any case: each table in the catalogue, the store, the spool and Redis. */
export async function findMarker(larder, marker: string) {
  const has = (content) => String(content).toLowerCase().includes(marker.toLowerCase());
  const { store, spool, installationId } = larder.context;
  const places = new Set(await tablesWith(larder, marker));
  for await (const { key } of store.list("")) {
    const object = await store.get(key);
    if (object && has(await text(object))) places.add(`store:${key.split("/")[0]}`);
  }
  for (const name of await readdir(spool.folder)) {
    if (has(await readFile(join(spool.folder, name)).catch(() => ""))) places.add("spool");
  }
  if (larder.env.REDIS_URL && has(await redisContent(larder.env.REDIS_URL, installationId))) places.add("redis");
  return [...places].sort();
}

async function tablesWith(larder, marker: string) {
  const tables = await larder.sql(
    `select c.oid::regclass::text as name from pg_class c join pg_namespace n on n.oid = relnamespace
     where relkind in ('r', 'm') and nspname not in ('pg_catalog', 'information_schema')`,
  );
  // A row's text shows bytes as hex.
  const spellings = [marker, Buffer.from(marker).toString("hex")].map((each) => `%${each}%`);
  const searches = tables.map(
    ({ name }) => `(select '${name}' as name from ${name} t where t::text ilike any($1) limit 1)`,
  );
  return (await larder.sql(searches.join(" union all "), [spellings])).map(({ name }) => name);
}

async function redisContent(url: string, installationId: string) {
  const redis = new Redis(url);
  const readers = {
    string: (key) => redis.get(key),
    hash: (key) => redis.hgetall(key),
    list: (key) => redis.lrange(key, 0, -1),
    set: (key) => redis.smembers(key),
    zset: (key) => redis.zrange(key, 0, -1),
    stream: (key) => redis.xrange(key, "-", "+"),
    none: () => null,
  };
  try {
    const keys = await redis.keys(`*${installationId.slice(0, 8)}*`);
    if (keys.length === 0) throw new Error("Found none of Larder's keys in Redis.");
    return JSON.stringify(await Promise.all(keys.map(async (key) => readers[await redis.type(key)](key))));
  } finally {
    redis.disconnect();
  }
}
