// The checks of Postgres, the queues, the spool and the store. Each returns what it found, or throws the cause and the remedy.

import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir, rm, rmdir, stat, statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Config } from "../../../shared/base/config/config.ts";
import { formatSize } from "../../../shared/base/config/units.ts";
import { codeOf } from "../../../shared/base/errors/larder-error.ts";
import { createLogger } from "../../../shared/base/log/logger.ts";
import { openBlobStore } from "../../../shared/platform/blobs/open-store.ts";
import { bucketExists } from "../../../shared/platform/blobs/s3-client.ts";
import { withClient } from "../../../shared/platform/db/connection.ts";
import { newId, sha256 } from "../../../shared/platform/db/ids.ts";
import { isBehind } from "../../../shared/platform/db/ledger.ts";
import { assertPrivileges, assertSuitableServer, hasQueueSchema } from "../../../shared/platform/db/migrate.ts";
import { assertSessionsLast, isPooled } from "../../../shared/platform/db/pooler.ts";
import { inspectRedis } from "../../../shared/platform/queue/redis.ts";
import { proveRoundTrip } from "../../../shared/platform/queue/round-trip.ts";

/** Below this, one ordinary download fills the disk. */
const LEAST_FREE_BYTES = 16 * 2 ** 20;

export function checkDatabase(config: Config): Promise<string> {
  return withClient(config, async (client) => {
    await assertSessionsLast(config, client);
    await assertSuitableServer(client);
    const isCurrent = !(await isBehind(client));
    await assertPrivileges(client, isCurrent);
    const way = (await isPooled(client)) ? ", through a pooler in session mode" : "";
    return `Postgres takes writes${way}. ${isCurrent ? "Its schema is current." : "The next start migrates it."}`;
  });
}

export async function checkQueue(config: Config, hasDatabase: boolean): Promise<string> {
  const redis = config.services.redisUrl === undefined ? undefined : await inspectRedis(config);
  if (!redis && !hasDatabase) throw new Error("The queues are in Postgres, so mend the database first.");
  if (!redis && !(await withClient(config, hasQueueSchema))) return "The next start makes the queues in Postgres.";
  const closers: (() => unknown)[] = [];
  // A round trip needs no more of a context, and a whole one would leave rows behind.
  const context = {
    config,
    log: createLogger(config, "doctor").child({}, { level: "silent" }),
    installationId: "doctor",
    onClose: (close: () => unknown) => void closers.push(close),
  };
  try {
    await proveRoundTrip(context);
  } finally {
    for (const close of closers.reverse()) await close();
  }
  if (!redis) return "A job made the round trip through Postgres.";
  const evicts = (redis.evictionPolicy ?? "noeviction") !== "noeviction";
  return `A job made the round trip through Redis ${redis.version} (${redis.mode}).${evicts ? " It may evict jobs, which delays work: set maxmemory-policy to noeviction." : ""}`;
}

export async function checkSpool({ server, storage }: Config): Promise<string> {
  const spool = join(server.dataDir, "spool");
  const folder = existsSync(spool) ? spool : server.dataDir;
  const full = (found: string): Error =>
    new Error(
      `The disk of ${folder} is full (${found}). Make room on it, or move LARDER_DATA_DIR to a larger one. Never empty spool/.`,
    );
  const probe = join(folder, `.doctor-${newId()}`);
  try {
    await writeFile(probe, randomBytes(2 ** 16), { flush: true });
  } catch (error) {
    if (["ENOSPC", "EDQUOT"].includes(codeOf(error) ?? "")) throw full("no space left");
    throw new Error(`${folder} cannot be written (${codeOf(error)}). Check its permissions, or LARDER_DATA_DIR.`);
  } finally {
    await rm(probe, { force: true }).catch(() => {});
  }
  const { bavail, bsize } = await statfs(folder);
  if (bavail * bsize < LEAST_FREE_BYTES) throw full(`${formatSize(bavail * bsize)} free`);
  const held = existsSync(spool) ? await bytesIn(spool) : 0;
  if (held >= storage.maxSpool) {
    throw new Error(
      `The spool is full: ${formatSize(held)} wait for the store. Mend the store, or raise LARDER_MAX_SPOOL.`,
    );
  }
  return `${formatSize(bavail * bsize)} are free on its disk, and ${formatSize(held)} wait in it.`;
}

export async function checkStore(config: Config): Promise<string> {
  const { s3Bucket, s3Prefix = "" } = config.storage;
  const blobs = join(config.server.dataDir, "blobs");
  const isNew = s3Bucket ? !(await bucketExists(config.storage, s3Bucket)) : !existsSync(blobs);
  if (isNew && s3Bucket)
    return `The keys are accepted. There is no bucket ${s3Bucket} yet, and the first write makes it.`;
  const store = openBlobStore(config);
  const key = `.larder/doctor-${newId()}`;
  const bytes = randomBytes(1024);
  try {
    await store.put(key, {
      from: { bytes },
      size: bytes.length,
      hash: sha256(bytes),
      mime: "application/octet-stream",
    });
    try {
      const stored = await store.get(key);
      const listed: string[] = [];
      for await (const object of store.list(".larder/")) listed.push(object.key);
      if (!stored || !bytes.equals(await buffer(stored)) || !listed.includes(key)) {
        throw new Error(
          "The store did not give back an object that it had just taken. Check S3_ENDPOINT, and any cache before it.",
        );
      }
    } finally {
      await store.remove(key);
    }
  } finally {
    await store.close();
    // Only if they are empty: a Larder may have started meanwhile.
    if (isNew) for (const folder of await foldersToRemove(blobs)) await rmdir(folder).catch(() => {});
  }
  return `An object was written, read, listed and deleted in ${s3Bucket ? `s3://${s3Bucket}/${s3Prefix}` : blobs}.`;
}

/** The folder and those in it, innermost first. */
async function foldersToRemove(folder: string): Promise<string[]> {
  const inner = await readdir(folder, { recursive: true }).catch(() => []);
  return [
    ...inner
      .sort()
      .reverse()
      .map((name) => join(folder, name)),
    folder,
  ];
}

async function bytesIn(folder: string): Promise<number> {
  const sizes = (await readdir(folder)).map((name) =>
    stat(join(folder, name)).then(
      (file) => file.size,
      () => 0,
    ),
  );
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
}
