import { randomBytes } from "node:crypto";
import { desc } from "drizzle-orm";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { items } from "../../shared/platform/db/schema/items.ts";
import { matchesFilter } from "../../shared/record/items/list-items.ts";
import { indexItems } from "../../shared/record/search/entries.ts";
import { indexQuery, parseQuery } from "../../shared/record/search/query.ts";
import { startLarder } from "../support/larder.ts";
import { startSite } from "../support/site.ts";

const larder = await startLarder();
afterAll(() => larder.stop());

const search = async (client, q, more = {}) => (await client.get(`/items?${new URLSearchParams({ q, ...more })}`)).data;
const namesFound = async (client, q, more = {}) => (await search(client, q, more)).map((hit) => hit.original_filename);
const marked = (hit) => hit.snippet.filter((run) => run.match).map((run) => run.text);
const filler = (words) => "lorem ipsum dolor amet ".repeat(words / 4);

async function tenantWith(files) {
  const tenant = await larder.newTenant();
  const ids = {};
  for (const [name, text] of Object.entries(files)) ids[name] = (await tenant.upload(text, name)).item_id;
  await tenant.idle();
  return Object.assign(tenant, { ids });
}

describe("searching", async () => {
  const shelf = await tenantWith({
    "title.md": `# Quince\n\n${filler(40)}`,
    "often.md": `# Autumn\n\n${filler(200)}\n\nQuince jelly, quince paste and baked quince.`,
    "once.md": `# Orchard\n\n${filler(400)}\n\nOne quince tree stands by the jelly shed among cherries.`,
    "accents.md": "# Dessert\n\nDie Straße nach Łódź: crème brûlée im Café, Ελληνικά.",
    "chinese.md": "# 笔记\n\n我们在北京大学学习发酵食品的保存方法。",
    "japanese.md": "# メモ\n\n東京都の梅干しとﾃﾞｰﾀベースについてiPhoneで書いた。",
    "code.md": "# Code\n\nO'Brien's notes on C++ and `<img src=x onerror=alert(1)>` tags, at 100% of v1.2.",
    "plain-c.md": "# Vitamins\n\nVitamin C keeps badly.",
  });

  test("a match in the title comes first, then the text that says it most", async () => {
    expect(await namesFound(shelf, "quince")).toEqual(["title.md", "often.md", "once.md"]);
  });

  test.each([
    ['"quince jelly"', ["often.md"]],
    ['"jelly quince paste"', ["often.md"]],
    ['"paste quince"', []],
    ["orchard shed", ["once.md"]],
    ["quince -jelly", ["title.md"]],
    ['jelly -"quince jelly"', ["once.md"]],
    ["vitamin OR shed", ["once.md", "plain-c.md"]],
    ["vitam*", ["plain-c.md"]],
    ["cherry trees", ["once.md"]],
    ['"cherry"', []],
    ["C++", ["code.md"]],
    ["c", ["plain-c.md"]],
    ["o’brien", ["code.md"]],
    ['"baked quince', ["often.md"]],
    ["v1.2 100%", ["code.md"]],
    ["京北", []],
    ["&|!():*'\\", []],
  ])("%s finds %j", async (query, names) => {
    expect((await namesFound(shelf, query)).sort()).toEqual(names);
  });

  test.each([
    ["CREME brulee", "accents.md", ["crème", "brûlée"]],
    ["strasse lodz cafe\u0301 ελληνικα", "accents.md", ["Straße", "Łódź", "Café", "Ελληνικά"]],
    ["北京大学", "chinese.md", ["北京大学"]],
    ["发酵 方法", "chinese.md", ["发酵", "方法"]],
    ["梅", "japanese.md", ["梅"]],
    ["データベース", "japanese.md", ["ﾃﾞｰﾀベース"]],
    ["ｉＰｈｏｎｅで書", "japanese.md", ["iPhoneで書"]],
  ])("%s is found and marked as it was written", async (query, name, marks) => {
    const hits = await search(shelf, query);
    expect(hits.map((hit) => [hit.original_filename, marked(hit)])).toEqual([[name, marks]]);
  });

  test("a snippet is the document's own text, with no markup added or escaped", async () => {
    const [hit] = await search(shelf, "onerror");
    expect(hit.snippet.map((run) => run.text).join("")).toContain("<img src=x onerror=alert(1)>");
    expect(marked(hit)).toEqual(["onerror"]);
  });

  test("any text is a query", async () => {
    const piece = fc.oneof(
      fc.string({ unit: "binary", maxLength: 4 }),
      fc.constantFrom(..."\"-*'\\ 京", " OR ", "c++", "quince"),
    );
    const answers = fc.asyncProperty(fc.array(piece, { maxLength: 8 }), async (pieces) => {
      const { status } = await shelf.request("GET", `/items?${new URLSearchParams({ q: pieces.join("") })}`);
      expect(status).toBe(200);
    });
    await fc.assert(answers, { seed: 6, numRuns: 60 });
    expect((await shelf.request("GET", "/items?q=quince&cursor=nonsense")).status).toBe(400);
  });

  test("pages and filters apply, and other tenants find nothing", async () => {
    await shelf.post(`/items/${shelf.ids["once.md"]}/review`, { decision: "approve" });
    expect(await namesFound(shelf, "quince", { status: "approved" })).toEqual(["once.md"]);
    const pages = [];
    for (let cursor = ""; cursor !== null; ) {
      const page = await shelf.get(`/items?q=quince&limit=1&cursor=${cursor}`);
      pages.push(page.data.map((hit) => hit.original_filename));
      cursor = page.next_cursor;
    }
    expect(pages).toEqual([["title.md"], ["often.md"], ["once.md"]]);
    expect(await search(larder, "quince")).toEqual([]);
  });

  test("a correction is found, and moves the item between tags", async () => {
    const id = shelf.ids["plain-c.md"];
    await shelf.post(`/entities/${id}/corrections`, { field: "author", value: "Marmalade Society" });
    expect((await search(shelf, "marmalade badly")).map((hit) => hit.id)).toEqual([id]);
    await shelf.post(`/entities/${id}/corrections`, { field: "tags", value: ["citrus"] });
    expect(await namesFound(shelf, "", { tag: "citrus" })).toEqual(["plain-c.md"]);
    await shelf.post(`/entities/${id}/corrections`, { field: "tags", value: ["health"] });
    expect(await namesFound(shelf, "", { tag: "citrus" })).toEqual([]);
    expect(await namesFound(shelf, "vitamin", { tag: "health" })).toEqual(["plain-c.md"]);
  });
});

test("a book with more distinct words than a tsvector holds is found by all of it, also once rebuilt from the store", async () => {
  const serials = randomBytes(600_000).toString("hex").replace(/.{40}/g, "$& ");
  const tenant = await tenantWith({ "book.txt": `Prologue of damsons.\n\n${serials}\n\nÉpilogue with sloe gin.` });
  const found = async () => (await search(tenant, '"sloe gin" damsons')).map((hit) => hit.id);
  const id = tenant.ids["book.txt"];
  expect(await found()).toEqual([id]);
  expect(marked((await search(tenant, "epilogue"))[0])).toEqual(["Épilogue"]);
  expect(await search(tenant, "damsons -sloe")).toEqual([]);

  await larder.sql("delete from search_entries where item_id = $1", [id]);
  await larder.context.db.tenant(tenant.tenantId, (tx) => indexItems(tx, [id]));
  await tenant.idle();
  expect(await found()).toEqual([id]);
});

test("an approved item is found by its approved text until the newer one is approved", async ({ onTestFinished }) => {
  const site = await startSite();
  onTestFinished(() => site.close());
  const tenant = await larder.newTenant();
  const serve = (word) =>
    site.serve("/notes.txt", `Notes\n\n${filler(4000)}\n\n${word}`, { "content-type": "text/plain" });
  const found = async () => [(await search(tenant, "medlar")).length, (await search(tenant, "rowan")).length];
  const [{ id }] = await tenant.ingest([serve("medlar")]);
  await tenant.post(`/items/${id}/review`, { decision: "approve" });
  serve("rowan");
  await tenant.post(`/items/${id}/refetch`);
  await tenant.idle();
  expect(await found()).toEqual([1, 0]);
  await tenant.post(`/items/${id}/review`, { decision: "approve" });
  await tenant.idle();
  expect(await found()).toEqual([0, 1]);
});

test("a purged item leaves no word of its text in the index, and a taken-down one no entry", async () => {
  const tenant = await tenantWith({ "purged.md": `# Pears\n\n${filler(400)} perry`, "removed.md": "# Figs\n\nDried." });
  const entriesOf = (name) => larder.sql("select body from search_entries where item_id = $1", [tenant.ids[name]]);
  expect([await namesFound(tenant, "perry"), await namesFound(tenant, "figs")]).toEqual([
    ["purged.md"],
    ["removed.md"],
  ]);
  await tenant.delete(`/items/${tenant.ids["purged.md"]}?purge=true`);
  const { content_hash } = (await tenant.item(tenant.ids["removed.md"])).source;
  await tenant.post("/takedowns", { content_hash, requester: "Rights office", reason: "Not ours to keep" });
  expect(JSON.stringify(await entriesOf("purged.md"))).not.toContain("perry");
  expect(await entriesOf("removed.md")).toEqual([]);
});

describe("among thousands of items", async () => {
  const COUNT = 6000;
  const tenant = await larder.newTenant();
  beforeAll(async () => {
    await larder.sql(
      `with made as (
         insert into items (id, tenant_id, stage, priority, fields)
         select gen_random_uuid(), $1, 'ready', 1, jsonb_build_object('n', n, 'tags', jsonb_build_array('tag' || n % 600))
         from generate_series(1, ${COUNT}) n returning id, (fields->>'n')::int as n)
       insert into search_entries (item_id, tenant_id, position, start, in_parts, title, fields, body)
       select id, $1, nextval('search_positions'), 0, false, case n when 1 then ' third ' else ' ' end, ' ',
         ' common word' || n || repeat(' third x', case when n % 3 = 0 then 1 + n % 7 else 0 end) || ' ' from made`,
      [tenant.tenantId],
    );
    await larder.sql("analyze items, item_tags, search_entries");
  });

  const rowsOf = async (tx, sql, values) => (await tx.client.query(sql, values)).rows;

  async function scans(sql, values) {
    return larder.context.db.tenant(tenant.tenantId, async (tx) => {
      const read = () =>
        rowsOf(
          tx,
          `select current_user as role, pg_stat_get_xact_numscans('search_entries_by_word'::regclass) as by_word,
          pg_stat_get_xact_tuples_returned('search_entries'::regclass) as in_sequence,
          pg_stat_get_xact_tuples_fetched('search_entries'::regclass) as fetched`,
        );
      const [before] = await read();
      const rows = await rowsOf(tx, sql, values);
      const [after] = await read();
      const added = (name) => after[name] - before[name];
      return {
        rows: rows.length,
        role: after.role,
        by_word: added("by_word"),
        read: added("in_sequence") + added("fetched"),
      };
    });
  }

  test("a tenant's search reads the GIN index and only the rows that match", async () => {
    const query = indexQuery(parseQuery("common word77"), "anywhere");
    const used = await scans("select * from search_candidates($1, 0, 100000)", [query]);
    expect(used).toEqual({ rows: 1, role: "larder_tenant", by_word: 1, read: 1 });
  });

  test("the index function gives no other tenant's entries", async () => {
    const others = await larder.context.db.tenant(larder.tenantId, (tx) =>
      rowsOf(tx, "select * from search_candidates('common', 0, 100000)"),
    );
    expect(others).toEqual([]);
  });

  test("paging through more matches than are ranked at once gives each once, the oldest title first", async () => {
    const numbers = (await tenant.all("/items?q=third&stage=ready")).map((hit) => hit.fields.n);
    expect(numbers[0]).toBe(1);
    expect(numbers.toSorted((a, b) => a - b)).toEqual([1, ...Array.from({ length: COUNT / 3 }, (_, n) => 3 * n + 3)]);
  });

  test("a tag is looked up by its index", async () => {
    expect(await tenant.all("/items?tag=tag7")).toHaveLength(10);
    const explain = (tx) => {
      const { sql, params } = tx
        .select()
        .from(items)
        .where(matchesFilter({ tag: "tag7" }))
        .orderBy(desc(items.id))
        .limit(51)
        .toSQL();
      return rowsOf(tx, `explain ${sql}`, params);
    };
    const plan = JSON.stringify(await larder.context.db.tenant(tenant.tenantId, explain));
    expect(plan).toMatch(/Index Cond: [^"]*tag_hash/);
    expect(plan).not.toContain("Seq Scan");
  });
});
