import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MAX_URL_LENGTH, parseWebUrl, urlIdentity } from "../../shared/base/urls/identity.ts";

describe("URL identity", () => {
  it.each([
    ["https://example.com/a?utm_source=x&id=1&UTM_Medium=y&fbclid=z#top", "https://example.com/a?id=1"],
    ["HTTPS://Example.COM.:443/b/../a?", "https://example.com/a"],
    ["https://example.com/%7euser/caf%c3%a9", "https://example.com/~user/café"],
    ["https://name:secret@bücher.example", "https://xn--bcher-kva.example/"],
  ])("takes %s and %s for one page", (one, other) => {
    expect(urlIdentity(one)).toBe(urlIdentity(other));
  });

  it.each([
    ["/a?id=1", "/a?id=2"],
    ["/a?ref=main", "/a?ref=next"],
    ["/a?x=1&x=2", "/a?x=2&x=1"],
    ["/a", "/a/"],
    ["/a", "/A"],
    ["/a%2Fb", "/a/b"],
    ["/a?q=x%26utm_source=y", "/a?q=x"],
  ])("keeps %s and %s apart", (one, other) => {
    expect(urlIdentity(`https://example.com${one}`)).not.toBe(urlIdentity(`https://example.com${other}`));
  });

  it("is its own identity", () => {
    const parts = fc.array(fc.constantFrom("%", "2e", "41", "/", "?", "&", "=", "#", "utm_a", "é", " ", "%25", "."));
    fc.assert(
      fc.property(parts, (path) => {
        const identity = urlIdentity(`https://example.com/${path.join("")}`);
        expect(urlIdentity(identity)).toBe(identity);
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  it.each([
    [" ", /empty/],
    ["example.com/a", /Start it with https/],
    ["localhost:8080/a", /Start it with https/],
    ["javascript:alert(1)", /only http and https/],
    ["https://exa mple.com/", /no valid host/],
    [`https://example.com/${"a".repeat(MAX_URL_LENGTH)}`, /URL limit is 16384/],
  ])("refuses a bad URL and says why (%#)", (text, message) => {
    expect(() => parseWebUrl(text)).toThrow(message);
  });
});
