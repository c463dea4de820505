import { randomUUID } from "node:crypto";
import pg from "pg";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { startLarder } from "../support/larder.ts";
import { describeShapes } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { findMarker } from "./find-marker.ts";
import { playCustodyModel } from "./model.ts";
import {
  download,
  expectHealthy,
  keysOf,
  passDays,
  pauseStore,
  putObject,
  review,
  sha256,
  someoneWaitsForALock,
  takeDown,
  uniqueText,
} from "./support.ts";

const SEEDS = process.env.CUSTODY_SEEDS?.split(",").map(Number) ?? [1];

describeShapes("custody", (shape) => {
  let [larder, site, client] = [];
  beforeAll(async () => {
    [larder, site] = await Promise.all([startLarder({ shape, env: { LARDER_LOG_LEVEL: "silent" } }), startSite()]);
  });
  beforeEach(async () => {
    client = await larder.newTenant();
  });
  afterEach(() => vi.restoreAllMocks());
  afterAll(() => Promise.all([larder.stop(), site.close()]));

  const serve = (body, type = "text/plain", path = `/${randomUUID()}`) =>
    site.serve(path, body, { "content-type": type });

  test("two URLs with the same bytes store one blob, which outlives the rejection of one", async () => {
    const text = uniqueText();
    const [rejected, kept] = await client.ingest([serve(text), serve(text)]);
    expect(await keysOf(larder, client)).toHaveLength(1);
    await review(client, rejected.id, "reject");
    await passDays(larder, client, 15);
    expect(await client.post("/gc")).toMatchObject({ items_released: 1, blobs_removed: 0 });
    expect([(await download(client, rejected.id)).status, (await download(client, kept.id)).text]).toEqual([410, text]);
  });

  test("a flipped byte and a removed object are each found, refused, and healed by the same bytes", async () => {
    const texts = [uniqueText(), uniqueText()];
    const [flipped, removed] = await client.ingest(texts.map((text) => serve(text)));
    const keys = await keysOf(larder, client);
    const keyOf = (text) => keys.find((key) => key.includes(sha256(text)));
    const damage = async () => {
      await putObject(larder, keyOf(texts[0]), texts[0].replace("A", "@"));
      await larder.context.store.remove(keyOf(texts[1]));
    };
    const downloads = () => Promise.all([flipped, removed].map(({ id }) => download(client, id)));
    const heals = {
      upload: () => Promise.all(texts.map((text) => client.upload(text))),
      refetch: () => Promise.all([flipped, removed].map(({ id }) => client.post(`/items/${id}/refetch`))),
    };
    for (const heal of Object.values(heals)) {
      await damage();
      expect(await client.post("/check", { read_data: true })).toMatchObject({
        ok: false,
        problems: [
          { code: "HASH_MISMATCH", item_id: flipped.id, content_hash: sha256(texts[0]) },
          { code: "BLOB_MISSING", item_id: removed.id, content_hash: sha256(texts[1]) },
        ],
      });
      expect((await downloads()).map(({ body }) => body.code)).toEqual(["HASH_MISMATCH", "BLOB_MISSING"]);
      await heal();
      await client.idle();
      expect((await downloads()).map(({ text }) => text)).toEqual(texts);
      await expectHealthy(client);
    }
  });

  /** Pauses the collector between its last check and its delete while the same bytes arrive, and downloads them. */
  async function raceTheCollector(text) {
    await review(client, (await client.ingestFile(text)).id, "reject");
    await passDays(larder, client, 15);
    const remove = pauseStore(larder, "remove");
    const collecting = client.request("POST", "/gc");
    await remove.reached;
    let arrived = false;
    const arriving = client.ingestFile(text, "again.txt", { interpret: "false" }).finally(() => {
      arrived = true;
    });
    await until(async () => arrived || someoneWaitsForALock(larder));
    remove.release();
    return { collection: (await collecting).status, file: await download(client, (await arriving).id) };
  }

  test("bytes that arrive between the collector's check and its delete are not lost", async () => {
    const text = uniqueText();
    expect(await raceTheCollector(text)).toMatchObject({ collection: 200, file: { text } });
    await expectHealthy(client);
  });

  test("they are lost if the collector does not lock the blob, and the writer keeps its key", async () => {
    const { query } = pg.Client.prototype;
    vi.spyOn(pg.Client.prototype, "query").mockImplementation(function (config, ...rest) {
      const text = config.text ?? config;
      const locksMarked = text.includes("status = 'deleting'") || rest[0]?.includes?.("deleting");
      const broken = (locksMarked ? text.replace(/ for update$/, "") : text).replace(
        /("blobs"."generation" \+) /,
        "$1 0 * ",
      );
      return query.call(this, config.text ? { ...config, text: broken } : broken, ...rest);
    });
    expect((await raceTheCollector(uniqueText())).file.body.code).toBe("BLOB_MISSING");
  });

  test.each(SEEDS)("under interleaved changes, live items stay whole and the rest goes (seed %i)", (seed) =>
    playCustodyModel(larder, client, serve, seed),
  );

  test("after a takedown, a word from the document is in no table, blob, spool file or queue", async () => {
    const marker = `Quince${randomUUID().slice(0, 8)}`;
    const page = (edition) =>
      `<html><head><title>${marker} ${edition}</title><meta name="author" content="${marker} Press"></head><body><article>` +
      `<h1>${marker} ${edition}</h1>${`<p>The ${marker} recipe is a secret, in its ${edition} edition.</p>`.repeat(300)}</article></body></html>`;
    const url = serve(page("first"), "text/html", `/${client.tenantId}`);
    const [{ id }] = await client.ingest([url]);
    await client.patch(`/items/${id}`, { fields: { title: `${marker} corrected`, tags: [marker] }, reason: marker });
    await client.post(`/items/${id}/review`, { decision: "publish", note: `About ${marker}` });
    serve(page("second"), "text/html", `/${client.tenantId}`);
    await client.post(`/items/${id}/refetch`);
    await client.upload(page("first"), `${marker}.html`);
    await client.post(`/items/${id}/attachments?filename=${marker}.txt&description=${marker}`, `${marker} attached`);
    await client.put(`/items/${id}/artifacts/small`, marker);
    for (const times of [1000, 1001]) await client.put(`/items/${id}/artifacts/large`, marker.repeat(times));
    const link = await client.post(`/items/${id}/links`, { target: "file" });
    const bystander = await client.ingestFile(uniqueText());
    await client.put(`/items/${bystander.id}/artifacts/copy`, page("second"));
    expect(await findMarker(larder, marker)).toEqual(
      expect.arrayContaining([
        ...["artifacts", "attachments", "items", "observations", "runs", "search_entries"],
        ...["store:artifact", "store:raw", "store:text"],
      ]),
    );

    expect(await takeDown(client, { url })).toMatchObject({ complete: true, remaining: { shared_blobs: 0 } });
    expect(await findMarker(larder, marker)).toEqual([]);
    expect((await fetch(link.url)).status).toBe(404);
    expect((await download(client, bystander.id)).status).toBe(200);
    await expectHealthy(client);
  });
});
