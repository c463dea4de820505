import { extractHtml } from "../../../dist/shared/formats/html/extract-html.js";
import { readCases } from "./cases.mjs";
import { compareTexts, overall } from "./score.mjs";

/** A page that scores lower is named among the misses. */
const POOR = 0.5;

function attempt(page) {
  try {
    const extraction = extractHtml(page.html, { url: page.url });
    return { page, extraction, ...compareTexts(page.text, extraction.text) };
  } catch (error) {
    return { page, refusal: `${error.code}: ${error.message}`, ...compareTexts(page.text, "") };
  }
}

function missOf({ page, refusal, precision, recall }) {
  if (refusal) return `${page.id}: refused with ${refusal}`;
  const cause = (precision ?? 1) < recall ? "keeps text that the label leaves out" : "leaves out labelled text";
  return `${page.id} (${page.type ?? "article"}): ${cause}; precision ${(precision ?? 0).toFixed(2)}, recall ${(recall ?? 0).toFixed(2)}`;
}

/** Passes when F1 reaches `target` and no page is refused, as none of them is a wall. */
export function runSet(folder, target) {
  const results = readCases(folder).map(attempt);
  const { precision, recall, f1 } = overall(results);
  const refused = results.filter((each) => each.refusal).length;
  return {
    results,
    ok: f1 >= target && refused === 0,
    summary: `F1 ${f1.toFixed(3)} (target ${target}; precision ${precision.toFixed(3)}, recall ${recall.toFixed(3)}) on ${results.length} pages, ${refused} refused`,
    misses: results.filter((each) => each.refusal || overall([each]).f1 < POOR).map(missOf),
  };
}
