import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { parseAtomFeed } from "feedsmith";
import { Webhook } from "standardwebhooks";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { emitEvents } from "../../shared/record/events/emit.ts";
import { startLarder } from "../support/larder.ts";
import { until } from "../support/until.ts";

const larder = await startLarder({
  env: {
    LARDER_WEBHOOK_BACKOFF: "20ms,40ms,60ms",
    LARDER_ALLOW_PRIVATE: "127.0.0.1/32",
    LARDER_WEBHOOK_TIMEOUT: "10m",
  },
});
afterAll(() => larder.stop());

const emit = (tenant, ...types) =>
  larder.context.db.tenant(tenant.tenantId, (tx) =>
    emitEvents(
      tx,
      types.map((type) => ({ type })),
    ),
  );
const typesOf = (rows) => rows.map((row) => row.type);
const review = (tenant, item, decision) => tenant.post(`/items/${item.id}/review`, { decision });

/** `answer` gives each request's status, or null to leave it hanging. */
async function startReceiver(answer = () => 200, host = "127.0.0.1") {
  const receiver = { answer, requests: [], url: "" };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const received = { headers: request.headers, body, type: JSON.parse(body).type };
    const status = receiver.answer(received, receiver.requests.push(received));
    if (status !== null) response.writeHead(status, { location: "/elsewhere" }).end();
  });
  await once(server.listen(0, host), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(receiver, { url: `http://${host}:${server.address().port}/hook` });
}

describe("the event log", () => {
  test("an event that was written first and committed last is not skipped", async () => {
    const tenant = await larder.newTenant();
    const seen = await larder.context.db.tenant(tenant.tenantId, async (slow) => {
      await emitEvents(slow, [{ type: "slow" }]);
      await emit(tenant, "quick");
      return tenant.get("/events");
    });
    expect(typesOf(seen.data)).toEqual(["quick"]);
    expect(typesOf((await tenant.get(`/events?cursor=${seen.next_cursor}`)).data)).toEqual(["slow"]);
  });

  test("readers that race with writers each see every event once, in the same order", async () => {
    const tenant = await larder.newTenant();
    const read = async () => {
      const ids = [];
      for (let cursor = ""; ids.length < 120; ) {
        const page = await tenant.get(`/events?limit=7&wait=20&cursor=${cursor}`);
        ids.push(...page.data.map((event) => event.id));
        cursor = page.resume_cursor;
      }
      return ids;
    };
    const write = async () => {
      for (let turn = 0; turn < 15; turn++) await emit(tenant, "a", "b");
    };
    const [first, second] = await Promise.all([read(), read(), write(), write(), write(), write()]);
    expect(new Set(first).size).toBe(120);
    expect(second).toEqual(first);
  });

  test("the end of the log ends paging, and still gives a cursor that waits for what comes next", async () => {
    const tenant = await larder.newTenant();
    await emit(tenant, "item.ready", "item.published", "feed.failed");
    expect(typesOf(await tenant.all("/events?type=item.pub*,feed.failed"))).toEqual(["item.published", "feed.failed"]);
    const end = await tenant.get("/events?cursor=latest&wait=0.05");
    expect(end).toEqual({ data: [], next_cursor: null, resume_cursor: "3" });
    const waiting = tenant.get(`/events?cursor=${end.resume_cursor}&wait=50&type=later`);
    await emit(tenant, "other");
    await emit(tenant, "later");
    expect(typesOf((await waiting).data)).toEqual(["later"]);
    expect((await tenant.request("GET", "/events?cursor=99")).body.code).toBe("CURSOR_PAST_END");
    expect((await tenant.request("GET", "/events?cursor=soon")).status).toBe(400);
  });

  test("an item's timeline tells what happened to it, and who did it", async () => {
    const tenant = await larder.newTenant();
    const item = await tenant.ingestFile("Plum jam\n\nBoil the plums.");
    await tenant.post(`/entities/${item.id}/corrections`, { field: "title", value: "Damson jam", reason: "misread" });
    await review(tenant, item, "publish");
    const entries = (await tenant.all(`/items/${item.id}/timeline`)).reverse();
    expect(typesOf(entries)).toEqual([
      "item.added",
      "capture.uploaded",
      "run.completed",
      "item.ready",
      "correction.set",
      "item.published",
    ]);
    expect(entries.at(-1)).toMatchObject({ kind: "review", actor: entries.at(-2).actor ?? "someone" });
    expect((await larder.request("GET", `/items/${item.id}/timeline`)).status).toBe(404);
  });
});

describe("webhooks", () => {
  test("publishing and unpublishing arrive signed, and the secret is not kept in the clear", async () => {
    const [tenant, receiver] = [await larder.newTenant(), await startReceiver()];
    const { id, secret } = await tenant.post("/webhooks", {
      url: receiver.url,
      events: ["item.published", "item.unp*"],
    });
    const item = await tenant.ingestFile("Chutney\n\nIt keeps a year.");
    await review(tenant, item, "publish");
    await review(tenant, item, "reopen");
    await tenant.idle();
    const payloads = receiver.requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
    expect(payloads).toMatchObject([
      { type: "item.published", data: { item_id: item.id } },
      { type: "item.unpublished" },
    ]);
    const [{ sealed_secret }] = await larder.sql("select sealed_secret from webhooks where id = $1", [id]);
    expect(sealed_secret.includes(secret.slice(6))).toBe(false);
    expect(await tenant.text("/webhooks")).not.toContain(secret);
  });

  test("a change that is rolled back sends nothing", async () => {
    const [tenant, receiver] = [await larder.newTenant(), await startReceiver()];
    await tenant.post("/webhooks", { url: receiver.url });
    const undone = larder.context.db.tenant(tenant.tenantId, async (tx) => {
      await emitEvents(tx, [{ type: "undone" }]);
      throw new Error("rolled back");
    });
    await expect(undone).rejects.toThrow("rolled back");
    await emit(tenant, "kept");
    await tenant.idle();
    expect(typesOf(receiver.requests)).toEqual(["kept"]);
  });

  test("a refused event is retried under one id, logged, given up and replayed", async () => {
    const [tenant, receiver] = [await larder.newTenant(), await startReceiver((_, count) => (count === 1 ? 307 : 503))];
    const { id } = await tenant.post("/webhooks", { url: receiver.url });
    await emit(tenant, "one");
    await tenant.idle();
    const [failed] = await tenant.all(`/webhooks/${id}/deliveries`);
    expect(failed).toMatchObject({ status: "failed", error: { code: "HTTP_ERROR" } });
    expect(failed.attempts.map((attempt) => attempt.response_status)).toEqual([307, 503, 503, 503]);

    receiver.answer = () => 204;
    expect(await tenant.post(`/webhooks/${id}/replay`)).toEqual({ queued: 1 });
    await tenant.idle();
    expect(receiver.requests.map(({ headers }) => headers["webhook-id"])).toEqual(Array(5).fill(failed.event_id));
    expect(await tenant.get(`/webhooks/${id}`)).toMatchObject({ failures: 0, failed: 0, pending: 0, last_error: null });
  });

  test("a dead endpoint's backlog is given up without trying each event in full", async () => {
    const [tenant, receiver] = [await larder.newTenant(), await startReceiver(() => 500)];
    const { id } = await tenant.post("/webhooks", { url: receiver.url });
    await emit(tenant, ...Array(50).fill("many"));
    await tenant.idle();
    expect((await tenant.get(`/webhooks/${id}`)).failed).toBe(50);
    expect(receiver.requests.length).toBeLessThan(10);
  });

  test("an endpoint that hangs delays no other", async () => {
    const [tenant, hanging, healthy] = [
      await larder.newTenant(),
      await startReceiver(() => null),
      await startReceiver(),
    ];
    const { id } = await tenant.post("/webhooks", { url: hanging.url });
    await tenant.post("/webhooks", { url: healthy.url });
    await emit(tenant, "one");
    await until(() => hanging.requests.length === 1);
    await emit(tenant, "two", "three");
    await until(() => healthy.requests.length === 3);
    expect([typesOf(hanging.requests), typesOf(healthy.requests)]).toEqual([["one"], ["one", "two", "three"]]);
    await tenant.delete(`/webhooks/${id}`);
    await tenant.idle();
  });

  test("a 410 disables the webhook, and a replay from a cursor makes up what it missed", async () => {
    const [tenant, receiver] = [await larder.newTenant(), await startReceiver(() => 410)];
    const { id } = await tenant.post("/webhooks", { url: receiver.url });
    await emit(tenant, "one");
    await tenant.idle();
    await emit(tenant, "two");
    expect((await tenant.request("POST", `/webhooks/${id}/replay`)).body.code).toBe("WEBHOOK_DISABLED");
    receiver.answer = () => 200;
    await tenant.patch(`/webhooks/${id}`, { enabled: true });
    expect(await tenant.post(`/webhooks/${id}/replay`, { cursor: "0" })).toEqual({ queued: 2 });
    await tenant.idle();
    await tenant.post(`/webhooks/${id}/test`);
    await tenant.idle();
    expect(typesOf(receiver.requests)).toEqual(["one", "one", "two", "webhook.test"]);
  });

  test("a private address is refused when it is set, and again when it would be dialled", async () => {
    const [tenant, allowed, forbidden] = [
      await larder.newTenant(),
      await startReceiver(),
      await startReceiver(undefined, "127.0.0.2"),
    ];
    expect((await tenant.request("POST", "/webhooks", { url: forbidden.url })).body.code).toBe("PRIVATE_ADDRESS");
    const { id } = await tenant.post("/webhooks", { url: allowed.url });
    await larder.sql("update webhooks set url = $2 where id = $1", [id, forbidden.url]);
    await emit(tenant, "one");
    await tenant.idle();
    expect(await tenant.all(`/webhooks/${id}/deliveries`)).toMatchObject([
      { status: "failed", error: { code: "PRIVATE_ADDRESS" } },
    ]);
    expect(forbidden.requests).toEqual([]);
  });
});

test("a feed reader gets published items from a secret address, as text, until it is revoked", async () => {
  const tenant = await larder.newTenant();
  const [shown, hidden] = [await tenant.ingestFile("Pickles\n\nCrisp."), await tenant.ingestFile("Draft\n\nNot yet.")];
  await tenant.post(`/entities/${shown.id}/corrections`, { field: "title", value: "Salt & <b>brine</b>\u0008" });
  await review(tenant, shown, "publish");
  await review(tenant, hidden, "approve");
  const { id, url } = await tenant.post("/subscriptions", { name: "reader" });
  const answer = await fetch(url);
  const xml = await answer.text();
  expect(answer.headers.get("content-type")).toContain("application/atom+xml");
  expect(parseAtomFeed(xml).entries.map((entry) => entry.id)).toEqual([`urn:uuid:${shown.id}`]);
  expect(xml).toContain("<title>Salt &amp; &lt;b&gt;brine&lt;/b&gt;</title>");

  const again = () => fetch(url, { headers: { "if-none-match": answer.headers.get("etag") } });
  expect((await again()).status).toBe(304);
  await review(tenant, shown, "reject");
  expect(await (await again()).text()).not.toContain(shown.id);
  await tenant.delete(`/subscriptions/${id}`);
  expect((await again()).status).toBe(404);
});
