import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { until } from "../support/until.ts";

let larder = null;
beforeAll(async () => {
  larder = await startLarder({ env: { LARDER_MAX_RAW: "1MB", LARDER_ORPHAN_GRACE: "0" } });
});
afterAll(() => larder.stop());

const newItem = (client = larder) => client.ingestFile(`An item of its own, ${crypto.randomUUID()}.`);

describe("attachments", () => {
  test("keep their order and descriptions, and get text and previews", async () => {
    const path = `/items/${(await newItem()).id}/attachments`;
    const picture = await sharp({ create: { width: 40, height: 30, channels: 3, background: "#a40" } })
      .png()
      .toBuffer();
    const label = await larder.post(`${path}?filename=label.png&position=5`, picture);
    const notes = await larder.post(
      `${path}?filename=notes.txt&description=Tasting&position=1`,
      "Sharp, with a long finish.",
    );
    await larder.idle();
    expect((await larder.all(path)).map(({ filename, description }) => [filename, description])).toEqual([
      ["notes.txt", "Tasting"],
      ["label.png", null],
    ]);
    expect(await larder.text(`${path}/${notes.id}/text`)).toBe("Sharp, with a long finish.");
    expect(await larder.bytes(`${path}/${label.id}/file`)).toEqual(picture);
    expect((await sharp(await larder.bytes(`${path}/${label.id}/thumbnail`)).metadata()).format).toBe("webp");
  });

  test("share blobs, and keep them alive until the last one is removed", async () => {
    const tenant = await larder.newTenant();
    const [one, other] = [await newItem(tenant), await newItem(tenant)];
    const stored = async () => (await tenant.get("/status")).usage.storage_bytes;
    const before = await stored();
    const attach = async ({ id }) =>
      `/items/${id}/attachments/${(await tenant.post(`/items/${id}/attachments`, "Shared terms.")).id}`;
    const paths = [await attach(one), await attach(other)];
    await tenant.idle();
    expect(await stored()).toBe(before + "Shared terms.".length);
    await tenant.delete(paths[0]);
    await tenant.post("/gc");
    expect(await tenant.text(`${paths[1]}/file`)).toBe("Shared terms.");
    await tenant.delete(paths[1]);
    await tenant.post("/gc");
    expect(await stored()).toBe(before);
  });

  test("are stored whole or refused: an archive is kept, an oversize file is not sampled", async () => {
    const path = `/items/${(await newItem()).id}/attachments`;
    expect((await larder.post(path, gzipSync("Packed away."))).source).toMatchObject({
      mime: "application/gzip",
      raw_store_mode: "full",
    });
    expect((await larder.request("POST", path, randomBytes(2 ** 20 + 1))).body.code).toBe("TOO_LARGE");
    expect(await larder.all(path)).toHaveLength(1);
  });
});

describe("named artifacts", () => {
  test.each([0, 10_000, 10_001])("one of %i bytes comes back as it was put, and can be replaced", async (size) => {
    const path = `/items/${(await newItem()).id}/artifacts/score.v1`;
    const bytes = randomBytes(size);
    await larder.put(path, "an earlier payload");
    await larder.request("PUT", path, bytes, { "content-type": "application/json" });
    const answer = await larder.request("GET", path);
    expect([answer.bytes, answer.headers.get("content-type")]).toEqual([
      bytes,
      expect.stringContaining("application/json"),
    ]);
  });

  test("one that is too large or over quota is refused, and the one before stays", async () => {
    const tenant = await larder.newTenant({ storage_limit: 50_000 });
    const path = `/items/${(await newItem(tenant)).id}/artifacts/notes`;
    await tenant.put(path, "kept");
    expect((await tenant.request("PUT", path, randomBytes(2 ** 20 + 1))).body.code).toBe("TOO_LARGE");
    expect((await tenant.request("PUT", path, randomBytes(60_000))).body.code).toBe("STORAGE_QUOTA_EXCEEDED");
    expect(await tenant.text(path)).toBe("kept");
  });
});

describe("signed links", () => {
  test("serve one object in a sandbox, for an hour, and reveal no key", async () => {
    const item = await larder.ingestFile(
      "<!doctype html><title>Pears</title><p>Poached pears.<script>alert(1)</script>",
      "pears.html",
    );
    const { url, expires_at } = await larder.post(`/items/${item.id}/links`, { target: "file" });
    expect(Math.round((Date.parse(expires_at) - Date.now()) / 60_000)).toBe(60);
    for (const secret of [item.source.content_hash.slice(0, 8), larder.tenantId, item.id])
      expect(url).not.toContain(secret);
    const answer = await fetch(url);
    expect(await answer.text()).toContain("<script>");
    expect(answer.headers.get("content-security-policy")).toMatch(/^sandbox; default-src 'none'/);
    expect(answer.headers.get("x-content-type-options")).toBe("nosniff");
    expect((await fetch(`${url}x`)).status).toBe(404);
    expect(await (await fetch((await larder.post(`/items/${item.id}/links`, { target: "text" })).url)).text()).toBe(
      "Poached pears.",
    );
  });

  test("end when they expire, and when their item is deleted", async () => {
    const { id } = await newItem();
    const [brief, lasting] = [
      await larder.post(`/items/${id}/links`, { expires_in: "200ms" }),
      await larder.post(`/items/${id}/links`),
    ];
    await until(async () => (await fetch(brief.url, { method: "HEAD" })).status === 410);
    expect((await fetch(lasting.url, { method: "HEAD" })).status).toBe(200);
    await larder.delete(`/items/${id}`);
    expect((await fetch(lasting.url)).status).toBe(404);
  });
});
