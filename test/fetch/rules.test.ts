import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { matchesHost, matchesWildcards, parseHostPattern } from "../../shared/base/urls/host-patterns.ts";
import { isPublicAddress } from "../../shared/net/http/address-guard.ts";
import { retryAfterMs } from "../../shared/net/http/retry-after.ts";
import { cleanRobots, MAX_ROBOTS_BYTES } from "../../shared/net/robots/clean.ts";
import { productToken, readRobots } from "../../shared/net/robots/rules.ts";

const rulesOf = (robots: string | Buffer) => readRobots(cleanRobots(Buffer.from(robots)), "Larder");
const allows = (robots: string | Buffer, path: string) => rulesOf(robots).allows(path);

describe("robots.txt", () => {
  test.each([
    ["Larder/0.1.0 (archiver)", "Larder"],
    ["Mozilla/5.0 (compatible; Library-Bot/2; +https://example.org/bot)", "Library-Bot"],
    ["Mozilla/5.0 (X11; Linux)", "Larder"],
  ])("%s is known as %s", (agent, token) => expect(productToken(agent)).toBe(token));

  test("the groups that name the product token, in any case, are merged and replace the * group", () => {
    const robots = "User-agent: *\nDisallow: /a\nUser-agent: LARDER/9\nDisallow: /b\nUser-agent: larder\nDisallow: /c";
    expect(["/a", "/b", "/c"].map((path) => allows(robots, path))).toEqual([true, false, false]);
    expect(allows("User-agent: LarderBot\nDisallow: /", "/")).toBe(true);
  });

  test.each([
    ["Disallow: /a\nAllow: /a/b", "/a/b", true],
    ["Allow: /a\nDisallow: /a/b", "/a/b", false],
    ["Disallow: /a\nAllow: /a", "/a", true],
    ["Disallow:", "/a", true],
    ["Disallow: /", "/robots.txt", true],
    ["Disallow: /*.pdf$", "/a.pdf.pdf", false],
    ["Disallow: /*.pdf$", "/a.pdf?page=2", true],
    ["Disallow: /*?", "/a?", false],
    ["Disallow: /voilà # note", "/voil%c3%a0", false],
    ["Disallow: /two words", "/two%20words", false],
    ["Disallow: /private", "/%70rivate", false],
    ["Disallow: /%7Eme", "/~me", false],
    ["Disallow: /a/b", "/a%2Fb", true],
    ["Disallow: /star-%2A", "/star-*", false],
    ["Disallow: /a[b]|c", "/a[b]|c", false],
    ["Disallow: /\nAllow: /%7Eme", "/%7Eme", true],
  ])("%j for %s allows: %s", (rules, path, allowed) => expect(allows(`User-agent: *\n${rules}`, path)).toBe(allowed));

  test("a file reads the same however it was saved", () => {
    const clean = "User-agent: *\nCrawl-delay: 0.5\nDisallow: /é\nSitemap: https://example.org/map.xml\n";
    const utf16 = Buffer.from(`\ufeff${clean}`, "utf16le");
    const saved = [`\ufeff${clean}`, clean.replaceAll("\n", " \r\n"), clean.replaceAll("\n", "\r"), utf16];
    for (const each of saved) {
      expect([allows(each, "/%C3%A9"), allows(each, "/e")]).toEqual([false, true]);
      expect(rulesOf(each)).toMatchObject({
        crawlDelayMs: 500,
        sitemaps: ["https://example.org/map.xml"],
      });
    }
  });

  test("another crawler's Crawl-delay is not taken for Larder's", () => {
    expect(rulesOf("User-agent: Slow\nCrawl-delay: 60\n\nUser-agent: *\nDisallow: /a").crawlDelayMs).toBe(0);
  });

  test("the first 500 KiB count, without the rule that they cut in two", () => {
    const robots = `${"User-agent: *\nDisallow: /early\n#".padEnd(MAX_ROBOTS_BYTES - 12)}\nDisallow: /late\n`;
    expect(["/early", "/late", "/other"].map((path) => allows(robots, path))).toEqual([false, true, true]);
  });

  test("wildcards match as the regular expression would", () => {
    const made = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
    const agrees = (pattern: string, text: string) =>
      matchesWildcards(pattern.split("*"), text) === new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(text);
    fc.assert(fc.property(made("a", "b", "*"), made("a", "b"), agrees), { seed: 9309, numRuns: 2000 });
  });

  test("arbitrary bytes after a rule never lift it", () => {
    const kept = (junk: Uint8Array) =>
      !allows(Buffer.concat([Buffer.from("User-agent: *\nDisallow: /a\n"), junk]), "/a");
    fc.assert(fc.property(fc.uint8Array({ maxLength: 400, size: "max" }), kept), { seed: 9309 });
  });
});

test("only globally routed addresses are public", () => {
  const inner = [
    "0.0.0.0",
    "10.1.2.3",
    "100.64.0.1",
    "127.9.9.9",
    "169.254.1.1",
    "172.31.0.1",
    "192.168.0.1",
    "224.0.0.1",
  ];
  const inner6 = ["::", "::1", "::7f00:1", "::ffff:a00:1", "64:ff9b::a00:1", "2002:a00:1::", "fd00::1", "fe80::1"];
  expect([...inner, ...inner6].filter(isPublicAddress)).toEqual([]);
  expect(["11.0.0.1", "172.32.0.1", "::ffff:b00:1", "64:ff9b::b00:1", "2a00::1"].every(isPublicAddress)).toBe(true);
});

test.each([
  ["Example.ORG", "https://example.org.:8443/", true],
  ["example.org", "https://www.example.org/", false],
  ["*.example.org", "https://badexample.org/", false],
  ["bücher.example", "https://bücher.example/", true],
  ["example.org:443", "http://example.org/", false],
  ["0:0::1", "http://[::1]:81/", true],
])("the host pattern %s for %s matches: %s", (pattern, url, matches) => {
  expect(matchesHost([parseHostPattern(pattern)], new URL(url))).toBe(matches);
});

test.each([
  ["LARDER_ALLOW_PRIVATE", "10.0.0.0/33"],
  ["LARDER_ONLY_HOSTS", "https://example.org/"],
])("%s=%s stops start-up by name", (name, value) => expect(() => parseConfig({ [name]: value })).toThrow(name));

test.each([
  ["120", 120_000],
  ["Sun, 06 Nov 1994 08:50:00 GMT", 30_000],
  ["Sunday, 06-Nov-94 08:50:00 GMT", 30_000],
  ["Sun Nov  6 08:50:00 1994", 30_000],
  ["Sat, 05 Nov 1994 08:50:00 GMT", 1000],
  ["31536000", 86_400_000],
  ["in 5", undefined],
])("Retry-After: %s waits %s ms", (value, ms) => {
  expect(retryAfterMs({ "retry-after": value }, Date.UTC(1994, 10, 6, 8, 49, 30))).toBe(ms);
});
