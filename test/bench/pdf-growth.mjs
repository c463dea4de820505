// How a PDF's cost grows with its length: npm run bench -- pdf-growth
// Each reading has a new process, so the peak of its memory is its own.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tsImport } from "tsx/esm/api";
import { inScratchFolder } from "./rig/larder.mjs";

const READ = `
  const load = (path) => import(new URL("../../dist/shared/" + path, ${JSON.stringify(import.meta.url)}));
  const settings = (await load("base/config/config.js")).parseConfig({ LARDER_OCR_PAGES: "0" }).parsing;
  const [{ openInput }, { parseDocument }] = [await load("formats/input.js"), await load("formats/parse-document.js")];
  const read = (path) => parseDocument(openInput({ content: { path }, mime: "application/pdf" }, settings));
  await read(process.argv[1]);
  const started = performance.now();
  const { pages } = await read(process.argv[2]);
  const seconds = (performance.now() - started) / 1000;
  console.log(JSON.stringify({ pages: pages.length, seconds, megabytes: process.resourceUsage().maxRSS / 1024 }));`;
const ROUNDS = 3;

const { linesAt, pdf, tableAt, textAt } = await tsImport("../support/pdfs.ts", import.meta.url);

function page(_, index) {
  const lines = Array.from(
    { length: 30 },
    (_, line) => `Batch ${index * 31 + line} was boiled, bottled, labelled and put away on the shelf with`,
  );
  const rows = Array.from({ length: 8 }, (_, row) => [`Damson ${index}`, String(row * index), "Top shelf"]);
  const margins = textAt(72, 760, "The pantry book", 9) + textAt(290, 30, `Page ${index + 1}`, 9);
  return (
    margins + textAt(72, 710, `Season ${index * 3}`, 18) + linesAt(72, 680, lines).join("") + tableAt(72, 240, rows)
  );
}

await inScratchFolder(async (folder) => {
  const [warmUp, ...files] = [1, 100, 1000].map((length) => {
    const path = join(folder, `${length}.pdf`);
    writeFileSync(path, pdf(Array.from({ length }, page)));
    return path;
  });
  const rounds = Array.from({ length: ROUNDS }, () =>
    files.map((file) => JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", READ, warmUp, file]))),
  );
  const median = (index, name) => rounds.map((round) => round[index][name]).sort((a, b) => a - b)[ROUNDS >> 1];
  const rowOf = (name) => [
    name,
    { "100 pages": median(0, name), "1,000 pages": median(1, name), ratio: median(1, name) / median(0, name) },
  ];
  const rounded = JSON.stringify(Object.fromEntries(["pages", "seconds", "megabytes"].map(rowOf)), (_, value) =>
    typeof value === "number" ? Number(value.toFixed(2)) : value,
  );
  console.table(JSON.parse(rounded));
});
