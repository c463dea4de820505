import { describe, expect, it } from "vitest";
import { compilePattern, filterEntries } from "../../shared/discovery/filter.ts";

describe("URL patterns", () => {
  const url = "https://example.com/news/2024/report.pdf?id=7";
  it.each([
    ["/news/", true],
    ["*/news/*", true],
    ["**/*.pdf", true],
    ["https://*.com/news/*/report", true],
    ["?id=7", true],
    ["/news/\\d{4}/", true],
    ["^https://example\\.com/(blog|news)/.*", true],
    ["\\.pdf$", false],
    ["report-pdf", false],
    ["/news/*/summary", false],
  ])("%s matches: %s", (pattern, matches) => {
    expect(compilePattern(pattern)(url)).toBe(matches);
  });

  it("stops a regular expression that backtracks without end, and names the limit", () => {
    const entry = { url: `https://example.com/${"a".repeat(60)}!`, title: null, publishedAt: null, updatedAt: null };
    expect(() => filterEntries([entry], { include: ["/(a+)+$"] })).toThrow(/took over 2 s/);
  });
});
