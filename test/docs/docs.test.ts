import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { settings } from "../../shared/base/config/config.ts";
import { ERROR_CODES } from "../../shared/base/errors/codes.ts";

const pages = readdirSync("docs")
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const read = (path) => readFileSync(path, "utf8");
const names = Object.values(settings).flatMap((section) => Object.values(section).map(({ name }) => name));

test("the settings page has every setting: run `npm run reference-pages` after adding one", () => {
  const page = read("docs/settings.md");
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test("no two settings share a name", () => {
  expect(names.filter((name, at) => names.indexOf(name) !== at)).toEqual([]);
});

test("the README lists every page", () => {
  expect(pages.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});

test.each(["README.md", ...pages])("%s links only to files that exist", (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target));
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});

test("the page of error codes has every code: run `npm run reference-pages` after adding one", () => {
  const page = read("docs/errors.md");
  expect(
    Object.values(ERROR_CODES)
      .flatMap(Object.keys)
      .filter((code) => !page.includes(`\`${code}\``)),
  ).toEqual([]);
});
