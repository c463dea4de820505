import { Validator } from "@seriousme/openapi-schema-validator";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { assertDocumented } from "../support/openapi-check.ts";
import { until } from "../support/until.ts";

let larder = null;
beforeAll(async () => {
  larder = await startLarder({
    workers: [],
    env: { LARDER_RATE_LIMIT: "200", LARDER_PUBLIC_URL: "https://larder.example" },
  });
});
afterAll(() => larder.stop());

const statusOf = async (client, method, path, body, headers) =>
  (await client.request(method, path, body, headers)).status;

describe("tokens", () => {
  test("are stored only as hashes, and stop working when revoked", async () => {
    const { id, token } = await larder.post("/tokens", { scopes: ["read"], name: "reader" });
    expect(JSON.stringify(await larder.sql("select * from tokens"))).not.toContain(token.slice(7));
    expect(await statusOf(larder.as(token), "GET", "/items")).toBe(200);
    await larder.delete(`/tokens/${id}`);
    expect(await statusOf(larder.as(token), "GET", "/items")).toBe(401);
    expect((await larder.all(`/audit?subject_id=${id}`)).map(({ action }) => action)).toEqual([
      "token.revoked",
      "token.created",
    ]);
  });

  test("can be short-lived", async () => {
    const agent = larder.as((await larder.post("/tokens", { scopes: ["ingest"], expires_in: 1 })).token);
    await until(async () => (await statusOf(agent, "GET", "/session")) === 401);
  });

  test("cannot hand on more than they have", async () => {
    const parent = await larder.post("/tokens", { scopes: ["manage", "read"], expires_in: "1h" });
    const manager = larder.as(parent.token);
    const other = await larder.newTenant();
    expect(await statusOf(manager, "POST", "/tokens", { scopes: ["review"] })).toBe(403);
    expect(await statusOf(manager, "POST", "/tokens", { scopes: ["read"], tenant_id: other.tenantId })).toBe(404);
    expect(await statusOf(manager, "GET", "/items", undefined, { "larder-tenant": other.tenantId })).toBe(404);
    expect((await manager.post("/tokens", { scopes: ["read"], expires_in: "2h" })).expires_at).toBe(parent.expires_at);
  });

  test("are refused past the request rate, with the time to wait", async () => {
    const busy = larder.as((await larder.post("/tokens", { scopes: ["read"] })).token);
    let answer = null;
    // The count starts afresh each minute, which may fall once within these requests.
    for (let sent = 0; sent < 402 && answer?.status !== 429; sent++) answer = await busy.request("GET", "/items/none");
    expect([answer.body.code, Number(answer.headers.get("retry-after")) > 0]).toEqual(["RATE_LIMITED", true]);
  });
});

describe("signing in", () => {
  const browser = () => larder.as(null);
  async function signIn(client) {
    const { url } = await client.post("/sign-in-links");
    const path = url.replace("https://larder.example/api/v1", "");
    const setCookie = (await browser().request("GET", path)).headers.get("set-cookie");
    return { path, setCookie, cookie: setCookie.split(";")[0] };
  }

  test("a link works once, and names the public origin, as its cookie does", async () => {
    const { path, setCookie, cookie } = await signIn(larder);
    expect(setCookie).toMatch(/HttpOnly.*Secure/);
    expect(await statusOf(browser(), "GET", "/items", undefined, { cookie })).toBe(200);
    expect(await statusOf(browser(), "GET", path)).toBe(401);
  });

  test("a session makes changes only from Larder's own pages", async () => {
    const { cookie } = await signIn(larder);
    const from = (headers) => statusOf(browser(), "POST", "/tokens", { scopes: ["read"] }, { cookie, ...headers });
    expect(await from({ origin: "https://elsewhere.example" })).toBe(403);
    expect(await from({ "sec-fetch-site": "same-site" })).toBe(403);
    expect(await from({})).toBe(403);
    expect(await from({ origin: "https://larder.example" })).toBe(201);
  });

  test("a session ends with the token that it came from", async () => {
    const { id, token } = await larder.post("/tokens", { scopes: ["read"] });
    const { cookie } = await signIn(larder.as(token));
    await larder.delete(`/tokens/${id}`);
    expect(await statusOf(browser(), "GET", "/items", undefined, { cookie })).toBe(401);
  });

  test("a token made in a session may outlast the session, but not the token behind it", async () => {
    const madeBy = async (client, asked) => {
      const headers = { cookie: (await signIn(client)).cookie, origin: "https://larder.example" };
      return (await browser().request("POST", "/tokens", { scopes: ["read"], ...asked }, headers)).body.expires_at;
    };
    expect(await madeBy(larder, {})).toBeNull();
    const parent = await larder.post("/tokens", { scopes: ["manage", "read"], expires_in: "90d" });
    expect(await madeBy(larder.as(parent.token), { expires_in: "365d" })).toBe(parent.expires_at);
  });

  test("Bull Board is for the admin alone", async () => {
    const open = (path, headers) => fetch(`${larder.url}/queues${path}`, { headers });
    const { cookie } = await signIn(larder);
    expect((await open("", {})).status).toBe(401);
    expect((await open("/api/queues", { authorization: `Bearer ${(await larder.newTenant()).token}` })).status).toBe(
      403,
    );
    expect(await (await open("", { cookie })).text()).toContain("Larder queues");
    expect((await (await open("/api/queues", { cookie })).json()).queues.map(({ name }) => name)).toContain(
      "interpret",
    );
  });
});

describe("requests", () => {
  test("the OpenAPI document is valid, and an answer that strays from it is noticed", async () => {
    const document = await (await fetch(`${larder.url}/openapi.json`)).json();
    expect(await new Validator().validate(document)).toEqual({ valid: true });
    const ids = Object.values(document.paths).flatMap((path) =>
      Object.values(path).map(({ operationId }) => operationId),
    );
    expect(new Set(ids).size).toBe(ids.length);
    expect(() => assertDocumented("GET", "/items", { status: 200, body: { data: [{}] } })).toThrow("does not match");
  });

  test.each([
    ["broken JSON", '{"urls": [', "not JSON"],
    ["a misspelt field", { urls: ["http://127.0.0.1/"], interpert: false }, "interpert"],
    ["a bad URL among good ones", { urls: ["http://127.0.0.1/", "ftp://127.0.0.1/"] }, "urls[1]"],
    ["too many URLs", { urls: Array(10_001).fill("http://127.0.0.1/") }, "10000 URLs"],
    ["deep nesting", `{"urls": ${"[".repeat(5000)}${"]".repeat(5000)}}`, "64 levels"],
  ])("%s is refused by name, and adds nothing", async (_what, body, named) => {
    const tenant = await larder.newTenant();
    const answer = await tenant.request("POST", "/items", body);
    expect([answer.status, answer.body.detail]).toEqual([400, expect.stringContaining(named)]);
    expect(await tenant.all("/items")).toEqual([]);
  });

  test("URLs are answered in order, and a very long one is known again", async () => {
    const tenant = await larder.newTenant();
    const long = `http://127.0.0.1/${Array.from({ length: 200 }, () => crypto.randomUUID()).join("")}`;
    const { data } = await tenant.post("/items", {
      urls: [
        long,
        "http://127.0.0.1/a?id=1",
        "http://127.0.0.1/a?id=1&utm_source=x#top",
        "http://127.0.0.1/a?id=2",
        long,
      ],
    });
    expect(data.map(({ created }) => created)).toEqual([true, true, false, true, false]);
    expect([data[2].id, data[4].id]).toEqual([data[1].id, data[0].id]);
  });

  test("pages neither skip nor repeat items made in the same instant", async () => {
    const tenant = await larder.newTenant();
    const { data } = await tenant.post("/items", {
      urls: Array.from({ length: 1200 }, (_, n) => `http://127.0.0.1/${n}`),
    });
    expect((await tenant.all("/items")).map(({ id }) => id)).toEqual(data.map(({ id }) => id).reverse());
    expect((await tenant.item(data[0].id)).waiting).toMatchObject({
      step: "fetch",
      state: "waiting",
      has_worker: false,
    });
  });

  test("text that Postgres cannot hold is cleaned, not a failure", async () => {
    const { name } = await larder.post("/tokens", '{"scopes": ["read"], "name": "a\\u0000b\\ud800"}');
    expect(name).toBe("ab\ufffd");
    expect((await larder.get("/items?tag=%00")).next_cursor).toBeNull();
    const interpretation_config = '{"extractor_type": "rule_based\\u0000"}';
    expect(await larder.upload("Plain.", "note.txt", { interpretation_config })).toHaveProperty("item_id");
  });
});
