import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import sharp from "sharp";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { requestReindexing } from "../../shared/record/search/reindex.ts";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { runLarder } from "../support/processes.ts";
import { pageOf, paragraphsOf } from "../support/prose.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const model = await startModelServer();
const site = await startSite();
const larder = await startLarder({ env: { OPENAI_BASE_URL: model.url } });
const cwd = await scratchFolder();
afterAll(() => Promise.all([model.close(), site.close(), larder.stop()]));

let client = null;
beforeEach(async () => {
  model.reset();
  client = await larder.newTenant();
});

const WITH_MODEL = { interpretation_config: { model: "small", embedding_model: "tiny" } };
const cli = (...args) => runLarder(args, { cwd, env: { LARDER_URL: client.url, LARDER_TOKEN: client.token } });
const titles = async (query) => (await client.all(`/items?${query}`)).map((item) => item.fields.title);
const review = (id, decision) => client.post(`/items/${id}/review`, { decision });
const takeDown = ({ source }) =>
  client.post("/takedowns", { content_hash: source.content_hash, requester: "Legal", reason: "Not ours" });

/** Uploads pages, each as the arguments of `pageOf`, and gives their items. */
async function add(...pages) {
  const ids = [];
  for (const page of pages) ids.push((await client.upload(pageOf(...page), "page.html")).item_id);
  await client.idle();
  return Promise.all(ids.map((id) => client.item(id)));
}

describe("rules", () => {
  const rule = (name, when, then) => client.post("/rules", { name, when, then });

  test("an item that a rule rejects, or keeps from the model, causes no model request, even when it changes", async () => {
    const adverts = await rule(
      "Adverts",
      { q: "sponsor", mime: "text/html" },
      { decision: "reject", tags: ["advert"] },
    );
    await rule("German", { language: "de" }, { skip_model: true });
    await rule("The rest", { language: "en" }, { decision: "approve" });
    const serve = (word) => site.serve("/advert", pageOf("Buy jars", [...paragraphsOf(1, 60), `This was ${word}.`]));
    const urls = [
      serve("sponsored"),
      site.serve("/de", pageOf("Äpfel", ["Die Äpfel lagern im kalten Keller."], { lang: "de" })),
    ];
    const [advert, german] = await client.ingest(urls, WITH_MODEL);
    serve("sponsored again");
    await client.post(`/items/${advert.id}/refetch`);
    await client.idle();
    expect(model.requests).toEqual([]);
    const ruleBased = { interpretation_config: { extractor_type: "rule_based" } };
    expect(advert).toMatchObject({ status: "rejected", fields: { tags: ["advert"] }, run: ruleBased });
    expect(german).toMatchObject({ status: "pending", stage: "ready", run: ruleBased });

    const actorsOf = async ({ id }) =>
      (await client.all(`/items/${id}/timeline`)).flatMap(({ type, actor }) => (actor ? `${type} ${actor}` : []));
    expect(await actorsOf(advert)).toEqual(["item.rejected rule:Adverts", "item.tagged rule:Adverts"]);
    expect(await actorsOf(german)).toEqual(["item.model_skipped rule:German"]);
    const logged = (await client.all("/audit")).find(({ action }) => action === "item.rejected");
    expect(logged).toMatchObject({ actor: "rule:Adverts", details: { rule_id: adverts.id } });

    // The model's result is what gets approved, and the trial of the rules leaves no trace.
    const [plain] = await client.ingest([site.serve("/plain", pageOf("Pears", paragraphsOf(2)))], WITH_MODEL);
    expect(plain).toMatchObject({
      status: "approved",
      has_update: false,
      run: { interpretation_config: { model: "small" } },
    });
    expect(await actorsOf(plain)).toEqual(["item.approved rule:The rest"]);
  });

  test("a preview changes nothing, and applying overrides no person and approves no update", async () => {
    const serve = (path, seed) => site.serve(path, pageOf(`Plums ${path}`, paragraphsOf(seed, 2)));
    const items = await client.ingest(["/a", "/b", "/c", "/d", "/e"].map(serve));
    const [fresh, rejected, reopened, pinned, changed] = items;
    await add(["Medlars", paragraphsOf(9, 2)]);
    await review(rejected.id, "reject");
    await review(reopened.id, "reopen");
    await review(pinned.id, "approve");
    await client.patch(`/items/${rejected.id}`, { fields: { tags: ["mine"] } });
    const asked = {
      name: "Plums",
      when: { q: "plum", host: "127.0.0.1" },
      then: { decision: "approve", tags: ["stone"] },
    };
    for (const [at, { id, url }] of [pinned, changed].entries()) {
      serve(new URL(url).pathname, 20 + at);
      await client.post(`/items/${id}/refetch`);
    }
    await client.idle();

    const preview = await client.post("/rules/preview", asked);
    expect(preview).toMatchObject({ matched: 5, decided: 1, more: false });
    expect(preview.data.filter((item) => item.would_decide)).toMatchObject([{ id: fresh.id, status: "pending" }]);
    const { id } = await client.post("/rules", asked);
    expect(await client.post(`/rules/${id}/apply`)).toMatchObject({ matched: 5, decided: 1 });
    expect(await client.post(`/rules/${id}/apply`)).toEqual({ matched: 5, decided: 0, tagged: 0 });
    const now = await Promise.all(items.map((item) => client.item(item.id)));
    expect(now.map((item) => [item.status, item.has_update, ...item.fields.tags])).toEqual([
      ["approved", false, "stone"],
      ["rejected", false, "mine"],
      ["pending", false, "stone"],
      ["approved", true, "stone"],
      ["pending", true, "stone"],
    ]);
  });

  test("a rule on a word's absence leaves an item whose text is still to be indexed", async () => {
    const [{ id }] = await add(["Medlars", paragraphsOf(9, 2)]);
    const rule = { name: "No invoices", when: { q: "medlars -invoice" }, then: { decision: "reject" } };
    const apply = `/rules/${(await client.post("/rules", rule)).id}/apply`;
    await larder.sql(
      `insert into steps (id, tenant_id, kind, subject_id, queue, priority, due_at)
       values (gen_random_uuid(), $1, 'index', $2, 'index', 0, now() + interval '1 day')`,
      [client.tenantId, id],
    );
    const early = await client.post(apply);
    await larder.sql("delete from steps where subject_id = $1", [id]);
    expect([early.decided, (await client.post(apply)).decided]).toEqual([0, 1]);
  });

  test("a paused or deleted rule does nothing, and one that could do nothing is refused", async () => {
    const added = await cli("rule", "add", "Figs", "--query", "figs", "--reject", "--json");
    const { id } = JSON.parse(added.stdout);
    expect((await cli("rule", "pause", id.slice(-6))).stdout).toContain("Figs (paused)");
    await client.delete(`/rules/${(await rule("All", {}, { decision: "reject" })).id}`);
    expect(await add(["Figs", paragraphsOf(3)])).toMatchObject([{ status: "pending" }]);
    for (const [when, then] of [
      [{ q: "?!" }, { decision: "reject" }],
      [{ hots: "example.com" }, { decision: "reject" }],
      [{ host: "https://example.com/" }, { decision: "reject" }],
      [{}, { tags: [] }],
    ])
      expect((await client.request("POST", "/rules", { name: "Bad", when, then })).status).toBe(400);
  });
});

test("an article in several pages costs a rejecting rule no model request, and --approve pins all of it", async () => {
  const serve = (name, seed) => {
    site.serve(`/${name}?page=2`, pageOf(name, [...paragraphsOf(seed + 1), "The end at last."]));
    return site.serve(
      `/${name}`,
      pageOf(name, paragraphsOf(seed), { head: `<link rel="next" href="/${name}?page=2">` }),
    );
  };
  await client.post("/rules", { name: "Serials", when: { q: "serial" }, then: { decision: "reject" } });
  const [rejected] = await client.ingest([serve("serial", 90)], WITH_MODEL);
  expect([rejected.status, model.requests]).toEqual(["rejected", []]);
  const [kept] = await client.ingest([serve("saga", 92)], { approve: true });
  expect([kept.status, kept.has_update]).toEqual(["approved", false]);
  expect(await client.text(`/items/${kept.id}/text`)).toContain("The end at last.");
});

describe("groups", () => {
  const story = paragraphsOf(30, 8);
  const original = ["Frost hits orchards", ["By Ann Field", ...story]];
  const copy = (byline, dropped) => ["Frost hits orchards", [`By ${byline}`, ...story.toSpliced(dropped, 1)]];
  const similar = (item) => client.all(`/items/${item.id}/similar`);

  test("copies that arrive together are one row, and one step keeps one and rejects the rest", async () => {
    const pages = [original, copy("Bo Wire", 2), copy("Cy Desk", 5), ["Cider", paragraphsOf(31)]];
    const [first, second, third, other] = await client.ingest(
      pages.map((page, at) => site.serve(`/story/${at}`, pageOf(...page))),
    );
    expect([first.group, other.group]).toEqual([{ others: 2, copies: 2 }, null]);
    const members = await similar(first);
    expect(members).toMatchObject([
      { id: second.id, differs: null },
      { id: third.id, differs: null },
    ]);
    expect(members.every(({ similarity }) => similarity > 0.85 && similarity < 1)).toBe(true);
    expect((await client.all("/items?fold=true")).map(({ id }) => id)).toEqual([other.id, first.id]);

    const refusal = async (reject) => (await client.request("POST", `/items/${second.id}/keep`, { reject })).body.code;
    expect(await refusal([{ id: other.id }])).toBe("INVALID_REQUEST");
    expect(await refusal([{ id: first.id }, { id: third.id, version: 0 }])).toBe("VERSION_CONFLICT");
    expect(await titles("status=pending")).toHaveLength(4);
    expect((await cli("keep", first.id.slice(-8))).status).toBe(0);
    expect((await client.all("/items")).map(({ status }) => status)).toEqual([
      "pending",
      "rejected",
      "rejected",
      "approved",
    ]);

    // A later copy is not hidden behind items that have been decided.
    const [late] = await add(copy("Di Late", 1));
    expect(late.group).toMatchObject({ others: 3, copies: 0 });
    expect(await titles("fold=true&status=pending")).toEqual(["Frost hits orchards", "Cider"]);
  });

  test("editions whose figures differ, and pages that share only a template, are never folded or rejected unseen", async () => {
    const edition = (tonnes) => [
      "Harvest report",
      story.toSpliced(4, 0, `The valley picked ${tonnes} tonnes of pears this year.`),
    ];
    const notice = (seed, own) => ["Notice", [...paragraphsOf(seed, own), ...paragraphsOf(40, 12)]];
    const items = await add(edition("4,200"), edition("3,900"), notice(41, 1), notice(42, 1), notice(43, 5));
    expect(await Promise.all(items.map(async (item) => (await similar(item)).map(({ differs }) => differs)))).toEqual([
      ["figures"],
      ["figures"],
      expect.arrayContaining(["text"]),
      expect.arrayContaining(["text"]),
      expect.not.arrayContaining([null]),
    ]);
    expect(await titles("fold=true")).toHaveLength(5);
    expect((await client.post(`/items/${items[0].id}/keep`)).rejected).toEqual([]);
    const { hunks } = await client.get(`/items/${items[0].id}/diff/${items[1].id}`);
    expect(hunks.flatMap(({ lines }) => lines.filter((line) => /^[-+]/.test(line)))).toEqual([
      "-The valley picked 4,200 tonnes of pears this year.",
      "+The valley picked 3,900 tonnes of pears this year.",
    ]);
  });

  test("a word put into a sentence makes another text, not a copy", async () => {
    const advice = (verdict) => [
      "Water",
      story.toSpliced(4, 0, `The water from the lower well is ${verdict} to drink.`),
    ];
    const [item] = await add(advice("safe"), advice("not safe"));
    expect(await similar(item)).toMatchObject([{ differs: "text" }]);
  });

  test("a group holds no deleted, taken-down or changed item, and none of another tenant", async () => {
    const url = site.serve("/changing", pageOf(...copy("Ed Later", 3)));
    const [changing] = await client.ingest([url]);
    const [first, deleted, removed] = await add(original, copy("Bo Wire", 2), copy("Cy Desk", 5));
    expect(await similar(first)).toHaveLength(3);
    await client.delete(`/items/${deleted.id}`);
    await takeDown(removed);
    site.serve("/changing", pageOf("Frost hits orchards", paragraphsOf(50)));
    await client.post(`/items/${changing.id}/refetch`);
    await client.idle();
    expect([await similar(first), (await client.item(first.id)).group]).toEqual([[], null]);
    expect(await larder.sql("select from fingerprints where item_id = $1", [removed.id])).toEqual([]);
  });
});

describe("stemming", () => {
  const PAGES = [
    ["Police", ["They are investigating the running of the farm."]],
    ["Recht", ["Der Vertrag über die Häuser gilt ab heute."], { lang: "de" }],
    ["Ferme", ["Les chevaux ont mangé des pommes."], { lang: "fr" }],
    ["Книги", ["Это новая полка."], { lang: "ru" }],
    ["Runway", ["Haus is a German word, and investment an English one."]],
  ];

  test("a word finds its other forms in the item's language, and a quoted one only itself", async () => {
    await add(...PAGES);
    const expected = {
      investigate: ["Police"],
      '"investigate"': [],
      '"investigating"': ["Police"],
      run: ["Police"],
      "farm -investigation": [],
      Verträge: ["Recht"],
      '"Verträge"': [],
      Häuser: ["Recht"],
      "haus vertrages": ["Recht"],
      "cheval mangées": ["Ferme"],
      "книгой новый": ["Книги"],
    };
    const found = {};
    for (const q of Object.keys(expected)) found[q] = await titles(new URLSearchParams({ q }));
    expect(found).toEqual(expected);
    const [{ snippet }] = await client.all("/items?q=Verträge");
    expect(snippet.filter((run) => run.match)).toEqual([{ text: "Vertrag", match: true }]);
  });

  test("after an upgrade, old entries are searched as they are until they have been indexed again and grouped", async () => {
    const story = ["Frost", paragraphsOf(60)];
    const [, first] = await add(PAGES[1], story, story);
    for (const statement of [
      "update search_entries set fields = replace(fields, '@de ', '') where tenant_id = $1",
      "delete from tallies where tenant_id = $1 and name like 'language:%'",
      "delete from fingerprints where tenant_id = $1",
      "update tenants set reindex_after = '00000000-0000-0000-0000-000000000000' where id = $1",
    ])
      await larder.sql(statement, [client.tenantId]);
    const state = async () => [
      await titles("q=Vertrag"),
      await titles("q=Verträgen"),
      (await client.item(first.id)).group?.copies,
    ];
    expect(await state()).toEqual([["Recht"], [], undefined]);
    await requestReindexing(larder.context.db);
    await client.idle();
    expect(await state()).toEqual([["Recht"], ["Recht"], 1]);
  });
});

describe("passages", () => {
  const passages = (q, more = {}) => client.get(`/passages?${new URLSearchParams({ q, ...more })}`);
  const twoPages = pdf([
    textAt(72, 700, "Plums are bottled in August."),
    textAt(72, 700, "Walnuts are pickled while green."),
  ]);

  test("by words, each has its item, offsets, heading and page, and a question needs no exact match", async () => {
    const sections = [
      "<h2>Picking</h2>",
      ...paragraphsOf(70),
      "<h2>Keeping</h2>",
      "Medlars 🍂 are softened on straw.",
      ...paragraphsOf(71),
    ];
    const [guide] = await add(["Guide", sections]);
    const calendar = await client.ingestFile(twoPages, "calendar.pdf");
    const { data, method } = await passages("How do I soften a medlar quickly?");
    expect([method, data]).toMatchObject(["words", [{ item_id: guide.id, heading: "Keeping", page: null }]]);
    expect(data[0].text).toContain("softened on straw");
    expect((await client.text(`/items/${guide.id}/text`)).slice(data[0].start, data[0].end)).toBe(data[0].text);
    expect((await passages("walnut")).data).toMatchObject([
      { item_id: calendar.id, page: 2, text: "Walnuts are pickled while green." },
    ]);
    expect((await passages("walnut", { mime: "text/*" })).data).toEqual([]);
    expect((await cli("passages", "walnut")).stdout).toContain("page 2");

    const drawn = await client.bytes(`/items/${calendar.id}/page-image?page=2`);
    expect((await sharp(drawn).metadata()).height).toBe(1400);
    expect(drawn).not.toEqual(await client.bytes(`/items/${calendar.id}/page-image?page=1`));
    expect((await client.request("GET", `/items/${calendar.id}/page-image?page=3`)).status).toBe(404);
  });

  test("by meaning, pinning, deletion, takedown and tenancy hold, and words stand in when the server is down", async () => {
    model.behaviour.embed = (text) =>
      [/quince|membrillo/i, /cabbage|sauerkraut/i, /./].map((topic) => Number(topic.test(text)));
    const serve = (path, text) => site.serve(path, text, { "content-type": "text/plain" });
    const urls = [
      serve("/1.txt", "Stew the quince."),
      serve("/2.txt", "Salt the cabbage."),
      serve("/3.txt", "Dry the beans."),
    ];
    const [quince, cabbage, beans] = await client.ingest(urls, { interpretation_config: { embedding_model: "tiny" } });
    const texts = async (q) => (await passages(q)).data.map(({ text }) => text);
    expect(await passages("sauerkraut", { limit: 1 })).toMatchObject({
      method: "words_and_meaning",
      data: [{ item_id: cabbage.id }],
    });
    expect(await texts("sauerkraut -salt")).not.toContain("Salt the cabbage.");
    expect((await (await larder.newTenant()).get("/passages?q=quince")).data).toEqual([]);

    await review(quince.id, "approve");
    serve("/1.txt", "Bake the quince.");
    await client.post(`/items/${quince.id}/refetch`);
    await client.delete(`/items/${beans.id}`);
    await takeDown(cabbage);
    await client.idle();
    expect(await texts("membrillo")).toEqual(["Stew the quince."]);
    expect(await larder.sql("select from passages where item_id = $1", [cabbage.id])).toEqual([]);
    await review(quince.id, "approve");
    await client.idle();
    expect(await texts("membrillo")).toEqual(["Bake the quince."]);

    model.behaviour.always = "overloaded";
    expect(await passages("quince")).toMatchObject({
      method: "words",
      notice: expect.stringContaining("503"),
      data: [{ item_id: quince.id }],
    });
  });
});

describe("expiry", () => {
  test("status, a filter and one event warn 14 days ahead, of unreviewed items only", async () => {
    const [soon, later, held, rejected] = await add(
      ...["Soon", "Later", "Held", "Rejected"].map((title) => [title, [`${title} jars.`]]),
    );
    await client.patch(`/items/${held.id}`, { legal_hold: true });
    await review(rejected.id, "reject");
    for (const [{ id }, days] of [
      [soon, 13],
      [later, 15],
      [held, 2],
    ])
      await larder.sql("update items set expires_at = now() + $2 * interval '1 day' where id = $1", [id, days]);
    const { expires_at } = await client.item(soon.id);
    expect((await client.get("/status")).expiring).toEqual({ items: 1, first_at: expires_at });
    expect(await titles("expiring=true")).toEqual(["Soon"]);
    expect((await cli("status")).stdout).toMatch(/Expiring +1 unreviewed item/);
    for (let turn = 0; turn < 2; turn++) await larder.post("/gc", {});
    const warnings = (await client.get("/events?limit=500")).data.filter(({ type }) => type === "item.expiring");
    expect(warnings).toMatchObject([{ item_id: soon.id, data: { expires_at } }]);
  });

  test("adding files says once that they expire, and --approve keeps files, pages and a feed's entries", async () => {
    for (const name of ["a.txt", "b.txt"]) await writeFile(join(cwd, name), `The file ${name}.`);
    expect((await cli("add", "a.txt", "b.txt")).stderr.match(/lose their bytes after 90 days/g)).toHaveLength(1);
    const entry = site.serve("/entry", pageOf("Entry", paragraphsOf(80)));
    const feed = site.serve(
      "/feed.xml",
      `<rss version="2.0"><channel><item><link>${entry}</link></item></channel></rss>`,
    );
    const page = site.serve("/own", pageOf("Own", paragraphsOf(81)));
    const { stderr, stdout } = await cli("add", "a.txt", page, feed, "--approve", "--wait", "--json");
    expect(stderr).not.toContain("lose their bytes");
    expect(JSON.parse(stdout).data).toMatchObject(
      Array(3).fill({ status: "approved", stage: "ready", expires_at: null }),
    );

    const adder = larder.as((await larder.post("/tokens", { tenant_id: client.tenantId, scopes: ["ingest"] })).token);
    expect((await adder.request("POST", "/uploads?approve=true", "Some text.")).status).toBe(403);
    expect((await adder.request("POST", "/items", { urls: [page], approve: true })).status).toBe(403);
  });
});

test("items are filtered by date, host, type and language, sorted by publication, and named by an id's ending", async () => {
  const dated = (title, date, lang) =>
    pageOf(title, paragraphsOf(title.length, 1), {
      lang,
      head: `<meta property="article:published_time" content="${date}">`,
    });
  const [may] = await client.ingest([site.serve("/may", dated("May", "2024-05-01", "en"))]);
  await client.ingestFile(dated("Juli", "2024-07-01", "de"), "juli.html");
  await client.ingestFile(dated("March", "2024-03-01", "en"), "march.html");
  await client.ingestFile("# Undated", "undated.md");
  await larder.sql("update items set url = 'https://me:x@News.Example.com:8443/example.org' where id = $1", [may.id]);
  const expected = {
    "sort=published": ["Juli", "May", "March", "Undated"],
    "published_since=2024-05-01": ["Juli", "May"],
    "published_until=2024-05-01": ["March"],
    "host=example.com": ["May"],
    "host=ample.com": [],
    "host=example.org": [],
    "mime=text/markdown": ["Undated"],
    "language=de&q=juli": ["Juli"],
    "until=2020-01-01": [],
    "since=2020-01-01&mime=text/html&language=en": ["March", "May"],
  };
  const found = {};
  for (const query of Object.keys(expected)) found[query] = await titles(query);
  expect(found).toEqual(expected);
  const { next_cursor } = await client.get("/items?sort=published&limit=2");
  const rest = await client.get(`/items?sort=published&cursor=${next_cursor}`);
  expect(rest.data.map((item) => item.fields.title)).toEqual(["March", "Undated"]);

  await larder.sql("insert into items (id, tenant_id, stage, priority) values ($1, $2, 'ready', 0)", [
    may.id.replace(/.(?=.{8}$)/, (digit) => (digit === "0" ? "1" : "0")),
    client.tenantId,
  ]);
  const [unique, shared] = await Promise.all([cli("show", may.id.slice(-9)), cli("show", may.id.slice(-8))]);
  expect(unique.stdout).toMatch(/Title +May/);
  expect([shared.status > 0, shared.stderr]).toEqual([true, expect.stringContaining("Several ids end in")]);
});
