import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { createParsers } from "../../dist/shared/formats/parsers.js";
import { uploadSet } from "../support/upload-set.mjs";
import { scorePage } from "./markdown/score.mjs";

const TARGET = 0.9;
const MEASURES = ["overall", "order", "tables", "headings"];

export default async function pdfStructure(folder) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const config = parseConfig({});
  const parsers = createParsers(config, createLogger(config, "conformance"));
  const files = cases.map(({ file }) => ({ path: join(folder, file) }));
  const uploaded = await uploadSet(files);
  const documents = await Promise.all(
    files.map((content) => parsers.parse({ content, mime: "application/pdf" }).catch(() => undefined)),
  );
  await parsers.close();
  const scores = cases.map(({ markdown }, index) => scorePage(markdown, documents[index]?.markdown ?? ""));
  const meanOf = (name, pages = scores) => {
    const values = pages.flatMap((page) => page[name] ?? []);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  };
  const misses = cases
    .filter((_, index) => documents[index]?.text !== uploaded[index].text)
    .map(({ file }) => `${file}: a running Larder gives another text`);
  if (!(meanOf("overall") >= TARGET)) misses.push(`The overall score is below ${TARGET}.`);
  const heldOut = meanOf(
    "overall",
    scores.filter((_, index) => index % 3 === 2),
  );
  const figures = MEASURES.map((name) => `${name} ${meanOf(name).toFixed(3)}`).join(", ");
  return {
    ok: misses.length === 0,
    summary: `${cases.length} pages: ${figures}; held-out third ${heldOut.toFixed(3)}`,
    misses,
  };
}
