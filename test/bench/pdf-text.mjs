// Larder's PDF text beside bare pdf.js and Poppler's pdftotext: npm run bench -- pdf-text FOLDER [ROUNDS]
// Every PDF under FOLDER that has a text layer is read by each side in turn, after a round to warm up.
// Each side has a process to itself, because pdf.js changes JavaScript's built-in objects for all who share one.
import { execFileSync, fork, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { parseConfig } from "../../dist/shared/base/config/config.js";

// Neither peer does OCR. Larder still looks for scanned pages, to report them.
const config = parseConfig({ LARDER_OCR_PAGES: "0" });
const requestFor = (path) => ({ content: { path }, mime: "application/pdf" });

/** Each makes a function that reads one file. */
const SIDES = {
  "bare pdf.js": async () => {
    const { getDocument } = await import("pdfjs-dist/legacy/build/pdf.mjs");
    const root = dirname(createRequire(import.meta.url).resolve("pdfjs-dist/package.json"));
    const options = { cMapUrl: `${root}/cmaps/`, standardFontDataUrl: `${root}/standard_fonts/`, verbosity: 0 };
    return async (path) => {
      const task = getDocument({ data: new Uint8Array(readFileSync(path)), ...options });
      const pdf = await task.promise;
      let text = "";
      for (let number = 1; number <= pdf.numPages; number++) {
        const { items } = await (await pdf.getPage(number)).getTextContent();
        text += items.map((item) => item.str + (item.hasEOL ? "\n" : "")).join("");
      }
      await task.destroy();
      return text;
    };
  },
  Larder: async () => {
    const { openInput } = await import("../../dist/shared/formats/input.js");
    const { parseDocument } = await import("../../dist/shared/formats/parse-document.js");
    return (path) => parseDocument(openInput(requestFor(path), config.parsing));
  },
  "Larder, through the pool": async () => {
    const { createLogger } = await import("../../dist/shared/base/log/logger.js");
    const { createParsers } = await import("../../dist/shared/formats/parsers.js");
    const parsers = createParsers(config, createLogger(config, "bench"));
    // A file now and then keeps the pool from stopping its idle process while the other sides run.
    let last;
    setInterval(() => last && parsers.parse({ ...requestFor(last), mime: "application/octet-stream" }), 3000);
    return (path) => {
      last = path;
      return parsers.parse(requestFor(path));
    };
  },
  pdftotext: async () => (path) => execFileSync("pdftotext", ["-q", path, "-"], { maxBuffer: 2 ** 28 }),
};
/** The others work in further processes, whose CPU time is not counted. */
const WITH_CPU = ["bare pdf.js", "Larder"];

async function serve(name) {
  const read = await SIDES[name]();
  process.on("message", async (files) => {
    const [started, used] = [performance.now(), process.cpuUsage()];
    for (const file of files) await read(file);
    const { user, system } = process.cpuUsage(used);
    process.send({ elapsed: performance.now() - started, cpu: (user + system) / 1000 });
  });
  process.on("disconnect", () => process.exit());
  process.send("ready");
}

async function compare(folder, rounds) {
  const read = await SIDES["bare pdf.js"]();
  const files = [];
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith(".pdf"))) {
    if ((await read(join(folder, name)).catch(() => "")).trim()) files.push(join(folder, name));
  }
  const sides = [];
  for (const name of Object.keys(SIDES)) {
    if (name === "pdftotext" && spawnSync(name, ["-v"]).error) {
      console.error("pdftotext is not installed, and is left out.");
      continue;
    }
    const child = fork(import.meta.filename, ["--side", name]);
    await once(child, "message");
    sides.push({ name, child, times: [] });
  }
  for (let round = 0; round <= rounds; round++) {
    for (const { child, times } of sides) {
      child.send(files);
      const [time] = await once(child, "message");
      if (round > 0) times.push(time);
    }
  }
  for (const { child } of sides) child.disconnect();
  console.log(`${files.length} PDFs, ${rounds} rounds. Milliseconds a round: median (least to most).`);
  console.table(Object.fromEntries(sides.map((side) => [side.name, rowOf(side, sides[0])])));
}

function rowOf(side, bare) {
  const sorted = ({ times }, kind) => times.map((time) => Math.round(time[kind])).sort((a, b) => a - b);
  const median = (values) => values[values.length >> 1];
  const cells = (kind) => {
    const values = sorted(side, kind);
    const ratio = Number((median(values) / median(sorted(bare, kind))).toFixed(2));
    return { [kind]: `${median(values)} (${values[0]} to ${values.at(-1)})`, [`${kind} ratio`]: ratio };
  };
  return { ...cells("elapsed"), ...(WITH_CPU.includes(side.name) && cells("cpu")) };
}

const [first, second] = process.argv.slice(2);
if (first === "--side") await serve(second);
else if (first) await compare(first, Number(second ?? 7));
else {
  console.error("Usage: npm run bench -- pdf-text FOLDER [ROUNDS]");
  process.exitCode = 2;
}
