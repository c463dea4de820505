import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { builtFile } from "../../shared/base/package-paths.ts";

function extract(args: string[], input?: Buffer) {
  return spawnSync(process.execPath, [builtFile("apps/cli/main.js"), "extract", ...args], { encoding: "utf8", input });
}

test("extract --json prints a line for each file in order, and goes on after one that fails", () => {
  const { stdout, status } = extract([
    "examples/preserving-calendar.pdf",
    "missing.pdf",
    "examples/storing-apples.txt",
    "--json",
  ]);
  expect(
    stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    {
      file: "examples/preserving-calendar.pdf",
      mime: "application/pdf",
      title: "A year of preserving",
      author: null,
      language: "en",
      text: expect.stringContaining("Seville oranges come and go within six weeks."),
      error: null,
    },
    { file: "missing.pdf", mime: null, title: null, published_at: null, text: null, error: { code: "NOT_FOUND" } },
    { mime: "text/plain", title: "Storing apples until spring", error: null },
  ]);
  expect(status).toBe(1);
});

test("extract reads a gzipped page from standard input, and resolves its links against --url", () => {
  const page = readFileSync("examples/quick-pickles.html", "utf8").replace(
    "one brine",
    '<a href="brine">one brine</a>',
  );
  const { stdout, status } = extract(["-", "--url", "https://example.com/jars/", "--markdown"], gzipSync(page));
  expect(stdout).toContain("[one brine](https://example.com/jars/brine)");
  expect(status).toBe(0);
});
