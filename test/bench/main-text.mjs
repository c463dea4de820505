// Times Larder's main-text extractor beside Readability on linkedom: npm run bench -- main-text DIR [ROUNDS]
// DIR holds the sets `articles` and `pages`.
import { join } from "node:path";
import { Readability } from "@mozilla/readability";
import { parseHTML } from "linkedom";
import { extractHtml } from "../../dist/shared/formats/html/extract-html.js";
import { readCases } from "../conformance/main-text/cases.mjs";
import { compareTexts, overall } from "../conformance/main-text/score.mjs";

const TARGET_RATIO = 4;
const EXTRACTORS = {
  Larder: ({ html, url }) => extractHtml(html, { url }).text,
  Readability: ({ html }) => new Readability(parseHTML(html).document).parse()?.textContent ?? "",
};

const [folder, roundsText = "3"] = process.argv.slice(2);
const rounds = Number(roundsText);
if (!folder || !Number.isInteger(rounds) || rounds < 1) {
  console.error("Usage: npm run bench -- main-text DIR [ROUNDS]");
  process.exit(2);
}

/** CPU time, which other work on the machine disturbs less than it does the clock. */
function timeRound(extract, cases) {
  const before = process.cpuUsage();
  const texts = cases.map(extract);
  const { user, system } = process.cpuUsage(before);
  return { texts, msPerPage: (user + system) / 1000 / cases.length };
}

function report(name, cases, runs) {
  const times = runs.map((run) => run.msPerPage).sort((a, b) => a - b);
  const median = times[Math.floor(times.length / 2)];
  const { f1 } = overall(cases.map((page, i) => compareTexts(page.text, runs[0].texts[i])));
  const spread = `${times[0].toFixed(1)} to ${times.at(-1).toFixed(1)}`;
  console.log(`  ${name.padEnd(12)} ${median.toFixed(1).padStart(6)} ms a page (${spread}), F1 ${f1.toFixed(3)}`);
  return median;
}

for (const set of ["articles", "pages"]) {
  const cases = readCases(join(folder, set));
  const runs = { Larder: [], Readability: [] };
  for (let round = 0; round < rounds; round++) {
    for (const [name, extract] of Object.entries(EXTRACTORS)) runs[name].push(timeRound(extract, cases));
  }
  console.log(`${set}: ${cases.length} pages, median CPU time of ${rounds} rounds`);
  const [ours, theirs] = Object.entries(runs).map(([name, each]) => report(name, cases, each));
  console.log(`  Larder is ${(theirs / ours).toFixed(1)} times as fast (target ${TARGET_RATIO})`);
  if (theirs / ours < TARGET_RATIO) process.exitCode = 1;
}
