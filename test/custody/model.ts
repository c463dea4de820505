import fc from "fast-check";
import { expect } from "vitest";
import { assetsOf, sheet, story } from "../assets/support.ts";
import { download, expectHealthy, keysOf, review, sha256, takeDown, uniqueText } from "./support.ts";

const ROUNDS = 14;
const ACTIONS = [
  "upload",
  "upload",
  "fetch",
  "page",
  "page",
  "approve",
  "reject",
  "reject",
  "delete",
  "restore",
  "purge",
  "age",
  "age",
  "takedown",
  "lift",
];
const actionsAtOnce = fc.array(fc.record({ name: fc.constantFrom(...ACTIONS), pick: fc.nat(999) }), {
  minLength: 4,
  maxLength: 4,
});

/**
 * Plays seeded rounds over three texts. In each, four actions, a collection and a check all run at once, while the
 * pipeline is still at work on the round before. The texts are also the style sheets of pages. The model knows only
 * which items must still have their bytes.
 */
export async function playCustodyModel(larder, client, serve, seed: number) {
  const texts = [uniqueText(), uniqueText("long"), uniqueText("long")];
  /** `fate` is "kept", "gone", or "either" where a race may rightly go both ways. */
  const items = [];
  const takedowns = new Map();
  const mayBeBlocked = new Set();

  const sheetUrls = new Map(texts.map((text) => [text, serve(text, "text/css")]));
  const everBlocked = new Set();

  async function arrive(text, send) {
    const wasBlocked = takedowns.has(text);
    const answer = await send();
    const id = answer.body.item_id ?? answer.body.data?.[0].id;
    if (id) items.push({ id, text, fate: mayBeBlocked.has(text) ? "either" : "kept", pinned: false, deleted: false });
    else expect([answer.body.code, wasBlocked || mayBeBlocked.has(text)]).toEqual(["TAKEN_DOWN", true]);
  }

  /** Only an item whose bytes may be gone can be refused. */
  async function change(item, method, path, body = undefined) {
    const answer = await client.request(method, `/items/${item.id}${path}`, body);
    if (answer.status >= 300)
      expect([item.fate, answer.status], answer.text).toEqual([
        expect.not.stringMatching("kept"),
        expect.toBeOneOf([409, 410]),
      ]);
    return answer.status < 300;
  }

  const onTexts = {
    upload: (text) => arrive(text, () => client.request("POST", "/uploads?filename=note.txt", text)),
    async fetch(text) {
      await arrive(text, () => client.request("POST", "/items", { urls: [serve(text)] }).then(captured));
    },
    async page(text) {
      const html = story(crypto.randomUUID(), { head: sheet(sheetUrls.get(text)) });
      await arrive(html, () => client.request("POST", "/items", { urls: [serve(html, "text/html")] }).then(captured));
      items.find((item) => item.text === html).sheet = text;
    },
    async takedown(text) {
      if (mayBeBlocked.has(text)) return;
      everBlocked.add(text);
      mayBeBlocked.add(text);
      const hit = items.filter((item) => item.text === text);
      for (const item of hit) if (item.fate === "kept") item.fate = "either";
      takedowns.set(text, (await takeDown(client, { content_hash: sha256(text) })).id);
      for (const item of hit) item.fate = "gone";
    },
    async lift() {
      await Promise.all(
        [...takedowns].map(([text, id]) => takedowns.delete(text) && client.post(`/takedowns/${id}/lift`)),
      );
    },
  };
  const captured = async (answer) => {
    await client.untilStage(answer.body.data[0].id, "storing", "interpreting", "ready", "skipped");
    return answer;
  };
  const decide = (decision) => async (item) => {
    if (!item.deleted && (await change(item, "POST", "/review", { decision }))) item.pinned = decision === "approve";
  };
  const onItems = {
    approve: decide("approve"),
    reject: decide("reject"),
    async delete(item) {
      if (!item.deleted) item.deleted = await change(item, "DELETE", "");
    },
    async restore(item) {
      if (await change(item, "POST", "/restore")) item.deleted = false;
    },
    async purge(item) {
      await change(item, "DELETE", "?purge=true");
      Object.assign(item, { deleted: true, fate: "gone" });
    },
    async age(item) {
      if (item.fate === "kept" && (item.deleted || !item.pinned)) item.fate = "either";
      await larder.sql("update items set expires_at = expires_at - interval '100 days' where id = $1", [item.id]);
    },
  };

  async function expectAsModelled() {
    for (const item of items.filter(({ deleted }) => !deleted)) {
      const { status, text } = await download(client, item.id);
      const allowed = { kept: [200], gone: [410], either: [200, 410] }[item.fate];
      expect(allowed, `seed ${seed}: ${item.fate} item ${item.id}: ${text.slice(0, 200)}`).toContain(status);
      if (status === 200) expect(sha256(text)).toBe(sha256(item.text));
      if (item.sheet && item.fate === "kept") await expectSheet(item);
    }
  }

  /** Once a kept page has its style sheet, only a takedown of that can take it away. */
  async function expectSheet(item) {
    const [asset] = await assetsOf(client, item);
    if (!asset?.fetched_at) return;
    const { status, text } = await client.request("GET", `/items/${item.id}/assets/${asset.id}/file`);
    if (status === 200) expect(text).toBe(item.sheet);
    else expect([asset.error?.code, everBlocked.has(item.sheet)]).toEqual(["TAKEN_DOWN", true]);
  }

  await Promise.all(texts.flatMap((text) => [onTexts.upload(text), onTexts.page(text)]));
  for (const round of fc.sample(actionsAtOnce, { seed, numRuns: ROUNDS, unbiased: true })) {
    const free = [...items];
    const playing = round.map(({ name, pick }) => {
      if (name in onTexts) return onTexts[name](texts[pick % texts.length]);
      // Mostly a recent item, and each at most once in a round.
      const [item] = free.splice(-1 - (pick % Math.min(free.length, 5)), 1);
      return item && onItems[name](item);
    });
    await Promise.all([...playing, client.post("/gc"), expectHealthy(client)]);
    for (const text of mayBeBlocked) if (!takedowns.has(text)) mayBeBlocked.delete(text);
    await expectAsModelled();
  }

  // In the end every period runs out, and only what is approved and in view remains.
  await onTexts.lift();
  const last = await client.ingestFile(texts[1]);
  await review(client, last.id, "approve");
  await onTexts.page(texts[2]);
  await client.idle();
  await onItems.approve(items.at(-1));
  await larder.sql("update items set expires_at = now() where tenant_id = $1 and expires_at is not null", [
    client.tenantId,
  ]);
  await client.post("/gc");
  for (const item of items) if (item.deleted || !item.pinned) item.fate = "gone";
  await expectAsModelled();
  const live = (await client.all("/items")).filter(({ released_at }) => released_at === null);
  const stored = (await keysOf(larder, client, ["raw"])).map((key) => /\w{64}/.exec(key)[0]);
  const assets = (await Promise.all(live.map((item) => assetsOf(client, item)))).flat();
  const needed = [...live.map(({ source }) => source), ...assets].flatMap(({ content_hash }) => content_hash ?? []);
  expect(new Set(stored)).toEqual(new Set(needed));
  for (const { id } of live) await client.delete(`/items/${id}?purge=true`);
  await larder.sql("update blobs set written_at = now() - interval '2 days', held_until = null where tenant_id = $1", [
    client.tenantId,
  ]);
  await client.post("/gc");
  expect([await keysOf(larder, client), (await client.get("/status")).storage.total_bytes]).toEqual([[], 0]);
  await expectHealthy(client);
}
