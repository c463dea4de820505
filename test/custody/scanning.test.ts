import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scanBytes } from "../../shared/record/sources/clamd.ts";
import { startLarder } from "../support/larder.ts";
import { freePort, onPath, startChildServer } from "../support/services/child-server.ts";
import { describeWith, scratchFolder } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

const MARKER = "harmless-marker-for-the-larder-scanner";

describeWith({ clamd: onPath("clamd") }, "virus scanning", () => {
  let larder = null;
  let clamd = null;
  let port = 0;

  async function startClamd() {
    const folder = await scratchFolder();
    await writeFile(join(folder, "marker.ndb"), `Larder.Marker:0:*:${Buffer.from(MARKER).toString("hex")}\n`);
    const settings = [
      "Foreground yes",
      `DatabaseDirectory ${folder}`,
      `TemporaryDirectory ${folder}`,
      "TCPAddr 127.0.0.1",
      `TCPSocket ${port}`,
      "StreamMaxLength 1M",
    ];
    await writeFile(join(folder, "clamd.conf"), settings.join("\n"));
    clamd = startChildServer("clamd", ["--config-file", join(folder, "clamd.conf")]);
    await clamd.ready(
      async () => (await scanBytes({ host: "127.0.0.1", port }, () => [Buffer.from("clean")])) === null,
    );
  }

  beforeAll(async () => {
    port = await freePort();
    await startClamd();
    larder = await startLarder({ env: { LARDER_CLAMD: `127.0.0.1:${port}` } });
  });
  afterAll(async () => {
    await larder.stop();
    await clamd.kill();
  });

  test("a hit is neither parsed nor served until an operator releases it", async () => {
    const item = await larder.ingestFile(`A note with the ${MARKER} in it.`);
    expect(item).toMatchObject({ stage: "skipped", error: { code: "QUARANTINED" }, run: null });
    expect(item.source.scan_signature).toContain("Larder.Marker");
    expect((await larder.request("GET", `/items/${item.id}/file`)).body.code).toBe("QUARANTINED");
    expect((await larder.request("POST", `/items/${item.id}/links`)).body.code).toBe("QUARANTINED");

    await larder.post(`/sources/${item.source.id}/release`);
    await larder.untilStage(item.id, "ready");
    expect(await larder.text(`/items/${item.id}/text`)).toContain(MARKER);
  });

  test("archives, attachments and named artifacts are scanned too", async () => {
    expect((await larder.ingestFile(gzipSync(`Packed: ${MARKER}`), "packed.gz")).error.code).toBe("QUARANTINED");
    const item = await larder.ingestFile("A clean note.");
    expect([item.stage, item.source.scan_status]).toEqual(["ready", "clean"]);
    const { id } = await larder.post(`/items/${item.id}/attachments`, `Attached: ${MARKER}`);
    await larder.idle();
    expect((await larder.request("GET", `/items/${item.id}/attachments/${id}/file`)).body.code).toBe("QUARANTINED");
    expect((await larder.request("PUT", `/items/${item.id}/artifacts/note`, `Put: ${MARKER}`)).body.code).toBe(
      "QUARANTINED",
    );
  });

  test("a file past the scanner's limit is not taken for clean", async () => {
    const item = await larder.ingestFile("plain words ".repeat(300_000));
    expect(item.source).toMatchObject({ scan_status: "infected", scan_signature: "Larder.TooLargeToScan" });
  });

  test("an outage postpones, with the bytes already stored", async () => {
    await clamd.kill();
    const { item_id } = await larder.upload("Sent while the scanner was down.");
    await until(async () => (await larder.item(item_id)).waiting?.reason?.code === "SCANNER_UNAVAILABLE");
    expect(await larder.item(item_id)).toMatchObject({ stage: "storing", source: { storage_status: "uploaded" } });
    expect((await larder.request("GET", `/items/${item_id}/file`)).body.code).toBe("SCAN_PENDING");
    await startClamd();
    await larder.post(`/items/${item_id}/retry`);
    await larder.untilStage(item_id, "ready");
  });
});
