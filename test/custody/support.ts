import { createHash, randomUUID } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** Text that no other test has. A long one has its extracted text in a blob as well. */
export function uniqueText(size: "short" | "long" = "short") {
  return `A note numbered ${randomUUID()}.\n${"The larder is cool and dry.\n".repeat(size === "long" ? 500 : 1)}`;
}

export async function keysOf(larder, client, kinds = ["raw", "text", "thumb", "artifact"]) {
  const keys = [];
  for (const kind of kinds) {
    for await (const { key } of larder.context.store.list(`${kind}/${client.tenantId}/`)) keys.push(key);
  }
  return keys.sort();
}

/** Null if there is no such object. */
export async function sizeOf(store, key) {
  const object = await store.get(key);
  return object && (await buffer(object)).length;
}

export function putObject(larder, key, content) {
  const bytes = Buffer.from(content);
  return larder.context.store.put(key, {
    from: { bytes },
    size: bytes.length,
    hash: sha256(bytes),
    mime: "text/plain",
  });
}

export const review = (client, id, decision) => client.post(`/items/${id}/review`, { decision });
export const download = (client, id) => client.request("GET", `/items/${id}/file`);

/** Moves the tenant's deadlines as if that many days had gone by. */
export function passDays(larder, client, days) {
  return larder.sql("update items set expires_at = expires_at - $2 * interval '1 day' where tenant_id = $1", [
    client.tenantId,
    days,
  ]);
}

export async function expectHealthy(client) {
  expect((await client.post("/check", { read_data: true })).problems).toEqual([]);
}

function latch() {
  let open = () => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

/** Holds the first call of a store's method that `when` picks, until `release`. */
export function pauseStore(larder, method, when = (_key) => true) {
  const { store } = larder.context;
  const original = store[method].bind(store);
  const [reached, released, done] = [latch(), latch(), latch()];
  store[method] = async (key, ...rest) => {
    if (!when(key)) return original(key, ...rest);
    delete store[method];
    reached.open();
    await released.opened;
    return original(key, ...rest).finally(done.open);
  };
  return { reached: reached.opened, release: released.open, done: done.opened };
}

export async function someoneWaitsForALock(larder) {
  const sql = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  return (await larder.sql(sql)).length > 0;
}

export const takeDown = (client, target) =>
  client.post("/takedowns", { requester: "Example Press", reason: "Copyright notice 17", ...target });
