import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { importInto } from "../archive/support.ts";
import { expectHealthy, keysOf, passDays, review, sha256, takeDown } from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { startSite } from "../support/site.ts";
import {
  assetsOf,
  bytesAt,
  figure,
  illustrated,
  outcomesOf,
  picture,
  refetch,
  replayOf,
  storedHashes,
  story,
} from "./support.ts";

let [larder, site, client] = [];
beforeAll(async () => {
  larder = await startLarder();
});
beforeEach(async () => {
  [client, site] = await Promise.all([larder.newTenant(), startSite()]);
});
afterEach(async () => {
  await site.close();
  await expectHealthy(client);
});
afterAll(() => larder.stop());

describe("the custody of assets", () => {
  test("a takedown erases what only its page used, and leaves a shared style sheet", async () => {
    const {
      css,
      charts,
      urls,
      items: [hit, spared],
    } = await illustrated(client, site, "weirs", "locks");
    const before = await replayOf(client, hit);
    await takeDown(client, { url: urls[0] });
    expect((await storedHashes(larder, client)).sort()).toEqual(
      [spared.source.content_hash, sha256(css), sha256(charts[1])].sort(),
    );
    expect([await assetsOf(client, hit), (await keysOf(larder, client, ["thumb"])).length]).toEqual([[], 1]);
    expect((await fetch(before.sheets[0])).status).toBe(404);
    expect(String(await bytesAt((await replayOf(client, spared)).sheets[0]))).toBe(css);
  });

  test("a takedown of a picture's URL erases it and its thumbnail, and leaves the page", async () => {
    const {
      charts,
      items: [item],
    } = await illustrated(client, site, "weirs");
    await takeDown(client, { url: site.url("/weirs.png") });
    expect(await refetch(client, item)).toMatchObject({ stage: "ready", has_thumbnail: false });
    expect(await outcomesOf(client, item)).toEqual({ "site.css": "text/css", "weirs.png": "TAKEN_DOWN" });
    expect(await storedHashes(larder, client)).not.toContain(sha256(charts[0]));
    expect([site.hits("/weirs.png").length, await keysOf(larder, client, ["thumb"])]).toEqual([1, []]);
  });

  test("a takedown of the URL that a picture was redirected to erases it", async () => {
    const chart = await picture();
    const location = site.serve("/cdn/weirs.png", chart);
    site.serve("/get", (_request, response) => response.writeHead(302, { location }).end());
    await client.ingest([site.serve("/weirs", story("weirs", { inside: figure("get") }))]);
    await client.idle();
    expect(await storedHashes(larder, client)).toContain(sha256(chart));
    await takeDown(client, { url: location });
    expect(await storedHashes(larder, client)).not.toContain(sha256(chart));
  });

  test("an asset is collected with the last item that uses it", async () => {
    const {
      css,
      charts,
      items: [rejected, kept],
    } = await illustrated(client, site, "weirs", "locks");
    const { sheets } = await replayOf(client, rejected);
    await review(client, rejected.id, "reject");
    await passDays(larder, client, 15);
    await client.post("/gc");
    expect((await storedHashes(larder, client)).sort()).toEqual(
      [kept.source.content_hash, sha256(css), sha256(charts[1])].sort(),
    );
    expect((await fetch(sheets[0])).status).toBe(410);
    await client.delete(`/items/${kept.id}?purge=true`);
    expect(await keysOf(larder, client)).toEqual([]);
  });

  test("check finds an asset whose object has gone, and a refetch mends it", async () => {
    const {
      css,
      items: [item],
    } = await illustrated(client, site, "weirs");
    await larder.context.store.remove((await keysOf(larder, client, ["raw"])).find((key) => key.includes(sha256(css))));
    const { problems } = await client.post("/check", { read_data: true });
    expect(problems).toMatchObject([{ code: "BLOB_MISSING", content_hash: sha256(css), item_id: item.id }]);
    await refetch(client, item);
  });

  test.each(["archive", "warc"])("the %s export carries assets and later pages to another tenant", async (format) => {
    const { css, charts } = await illustrated(client, site, "weirs", "locks");
    site.serve("/long?page=2", story("herons", { title: "Long" }));
    await client.ingest([site.serve("/long", story("otters", { title: "Long", inside: '<a href="?page=2">2</a>' }))]);
    const file = await client.bytes(`/export/${format}`);
    const [target, requests] = [await larder.newTenant(), site.requests.length];
    await importInto(target, file);
    await target.idle();
    const items = await target.all("/items");
    const weirs = items.find(({ url }) => url.endsWith("weirs"));
    const { sheets, pictures } = await replayOf(target, weirs);
    expect([String(await bytesAt(sheets[0])), await bytesAt(pictures[0])]).toEqual([css, charts[0]]);
    expect([items.length, weirs.has_thumbnail, (await target.all("/items?q=otters herons")).length]).toEqual([
      3,
      true,
      1,
    ]);
    expect([(await importInto(target, file)).added, site.requests.length]).toEqual([{}, requests]);
    await expectHealthy(target);
  });
});
