import { randomBytes } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { deflateSync } from "node:zlib";
import sharp from "sharp";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { eml } from "../support/mails.ts";
import { zip } from "../support/office-files.ts";
import { pdf, pictureOfText, portfolio, stream, swellingPdf, textAt } from "../support/pdfs.ts";
import { startSite } from "../support/site.ts";

let larder = null;
let site = null;
beforeAll(async () => {
  site = await startSite();
  larder = await startLarder({ env: { LARDER_MAX_RAW: "200KB", LARDER_SAMPLE: "20KB", LARDER_PARSE_MEMORY: "400MB" } });
});
afterAll(() => Promise.all([larder.stop(), site.close()]));

const oversizePdf = (title: string, options = {}) =>
  pdf([textAt(72, 700, title, 24) + textAt(72, 650, "The first page."), textAt(72, 700, "The second page.")], {
    objects: [stream(randomBytes(250_000))],
    ...options,
  });
const runOf = async (item) => (await larder.sql("select * from runs where id = $1", [item.run.id]))[0];

async function thumbnailOf(item) {
  const { status, headers, bytes } = await larder.request("GET", `/items/${item.id}/thumbnail`);
  if (status !== 200) return status;
  const { width, height } = await sharp(bytes).metadata();
  return `${headers.get("content-type")} ${width}x${height}`;
}

test("a PDF gets a thumbnail of its first page whatever it is named, and a note gets none", async () => {
  const calendar = await larder.ingestFile(await readFile("examples/preserving-calendar.pdf"), "calendar.html");
  expect(calendar).toMatchObject({
    stage: "ready",
    has_thumbnail: true,
    source: { mime: "application/pdf" },
    fields: { title: "A year of preserving" },
  });
  expect(await thumbnailOf(calendar)).toBe("image/webp 452x640");
  expect(await thumbnailOf(await larder.ingestFile("Just a note."))).toBe(404);
});

test("a thumbnail that fails leaves its item ready", async () => {
  const unclosed = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><text>Jar label';
  const item = await larder.ingestFile(unclosed, "label.svg");
  expect(item).toMatchObject({ stage: "ready", error: null, has_thumbnail: false });
  expect(await larder.sql("select thumbnail_status from sources where id = $1", [item.source.id])).toEqual([
    { thumbnail_status: "failed" },
  ]);
});

test("a file that exhausts its parser fails one run, while other items go on", async () => {
  const bad = await larder.upload(swellingPdf(), "swelling.pdf");
  const good = await larder.upload(pdf([textAt(72, 700, "Sound")]), "sound.pdf");
  await larder.idle();
  expect(await larder.item(bad.item_id)).toMatchObject({ stage: "failed", error: { code: "PARSER_OUT_OF_MEMORY" } });
  expect(await larder.item(good.item_id)).toMatchObject({ stage: "ready", has_thumbnail: true });
});

test("NUL and lone surrogates in a file do not fail its item", async () => {
  const item = await larder.ingestFile('{"title": "Plum\\u0000 jam\\ud800", "\\u0000": "\\udc00"}', "jam.json");
  expect(item).toMatchObject({ stage: "ready", fields: { title: "Plum jam\ufffd" } });
});

test("an oversize PDF still gets its thumbnail, and the text of its first pages", async () => {
  const item = await larder.ingestFile(oversizePdf("Sampled"), "large.pdf");
  expect(item).toMatchObject({ stage: "ready", source: { raw_store_mode: "partial" }, fields: { title: "Sampled" } });
  expect(await thumbnailOf(item)).toBe("image/webp 495x640");
  expect(await larder.text(`/items/${item.id}/text`)).toContain("The second page.");
  expect((await runOf(item)).extraction_completeness).toBe("partial");
});

test("in mode none it gets its thumbnail and title, and none of its text is kept", async () => {
  const item = await larder.ingestFile(oversizePdf("Described"), "large.pdf", { oversize: "none" });
  expect(item).toMatchObject({
    has_thumbnail: true,
    source: { raw_store_mode: "none" },
    fields: { title: "Described" },
  });
  expect((await runOf(item)).extraction_completeness).toBe("metadata_only");
  expect((await larder.request("GET", `/items/${item.id}/text`)).text).not.toContain("The second page.");
});

test("an oversize text is read from its sample", async () => {
  const ledger = `Ledger\n\n${"One jar of jam.\n".repeat(20_000)}`;
  const item = await larder.ingestFile(ledger, "ledger.txt");
  expect(item).toMatchObject({ stage: "ready", fields: { title: "Ledger" } });
  expect((await runOf(item)).extraction_completeness).toBe("partial");
  expect(await larder.text(`/items/${item.id}/text`)).toBe(ledger.slice(0, 20 * 1024).trimEnd());
});

test("an archive keeps its manifest and not its bytes", async () => {
  const answer = await larder.upload(zip({ "recipes/chutney.txt": "Apples" }), "recipes.zip");
  expect(answer.raw_store_mode).toBe("none");
  const item = await larder.untilStage(answer.item_id, "ready");
  expect(item.fields.summary).toBe("An archive of 1 file: recipes/chutney.txt.");
  expect(await larder.text(`/items/${item.id}/text`)).toBe("recipes/chutney.txt");
  expect((await larder.request("GET", `/items/${item.id}/file`)).status).toBeGreaterThanOrEqual(404);
});

test.each(["partial", "none"])("a damaged oversize file fails as a small one does, in mode %s", async (oversize) => {
  const damaged = Buffer.concat([Buffer.from("%PDF-1.4\n"), randomBytes(250_000)]);
  expect(await larder.ingestFile(damaged, "damaged.pdf", { oversize })).toMatchObject({
    stage: "failed",
    error: { code: "UNREADABLE" },
  });
});

test("an oversize file that breaks off still gives the pages in its sample", async () => {
  const start = pdf([textAt(72, 700, "The first page.")]).toString("latin1");
  const cut = Buffer.concat([Buffer.from(start.slice(0, start.indexOf("\n2 0 obj")), "latin1"), randomBytes(250_000)]);
  const item = await larder.ingestFile(cut, "cut.pdf");
  expect(item).toMatchObject({ stage: "ready", run: { extraction_completeness: "partial" } });
  expect(await larder.text(`/items/${item.id}/text`)).toBe("The first page.");
});

const attachmentsOf = async (id: string) => (await larder.get(`/items/${id}/attachments`)).data;

test("the files in a mail become attachments with their own text, for each item that has it", async () => {
  const mail = eml("Deeds", "See inside.", { "deeds.pdf": portfolio({ "map.txt": "North field" }) });
  for (const name of ["first.eml", "second.eml"]) {
    const { item_id: id } = await larder.upload(mail, name);
    await larder.idle();
    const attached = await attachmentsOf(id);
    expect(attached.map(({ filename }) => filename)).toEqual(["deeds.pdf", "map.txt"]);
    expect(await larder.text(`/items/${id}/attachments/${attached[1].id}/text`)).toBe("North field");
  }
});

test("a new version of a mail replaces the files of the old one, but not a user's", async () => {
  const url = site.serve("/latest.eml", eml("Prices", "Old", { "old.txt": "One" }));
  const [{ id }] = (await larder.post("/items", { urls: [url] })).data;
  await larder.idle();
  await larder.request("POST", `/items/${id}/attachments?filename=own.txt`, Buffer.from("Mine"));
  site.serve("/latest.eml", eml("Prices", "New", { "new.txt": "Two" }));
  await larder.post(`/items/${id}/refetch`);
  await larder.idle();
  expect((await attachmentsOf(id)).map(({ filename }) => filename)).toEqual(["own.txt", "new.txt"]);
});

test("an inner file that cannot be kept leaves the run partial, and the others attached", async () => {
  const objects = [
    stream(deflateSync("jam ".repeat(100_000)), "/Type /EmbeddedFile /Filter /FlateDecode"),
    stream("Small"),
  ];
  const names = ["large", "small"].map(
    (name, index) => `(${name}) << /F (${name}.txt) /EF << /F ${100 + index} 0 R >> >>`,
  );
  const file = pdf([textAt(72, 700, "Cover")], {
    objects,
    catalog: `/Names << /EmbeddedFiles << /Names [${names.join(" ")}] >> >>`,
  });
  const { item_id: id } = await larder.upload(file, "folder.pdf");
  await larder.idle();
  expect((await attachmentsOf(id)).map(({ filename }) => filename)).toEqual(["small.txt"]);
  expect(await runOf(await larder.item(id))).toMatchObject({
    extraction_completeness: "partial",
    details: { skipped: [expect.stringMatching(/^large.txt was not attached/)] },
  });
});

test("an upload's and a feed's OCR languages are used, and outlast a new run", async () => {
  const upload = await larder.ingestFile(await pictureOfText("Süße Grüße"), "card.png", { ocr_languages: "deu" });
  await larder.post(`/sources/${upload.source.id}/reinterpret`, {
    interpretation_config: { extractor_type: "rule_based" },
  });
  const link = site.serve("/card.png", await pictureOfText("Große Füße"));
  const url = site.serve("/cards.xml", `<rss version="2.0"><channel><item><link>${link}</link></item></channel></rss>`);
  const feed = await larder.post("/feeds", { url, ocr_languages: ["deu"] });
  await larder.idle();
  const [fetched] = (await larder.get(`/items?feed_id=${feed.id}`)).data;
  expect(await larder.text(`/items/${upload.id}/text`)).toBe("Süße Grüße");
  expect(await larder.text(`/items/${fetched.id}/text`)).toBe("Große Füße");
});

test("a locked or damaged original that is not kept whole does not stay in the spool", async () => {
  const locked = await larder.ingestFile(oversizePdf("Locked", { userPassword: "plum" }), "locked.pdf");
  const damaged = await larder.ingestFile(zip({ "a.txt": randomBytes(500) }).subarray(0, 200), "damaged.zip");
  expect([locked, damaged]).toMatchObject([
    { stage: "failed", error: { code: "ENCRYPTED" }, has_thumbnail: false },
    { stage: "ready" },
  ]);
  expect(await readdir(larder.context.spool.folder)).toEqual([]);
});
