import { afterAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";

const PUBLIC_URL = "https://larder.example";
const AS_BROWSER = { headers: { accept: "text/html" } };

const larder = await startLarder({ env: { LARDER_PUBLIC_URL: PUBLIC_URL }, workers: [] });
afterAll(() => larder.stop());

test("every page of the app is its one document, under a policy that names no other host", async () => {
  const home = await fetch(larder.url);
  const policy = home.headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'");
  expect(policy).not.toMatch(/unsafe|https?:|\*/);
  const deep = await fetch(`${larder.url}/items/anything/runs`, AS_BROWSER);
  expect(deep.headers.get("content-security-policy")).toBe(policy);
  expect(await deep.text()).toBe(await home.text());
});

test("assets are compressed and cached for good", async () => {
  const [path] = /\/assets\/[\w-]+\.js/.exec(await (await fetch(larder.url)).text());
  expect(Object.fromEntries((await fetch(larder.url + path)).headers)).toMatchObject({
    "content-type": "application/javascript; charset=utf-8",
    "content-encoding": "gzip",
    "cache-control": expect.stringContaining("immutable"),
  });
});

test.each(["/api/v1/nothing", "/assets/missing.js", "/assets/..%2F..%2Fapps%2Fcli%2Fmain.js"])(
  "%s is not found, even for a browser",
  async (path) => {
    const response = await fetch(larder.url + path, AS_BROWSER);
    expect([response.status, (await response.json()).code]).toEqual([404, "NOT_FOUND"]);
  },
);

test("behind a TLS proxy, links, the cookie and the origin check follow the public URL", async () => {
  const signIn = new URL((await larder.post("/sign-in-links")).url);
  expect(signIn.origin).toBe(PUBLIC_URL);
  const landing = await fetch(larder.url + signIn.pathname + signIn.search, { redirect: "manual" });
  expect(landing.headers.get("location")).toBe("/");
  const cookie = landing.headers.get("set-cookie");
  expect(cookie).toMatch(/; Secure/);

  const { item_id } = await larder.upload("Plums");
  const linkFrom = (origin) =>
    larder.as(null).request("POST", `/items/${item_id}/links`, {}, { cookie: cookie.split(";")[0], origin });
  expect(new URL((await linkFrom(PUBLIC_URL)).body.url).origin).toBe(PUBLIC_URL);
  expect((await linkFrom("https://elsewhere.example")).body.code).toBe("CROSS_SITE_REQUEST");
});
