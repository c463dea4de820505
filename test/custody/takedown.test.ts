import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { storeFailure } from "../../shared/platform/blobs/store-failure.ts";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { answer, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { findMarker } from "./find-marker.ts";
import {
  download,
  expectHealthy,
  keysOf,
  passDays,
  pauseStore,
  review,
  sha256,
  takeDown,
  uniqueText,
} from "./support.ts";

let [larder, site, model, client] = [];
beforeAll(async () => {
  const env = { LARDER_UPLOAD_BACKOFF: "200ms,1h", LARDER_MAX_RAW: "64KB", LARDER_SAMPLE: "1KB" };
  [model, site] = await Promise.all([startModelServer(), startSite()]);
  larder = await startLarder({ env: { ...env, OPENAI_BASE_URL: model.url, LARDER_MODEL: "stand-in" } });
});
beforeEach(async () => {
  vi.restoreAllMocks();
  model.reset();
  client = await larder.newTenant();
});
afterAll(() => Promise.all([larder.stop(), site.close(), model.close()]));

const serve = (body, path = `/${randomUUID()}`) => site.serve(path, body, { "content-type": "text/plain" });
const newMarker = () => `Medlar${randomUUID().slice(0, 8)}`;
const codeOf = async (id) => (await download(client, id)).body?.code ?? "served";

async function refetchAs(item, text) {
  serve(text, new URL(item.url).pathname);
  await client.post(`/items/${item.id}/refetch`);
  await client.idle();
}

test("it overrides publication and a legal hold, is logged and announced, and blocks until it is lifted", async () => {
  const text = uniqueText();
  const [item] = await client.ingest([serve(text)]);
  const other = await larder.newTenant();
  const othersCopy = await other.ingestFile(text);
  await review(client, item.id, "publish");
  await client.patch(`/items/${item.id}`, { legal_hold: true });

  const { id } = await takeDown(client, { content_hash: `sha256:${sha256(text).toUpperCase()}` });
  expect(await client.item(item.id)).toMatchObject({
    status: "rejected",
    error: { code: "TAKEN_DOWN" },
    source: { deletion_reason: "takedown" },
    fields: { title: null, summary: null },
  });
  expect([await codeOf(item.id), (await download(other, othersCopy.id)).text]).toEqual(["TAKEN_DOWN", text]);
  const events = await larder.sql("select type from events where item_id = $1", [item.id]);
  expect(events).toEqual(expect.arrayContaining([{ type: "item.unpublished" }, { type: "item.taken_down" }]));
  expect((await client.all("/audit")).find(({ action }) => action === "takedown.created").details).toMatchObject({
    requester: "Example Press",
    reason: "Copyright notice 17",
    held_item_ids: [item.id],
  });

  expect((await client.request("POST", "/uploads", text)).body.code).toBe("TAKEN_DOWN");
  expect((await client.ingest([serve(text)]))[0].error.code).toBe("TAKEN_DOWN");
  expect((await client.request("POST", `/items/${item.id}/retry`)).body.code).toBe("TAKEN_DOWN");
  expect((await other.request("POST", `/takedowns/${id}/lift`)).status).toBe(404);
  expect(await keysOf(larder, client)).toEqual([]);

  await client.post(`/takedowns/${id}/lift`);
  expect(await codeOf(item.id)).toBe("TAKEN_DOWN");
  await refetchAs(item, text);
  expect(await client.text(`/items/${item.id}/text`)).toContain("cool and dry");
  expect(await client.all("/takedowns")).toMatchObject([{ id, lifted_at: expect.any(String), item_ids: [item.id] }]);
  await expectHealthy(client);
});

test("a URL is hit however it is spelled or was reached, and is blocked before it is ever seen", async () => {
  const url = serve(uniqueText());
  const [redirected] = await client.ingest([site.serve(`/${randomUUID()}`, answer(302, { location: url }))]);
  expect((await takeDown(client, { url: `${url}?utm_source=letter#top` })).item_ids).toEqual([redirected.id]);
  const hits = site.hits(new URL(url).pathname);
  expect((await client.ingest([url]))[0].error.code).toBe("TAKEN_DOWN");
  expect(site.hits(new URL(url).pathname)).toEqual(hits);
});

test("a dry run lists what would be hit; an item that shares one version loses only that one", async () => {
  const [shared, named, own] = [uniqueText(), uniqueText(), uniqueText()];
  const [target, bystander] = await client.ingest([serve(shared), serve(shared)]);
  await review(client, bystander.id, "publish");
  await refetchAs(target, named);
  await refetchAs(bystander, own);

  const preview = await client.post("/takedowns", { url: target.url, dry_run: true });
  expect(await client.post("/takedowns?dry_run=true", { url: target.url })).toEqual(preview);
  expect(preview).toMatchObject({ items: [{ id: target.id }], bystanders: [{ id: bystander.id }] });
  expect(preview.sources.map(({ content_hash }) => content_hash)).toEqual([shared, named].map(sha256));
  expect([await codeOf(target.id), await client.all("/takedowns")]).toEqual(["served", []]);

  await takeDown(client, { url: target.url });
  await client.idle();
  expect(await client.item(bystander.id)).toMatchObject({ status: "pending", stage: "ready", has_update: false });
  expect((await download(client, bystander.id)).text).toBe(own);
  expect(await findMarker(larder, shared.slice(16, 52))).toEqual([]);
  await expectHealthy(client);
});

test("it erases the fields that outlived a collection, thumbnails, samples and structured input", async () => {
  const marker = newMarker();
  const collected = await client.ingestFile(`${marker} was collected.`);
  await passDays(larder, client, 91);
  await client.post("/gc");
  const pictured = await client.ingestFile(pdf([textAt(72, 700, marker, 20)]), "report.pdf");
  const oversize = `${marker} goes on and on.\n`.repeat(4000);
  await client.ingestFile(oversize);
  const raw = Buffer.from(`${marker} was the input`);
  const { entity_id } = await client.post("/observations", {
    entity_type: "organization",
    properties: { name: marker },
    raw_content: raw.toString("base64"),
  });
  await client.post(`/entities/${entity_id}/corrections`, { field: "name", value: `${marker} Ltd` });
  expect(await keysOf(larder, client, ["thumb"])).toHaveLength(1);
  const [{ hash: rawHash }] = await larder.sql(
    "select content_hash as hash from sources s join observations o on o.source_id = s.id where entity_id = $1",
    [entity_id],
  );
  for (const content_hash of [
    collected.source.content_hash,
    pictured.source.content_hash,
    sha256(oversize.slice(0, 1024)),
    rawHash,
  ]) {
    await takeDown(client, { content_hash });
  }
  expect([await findMarker(larder, marker), await keysOf(larder, client)]).toEqual([[], []]);
});

test("it erases prompts, responses, quotes and learned tags, in backfills and in a run under way", async () => {
  const marker = newMarker();
  const text = `${marker} is the subject. It is also about preserves.`;
  model.behaviour.answer = ({ document }) => ({
    tags: ["preserves", ...(document.includes(marker) ? [marker] : [])].map((value) => ({ value, quote: value })),
  });
  const item = await client.ingestFile(text);
  const backfill = await client.post("/backfills", { interpretation_config: { temperature: 0.5 } });
  const other = await client.ingestFile(uniqueText(), "other.txt", { interpret: "false" });
  await client.patch(`/items/${other.id}`, { fields: { tags: ["preserves"] } });
  expect(await findMarker(larder, marker)).toEqual(expect.arrayContaining(["artifacts", "runs", "taxonomy_tags"]));
  const [asked, answerNow] = [model.requests.length, model.hold()];
  await client.post(`/sources/${item.source.id}/reinterpret`, { interpretation_config: { temperature: 0.9 } });
  await until(() => model.requests.length > asked);

  await takeDown(client, { content_hash: sha256(text) });
  answerNow();
  await client.post(`/backfills/${backfill.id}/promote`);
  await client.post(`/backfills/${backfill.id}/rollback`);
  await client.ingestFile(uniqueText());
  expect(await findMarker(larder, marker)).toEqual([]);
  expect((await client.all("/taxonomies"))[0].tags).toEqual(["preserves"]);
  expect((await client.request("POST", `/sources/${item.source.id}/reinterpret`)).body.code).toBe("TAKEN_DOWN");
  await expectHealthy(client);
});

test("a tag learned from it is in no later prompt, though the model went on to give it to other items", async () => {
  const marker = newMarker();
  const givesTags = (...tags) => {
    model.behaviour.answer = () => ({ tags: tags.map((value) => ({ value, quote: value })) });
  };
  givesTags("pickles");
  await client.ingestFile(uniqueText());
  givesTags("pickles", marker);
  const text = `${marker} is the subject.`;
  await client.ingestFile(text);
  await client.ingestFile(uniqueText());
  // This run is told of the tag before the takedown, and answers with it afterwards.
  givesTags(marker, "chutney");
  const [asked, answerNow] = [model.requests.length, model.hold()];
  await client.upload(uniqueText());
  await until(() => model.requests.length > asked);

  await takeDown(client, { content_hash: sha256(text) });
  answerNow();
  await client.idle();
  givesTags();
  await client.ingestFile(uniqueText());
  expect(JSON.stringify(model.requests.at(-1))).toContain("pickles");
  expect(JSON.stringify(model.requests.at(-1))).not.toContain(marker);
  expect((await client.all("/taxonomies"))[0].tags).toEqual(["pickles", "chutney"]);
});

test("a fetch that is under way brings nothing in", async () => {
  const marker = newMarker();
  const held = [];
  const slow = () => site.serve(`/${randomUUID()}`, (_request, response) => held.push(response));
  const urls = [slow(), slow()];
  const { data } = await client.post("/items", { urls });
  await until(() => held.length === 2);
  await takeDown(client, { url: urls[0] });
  await takeDown(client, { content_hash: sha256(`${marker} by hash`) });
  for (const response of held)
    response.end(urls[0].endsWith(response.req.url) ? `${marker} by URL` : `${marker} by hash`);
  await client.idle();
  expect(await Promise.all(data.map(({ id }) => codeOf(id)))).toEqual(["TAKEN_DOWN", "TAKEN_DOWN"]);
  await until(async () => (await findMarker(larder, marker)).length === 0);
});

test.each(["raw", "text"])("a put under %s/ that lands after the takedown is undone", async (kind) => {
  const marker = newMarker();
  const text = `${marker} is in flight.\n`.repeat(1000);
  const put = pauseStore(larder, "put", (key) => key.startsWith(`${kind}/${client.tenantId}`));
  const uploading = client.upload(text);
  await put.reached;
  await takeDown(client, { content_hash: sha256(text) });
  put.release();
  await Promise.all([uploading, put.done]);
  await until(async () => (await findMarker(larder, marker)).length === 0);
  await expectHealthy(client);
});

test("with the store down it erases the spool's copy, says what remains, and finishes by itself", async () => {
  const marker = newMarker();
  const stored = await client.ingestFile(`${marker} is stored.`, "note.txt", { interpret: "false" });
  const { store } = larder.context;
  for (const method of ["put", "remove"])
    vi.spyOn(store, method).mockRejectedValue(storeFailure(method, { code: "EIO" }));
  const spooled = await client.upload(`${marker} is spooled.`);
  expect(await findMarker(larder, marker)).toContain("spool");

  await takeDown(client, { content_hash: spooled.content_hash });
  const takedown = await takeDown(client, { content_hash: stored.source.content_hash });
  expect(takedown).toMatchObject({ complete: false, remaining: { blobs: 1, cause: expect.stringContaining("EIO") } });
  expect([await codeOf(stored.id), await findMarker(larder, marker)]).toEqual(["TAKEN_DOWN", ["store:raw"]]);
  vi.restoreAllMocks();
  await until(async () => (await client.get(`/takedowns/${takedown.id}`)).complete);
  expect(await findMarker(larder, marker)).toEqual([]);
});

test.each([
  [{ requester: "a", reason: "b" }, "content_hash or a url"],
  [{ content_hash: "abc", requester: "a", reason: "b" }, "64 hex digits"],
  [{ url: "example.com/page", requester: "a", reason: "b" }, "https://"],
  [{ url: "https://example.com/page" }, "requester and the reason"],
])("%j is refused with its cause", async (body, cause) => {
  expect((await client.request("POST", "/takedowns", body)).body.detail).toContain(cause);
});
