import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { extract, pack } from "tar-stream";
import { expect } from "vitest";
import { CARRIED } from "../../shared/custody/archive/tables.ts";
import { review, sha256, takeDown, uniqueText } from "../custody/support.ts";
import { pdf, textAt } from "../support/pdfs.ts";

export const page = (title, words = title) =>
  `<!doctype html><html lang="en"><title>${title}</title><article><h1>${title}</h1><p>${`Keep the ${words} in a cool, dry place. `.repeat(6)}</p></article></html>`;
export const HTML = { "content-type": "text/html; charset=utf-8" };

export const exportOf = (client) => client.bytes("/export/archive");
export const importInto = (client, file) => client.post("/import", file);
export const refusalOf = async (client, file) => (await client.request("POST", "/import", file)).body;

/** An archive's entries, by name. */
export async function unpack(archive): Promise<Map<string, Buffer>> {
  const entries = new Map();
  const tar = extract();
  tar.end(gunzipSync(archive));
  for await (const entry of tar) entries.set(entry.header.name, await buffer(entry));
  return entries;
}

/** Each entry is `[name or tar header, content]`. */
export async function repack(entries) {
  const tar = pack();
  for (const [header, content = ""] of entries) {
    tar.entry(typeof header === "string" ? { name: header } : header, content);
  }
  tar.finalize();
  return gzipSync(await buffer(tar), { level: 1 });
}

export const manifestOf = (entries) => JSON.parse(entries.get("manifest.json"));
export const rowsOf = (entries, table) =>
  String(entries.get(`tables/${table}.jsonl`))
    .split("\n")
    .flatMap((line) => (line ? [JSON.parse(line)] : []));

/** The entries with some tables' rows changed, and a manifest that vouches for them. */
export function edited(entries, changes) {
  const copy = new Map(entries);
  const manifest = manifestOf(entries);
  for (const [table, change] of Object.entries(changes)) {
    const rows = rowsOf(entries, table).map(change);
    const content = Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
    copy.set(`tables/${table}.jsonl`, content);
    manifest.tables[table] = { rows: rows.length, bytes: content.length, hash: sha256(content) };
  }
  return copy.set("manifest.json", Buffer.from(JSON.stringify(manifest)));
}

/** How many rows the tenant has in each table that an archive carries. */
export async function rowCounts(larder, client) {
  const counts = CARRIED.map(({ name }) => `(select count(*) from ${name} where tenant_id = $1)::int as ${name}`);
  return (await larder.sql(`select ${counts.join(", ")}`, [client.tenantId]))[0];
}

export async function expectEmpty(larder, client) {
  const { audit_log: _tokenMade, ...counts } = await rowCounts(larder, client);
  expect(Object.entries(counts).filter(([, count]) => count > 0)).toEqual([]);
}

/** Gives a tenant rows in every table that an archive carries. */
export async function stock(client, site) {
  await client.post("/schemas", {
    name: "jar",
    json_schema: { type: "object", properties: { label: { type: "string" }, grams: { type: "number" } } },
    identity_fields: ["label"],
  });
  await client.post("/prompts", { name: "brief", instructions: "Summarise in one line." });
  await client.post("/taxonomies", { name: "shelves", tags: ["top", "bottom"] });
  await client.post("/rules", { name: "Sloes", when: { q: "sloe" }, then: { tags: ["hedge"] } });
  await client.put("/host-selectors/orchard.example", { drop_selectors: [".visits"] });
  await client.post("/robots-exceptions", { url_prefix: site.url("/private/"), reason: "The site is our own." });
  site.serve("/shelf.css", "h1 { color: olive }");
  const entry = site.serve(
    "/quince",
    page("Quince").replace("<article>", '<link rel="stylesheet" href="shelf.css">$&'),
    HTML,
  );
  const rss = `<rss version="2.0"><channel><title>Pantry</title><item><title>Quince</title><link>${entry}</link></item></channel></rss>`;
  const feed = site.serve("/feed.xml", rss, { "content-type": "application/rss+xml" });
  await client.post("/feeds", { url: feed.replace("//", "//reader:open-sesame@") });

  const [pinned] = await client.ingest([site.serve("/plums", page("Plums"), HTML), site.url("/nothing-here")]);
  await review(client, pinned.id, "approve");
  await review(client, pinned.id, "publish");
  site.serve("/plums", page("Damsons"), HTML);
  await client.post(`/items/${pinned.id}/refetch`);

  const long = uniqueText("long").replaceAll("dry", "rhubarb");
  const note = await client.ingestFile(long, "Notizen über Rhabarber.txt");
  await client.upload(long, "copy.txt");
  await client.upload(pdf([textAt(72, 700, "Bottling calendar")]), "calendar.pdf");
  await client.request("POST", `/items/${note.id}/attachments?filename=label.txt`, uniqueText());
  await client.request("PUT", `/items/${note.id}/artifacts/small`, Buffer.from([0, 255, 10, 13]));
  await client.request("PUT", `/items/${note.id}/artifacts/large`, uniqueText("long"));
  for (const value of ["First title", "Second title", "Last title"]) {
    await client.post(`/entities/${note.id}/corrections`, { field: "title", value });
  }
  const jars = [];
  for (const label of ["Jam", "Preserve"]) {
    const input = { entity_type: "jar", properties: { label, grams: 0.1 + 0.2 }, raw_content: uniqueText() };
    jars.push(await client.post("/observations", input));
  }
  await client.post(`/entities/${jars[1].entity_id}/merge`, { into: jars[0].entity_id });

  const [purged, blocked] = [await client.ingestFile(uniqueText()), await client.ingestFile(uniqueText())];
  await client.delete(`/items/${purged.id}?purge=true`);
  await takeDown(client, { content_hash: blocked.source.content_hash });
  const backfill = await client.post("/backfills", {
    filter: { item_ids: [note.id] },
    interpretation_config: { extractor_type: "rule_based" },
  });
  await client.idle();
  await client.post(`/backfills/${backfill.id}/promote`);
  await client.idle();
  return { pinned, note, blocked };
}

/** What a reader can get from a tenant, through the API. */
export async function holdings(client) {
  const items = await client.all("/items");
  const hashOf = async (path) => {
    const answer = await client.request("GET", path);
    return answer.status === 200 ? sha256(answer.bytes) : answer.body.code;
  };
  const held = [];
  for (const { waiting: _timing, ...item } of items) {
    const parts = ["file", "text", "thumbnail", "artifacts/small", "artifacts/large"];
    held.push({
      item,
      files: await Promise.all(parts.map((part) => hashOf(`/items/${item.id}/${part}`))),
      captures: await client.all(`/items/${item.id}/captures`),
      attachments: (await client.request("GET", `/items/${item.id}/attachments`)).body,
      assets: (await client.request("GET", `/items/${item.id}/assets`)).body,
      runs: item.source && (await client.all(`/sources/${item.source.id}/runs`)),
      timeline: await client.all(`/items/${item.id}/timeline`),
      entity: await client.get(`/entities/${item.id}`),
    });
  }
  const lists = [
    "/entities?entity_type=jar",
    "/backfills",
    "/takedowns",
    "/taxonomies",
    "/robots-exceptions",
    "/host-selectors",
  ];
  const rest = await Promise.all(lists.map((path) => client.all(path)));
  const all = [held, rest, await client.get("/prompts"), await client.get("/schemas")];
  // When a blob was last read is the one thing that is each installation's own.
  return JSON.parse(JSON.stringify(all, (key, value) => (key === "verified_at" ? undefined : value)));
}
