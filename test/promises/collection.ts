import { createHash } from "node:crypto";
import { pdf, textAt } from "../support/pdfs.ts";

const FEED_LOGIN = "reader:open-sesame";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

export const page = (title) =>
  `<!doctype html><html lang="en"><title>${title}</title><article><h1>${title}</h1><p>${`Keep the ${title} in a cool, dry place. `.repeat(6)}</p></article></html>`;

/** Serves a feed that asks for a password, with a page for each title. */
export function serveFeed(site, titles: string[]): string {
  const entries = titles.map((title) => `<item><link>${site.serve(`/${title}`, page(title))}</link></item>`);
  const url = site.serve("/feed.xml", (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa(FEED_LOGIN)}`) return response.writeHead(401).end();
    response.writeHead(200, { "content-type": "application/rss+xml" });
    response.end(`<rss version="2.0"><channel><title>Pantry</title>${entries.join("")}</channel></rss>`);
  });
  return url.replace("//", `//${FEED_LOGIN}@`);
}

/** Uses most of what a user can store. It may only call routes that the oldest release has. */
export async function fillCollection(server, site) {
  const review = (id, decision) => server.post(`/items/${id}/review`, { decision, note: `Chose to ${decision}.` });
  await server.post("/schemas", {
    name: "jar",
    json_schema: { type: "object", properties: { label: { type: "string" }, grams: { type: "number" } } },
    identity_fields: ["label"],
  });
  await server.post("/prompts", { name: "brief", instructions: "Summarise in one line." });
  await server.post("/taxonomies", { name: "shelves", tags: ["top", "bottom"] });
  await server.post("/robots-exceptions", { url_prefix: site.url("/private/"), reason: "The site is our own." });
  const feed = await server.post("/feeds", { url: serveFeed(site, ["Quince", "Medlar"]) });

  const urls = [site.serve("/plums", page("Plums")), site.serve("/pears", page("Pears")), site.url("/nothing-here")];
  const [published, rejected] = await server.ingest(urls);
  await review(published.id, "approve");
  await review(published.id, "publish");
  await review(rejected.id, "reject");
  site.serve("/plums", page("Damsons"));
  await server.post(`/items/${published.id}/refetch`);

  const long = `Rhubarb\n\n${"Forced rhubarb is pulled by candlelight.\n".repeat(400)}`;
  const note = await server.ingestFile(long, "Notizen über Rhabarber.txt");
  await server.upload(long, "copy.txt");
  await server.upload(pdf([textAt(72, 700, "Bottling calendar")]), "calendar.pdf");
  await server.post(`/items/${note.id}/attachments?filename=label.txt`, Buffer.from("Best before spring."));
  await server.put(`/items/${note.id}/artifacts/small`, Buffer.from([0, 255, 10, 13]));
  await server.put(`/items/${note.id}/artifacts/large`, Buffer.from(long.toUpperCase()));
  for (const value of ["First title", "Corrected title"]) {
    await server.post(`/entities/${note.id}/corrections`, { field: "title", value });
  }
  const jar = (label) => server.post("/observations", { entity_type: "jar", properties: { label, grams: 0.1 + 0.2 } });
  const [jam, preserve] = [await jar("Jam"), await jar("Preserve")];
  await server.post(`/entities/${preserve.entity_id}/merge`, { into: jam.entity_id });

  const deleted = await server.ingestFile("A note that is deleted.");
  await server.delete(`/items/${deleted.id}`);
  const erased = await server.ingestFile("A note that is taken down.");
  await server.post("/takedowns", {
    content_hash: erased.source.content_hash,
    requester: "Its author",
    reason: "It is private.",
  });

  const backfill = (item) =>
    server.post("/backfills", {
      filter: { item_ids: [item.id] },
      interpretation_config: { extractor_type: "rule_based" },
    });
  const [promoted, unpromoted] = [await backfill(note), await backfill(rejected)];
  await server.idle();
  await server.post(`/backfills/${promoted.id}/promote`);
  await server.idle();
  const { token } = await server.post("/tokens", { scopes: ["read"] });
  const link = await server.post(`/items/${note.id}/links`, { expires_in: 3600 });
  const itemIds = (await server.all("/items")).map(({ id }) => id);
  return { feed, note, deleted, promoted, unpromoted, token, link, itemIds };
}

/** All that a reader can get of the collection, with a hash in place of each file. */
export async function readCollection(server, itemIds: string[]) {
  const hashOf = async (path) => {
    const answer = await server.request("GET", path);
    return answer.status === 200 ? sha256(answer.bytes) : answer.body.code;
  };
  const collection = {};
  for (const id of itemIds) {
    const item = await server.item(id);
    const parts = ["file", "text", "thumbnail", "artifacts/small", "artifacts/large"];
    collection[id] = {
      item,
      files: await Promise.all(parts.map((part) => hashOf(`/items/${id}/${part}`))),
      captures: await server.all(`/items/${id}/captures`),
      attachments: (await server.request("GET", `/items/${id}/attachments`)).body,
      runs: item.source && (await server.all(`/sources/${item.source.id}/runs`)),
      timeline: await server.all(`/items/${id}/timeline`),
      entity: await server.get(`/entities/${id}`),
    };
  }
  for (const path of ["/entities?entity_type=jar", "/backfills", "/takedowns", "/taxonomies", "/robots-exceptions"]) {
    collection[path] = await server.all(path);
  }
  collection.schemas = (await server.get("/schemas")).data.filter(({ name }) => name === "jar");
  collection.prompts = (await server.get("/prompts")).data.filter(({ name }) => name === "brief");
  collection.feeds = (await server.all("/feeds")).map(({ id, title }) => ({ id, title }));
  collection.found = (await server.all("/items?q=candlelight")).map(({ id }) => id).sort();
  // When a blob was last read differs from one installation to the next.
  return JSON.parse(JSON.stringify(collection, (key, value) => (key === "verified_at" ? undefined : value)));
}
