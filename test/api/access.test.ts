import { afterAll, beforeAll, expect, test } from "vitest";
import { pathParams } from "../../apps/api/route.ts";
import { routes } from "../../apps/api/routes/index.ts";
import { SCOPES } from "../../shared/platform/db/vocabulary.ts";
import { assetsOf, sheet, story } from "../assets/support.ts";
import { startLarder } from "../support/larder.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { startSite } from "../support/site.ts";

// Made from the route table, so a new route is tested without being named here.
const named = (all) => all.map((route) => [`${route.method} ${route.path}`, route]);
const guarded = routes.filter((route) => route.access !== "public");
const scoped = guarded.filter((route) => route.access !== "any");
const withIds = guarded.filter((route) => pathParams(route.path).some(({ isId }) => isId) && route.access !== "admin");

let larder = null;
let site = null;
let owner = null;
let stranger = null;
const lacking = {};
/** The owner's ids, by the first part of the path or by the parameter's name. */
const ids = {};
const bodies = {};

beforeAll(async () => {
  site = await startSite();
  larder = await startLarder();
  [owner, stranger] = [await larder.newTenant(), await larder.newTenant()];
  for (const scope of [...SCOPES, "admin"]) {
    const scopes = SCOPES.filter((each) => each !== scope);
    lacking[scope] = larder.as((await larder.post("/tokens", { tenant_id: owner.tenantId, scopes })).token);
  }

  const file = pdf([textAt(72, 700, "A page that belongs to its owner alone.")]);
  const [item] = await owner.ingest([site.serve("/own.pdf", file)]);
  await owner.put(`/items/${item.id}/artifacts/text`, "The owner's own artifact.");
  site.serve("/own.css", "p { margin: 0 }");
  const [page] = await owner.ingest([site.serve("/own", story("cellars", { head: sheet("own.css") }))]);
  const create = async (path, body) => (await owner.post(path, body)).id;
  const observed = await owner.post("/observations", {
    entity_type: "place",
    properties: { name: "Cellar" },
    raw_content: "Cellar",
  });
  Object.assign(ids, {
    items: item.id,
    captures: item.capture.id,
    sources: item.source.id,
    runs: item.run.id,
    entities: item.entity_id,
    observations: observed.observation_id,
    page: page.id,
    asset_id: (await assetsOf(owner, page))[0].id,
    attachment_id: await create(`/items/${item.id}/attachments`, file),
    correction_id: await create(`/entities/${item.entity_id}/corrections`, { field: "title", value: "Own" }),
    backfills: await create("/backfills", { interpretation_config: {} }),
    exports: (await owner.request("GET", "/export/items")).headers.get("larder-export"),
    feeds: await create("/feeds", { url: site.serve("/feed.xml", '<rss version="2.0"><channel></channel></rss>') }),
    "host-credentials": await create("/host-credentials", { origin: site.origin, headers: { "x-key": "k" } }),
    "robots-exceptions": await create("/robots-exceptions", { url_prefix: site.origin, reason: "Our own site." }),
    rules: await create("/rules", { name: "Jams", when: { q: "jam" }, then: { tags: ["jam"] } }),
    subscriptions: await create("/subscriptions", {}),
    takedowns: await create("/takedowns", { content_hash: "0".repeat(64), requester: "Legal", reason: "A test." }),
    taxonomies: await create("/taxonomies", { name: "shelves", tags: ["top"] }),
    tokens: await create("/tokens", { scopes: ["read"] }),
    webhooks: await create("/webhooks", { url: site.serve("/hook", "ok") }),
  });
  Object.assign(bodies, {
    "/items/{id}/review": { decision: "approve" },
    "/entities/{id}/corrections": { field: "title", value: "Theirs" },
    "/entities/{id}/merge": { into: observed.entity_id },
  });
  await owner.idle();
});
afterAll(async () => {
  await larder.stop();
  await site.close();
});

function call(client, route) {
  const path = route.path.replace(/\{(\w+)\}/g, (_, name) => {
    if (name === "id" && route.path.includes("/assets")) return ids.page;
    if (name === "id" || name === "other") return ids[route.path.split("/")[1]] ?? owner.tenantId;
    return ids[name] ?? "text";
  });
  return client.request(route.method, path, route.upload ? "some bytes" : route.body && (bodies[route.path] ?? {}));
}

test("only the routes whose address or body is itself the secret are public", () => {
  expect(
    named(routes.filter((route) => route.access === "public"))
      .map(([name]) => name)
      .sort(),
  ).toEqual([
    "GET /atom/{key}",
    "GET /links/{secret}",
    "GET /links/{secret}/assets/{asset_id}",
    "GET /sign-in",
    "POST /session",
  ]);
});

test.each(named(guarded))("%s refuses a missing token and an unknown one", async (_name, route) => {
  for (const token of [null, "larder_unknown"])
    expect((await call(larder.as(token), route)).body.code).toBe("UNAUTHORIZED");
});

test.each(named(scoped))("%s refuses a token with every other right", async (_name, route) => {
  expect((await call(lacking[route.access], route)).body.code).toBe("FORBIDDEN");
});

test.each(named(withIds))("%s does not find another tenant's id", async (_name, route) => {
  expect(ids, "create one of these for the owner, above").toHaveProperty(route.path.split("/")[1]);
  expect((await call(stranger, route)).body).toMatchObject({ status: 404, code: "NOT_FOUND" });
  // The id is real: its owner is answered.
  if (route.method === "GET") expect((await call(owner, route)).status).toBe(200);
});

test("no list shows another tenant's rows", async () => {
  const lists = guarded.filter(
    ({ method, path, access }) => method === "GET" && !path.includes("{") && access !== "admin",
  );
  for (const route of lists) {
    const { status, text } = await call(stranger, route);
    expect([route.path, status, Object.values(ids).filter((id) => text.includes(id))]).toEqual([route.path, 200, []]);
  }
});
