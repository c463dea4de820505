// Larder's PDF text beside bare pdf.js and Poppler's pdftotext: node test/bench/pdf-text.mjs FOLDER [ROUNDS]
// Every PDF under FOLDER that has a text layer is read by each side in turn, after a round to warm up.
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { getDocument } from "pdfjs-dist/legacy/build/pdf.mjs";
import { parseConfig } from "../../dist/shared/config/config.js";
import { createLogger } from "../../dist/shared/log/logger.js";
import { openInput } from "../../dist/shared/parsing/input.js";
import { parseDocument } from "../../dist/shared/parsing/parse-document.js";
import { createParsers } from "../../dist/shared/parsing/parsers.js";

const [folder, rounds = "7"] = process.argv.slice(2);
if (!folder) {
  console.error("Usage: node test/bench/pdf-text.mjs FOLDER [ROUNDS]");
  process.exit(2);
}

const PDFJS = dirname(createRequire(import.meta.url).resolve("pdfjs-dist/package.json"));
// Neither peer does OCR. Larder still looks for scanned pages, to report them.
const config = parseConfig({ LARDER_OCR_PAGES: "0" });
const parsers = createParsers(config, createLogger(config, "bench"));
const requestFor = (path) => ({ content: { path }, mime: "application/pdf" });

async function barePdfjs(path) {
  const task = getDocument({
    data: new Uint8Array(readFileSync(path)),
    cMapUrl: `${PDFJS}/cmaps/`,
    standardFontDataUrl: `${PDFJS}/standard_fonts/`,
    verbosity: 0,
  });
  try {
    const pdf = await task.promise;
    let text = "";
    for (let number = 1; number <= pdf.numPages; number++) {
      const { items } = await (await pdf.getPage(number)).getTextContent();
      text += items.map((item) => item.str + (item.hasEOL ? "\n" : "")).join("");
    }
    return text;
  } finally {
    await task.destroy();
  }
}

const sides = [
  { name: "bare pdf.js", read: barePdfjs, isInProcess: true },
  { name: "Larder", read: (path) => parseDocument(openInput(requestFor(path), config.parsing)), isInProcess: true },
  { name: "Larder, in a parser process", read: (path) => parsers.parse(requestFor(path)) },
];
if (spawnSync("pdftotext", ["-v"]).error) console.error("pdftotext is not installed, and is left out.");
else
  sides.push({
    name: "pdftotext",
    read: (path) => execFileSync("pdftotext", ["-q", path, "-"], { maxBuffer: 2 ** 28 }),
  });

const files = [];
for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith(".pdf"))) {
  if ((await barePdfjs(join(folder, name)).catch(() => "")).trim()) files.push(join(folder, name));
}

const times = new Map(sides.map((side) => [side, { wall: [], cpu: [] }]));
for (let round = 0; round <= Number(rounds); round++) {
  // The order alternates, so that no side always inherits the same one's garbage.
  for (const side of round % 2 ? sides : sides.toReversed()) {
    const [started, used] = [performance.now(), process.cpuUsage()];
    for (const file of files) await side.read(file);
    const { user, system } = process.cpuUsage(used);
    if (round === 0) continue;
    times.get(side).wall.push(performance.now() - started);
    times.get(side).cpu.push((user + system) / 1000);
  }
}
await parsers.close();

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const figure = (values) => `${[median(values), Math.min(...values), Math.max(...values)].map(Math.round).join(" / ")}`;
const bare = times.get(sides[0]);
console.log(`${files.length} PDFs, ${rounds} rounds. Milliseconds a round: median / least / most.`);
console.table(
  Object.fromEntries(
    [...times].map(([{ name, isInProcess }, { wall, cpu }]) => [
      name,
      {
        elapsed: figure(wall),
        ratio: Number((median(wall) / median(bare.wall)).toFixed(2)),
        ...(isInProcess && { CPU: figure(cpu), "CPU ratio": Number((median(cpu) / median(bare.cpu)).toFixed(2)) }),
      },
    ]),
  ),
);
