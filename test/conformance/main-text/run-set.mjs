import { extractHtml } from "../../../dist/shared/formats/html/extract-html.js";
import { readCases } from "./cases.mjs";
import { compareTexts, overall } from "./score.mjs";

/** A page that scores lower is named among the misses. */
const POOR = 0.5;

export function attempt(page) {
  try {
    return { page, extraction: extractHtml(page.html, { url: page.url }) };
  } catch (error) {
    return { page, refusal: `${error.code}: ${error.message}` };
  }
}

function missOf({ page, refusal, precision, recall }) {
  if (refusal) return `${page.id}: refused with ${refusal}`;
  const cause = (precision ?? 1) < recall ? "keeps text that the label leaves out" : "leaves out labelled text";
  return `${page.id} (${page.type ?? "article"}): ${cause}; precision ${(precision ?? 0).toFixed(2)}, recall ${(recall ?? 0).toFixed(2)}`;
}

/** Passes when F1 reaches `gate` and no page is refused, as none of them is a wall or a missing page. */
export function runSet(folder, gate) {
  const results = readCases(folder)
    .map(attempt)
    .map((each) => ({ ...each, ...compareTexts(each.page.text, each.extraction?.text ?? "") }));
  const { precision, recall, f1 } = overall(results);
  const refused = results.filter((each) => each.refusal).length;
  return {
    results,
    ok: f1 >= gate && refused === 0,
    summary: `F1 ${f1.toFixed(3)} (gate ${gate}; precision ${precision.toFixed(3)}, recall ${recall.toFixed(3)}) on ${results.length} pages, ${refused} refused`,
    misses: results.filter((each) => each.refusal || (!each.page.isSetAside && overall([each]).f1 < POOR)).map(missOf),
  };
}

export function scoresByType(results) {
  const types = [...new Set(results.map(({ page }) => page.type))].sort();
  return types
    .map((type) => `${type} ${overall(results.filter(({ page }) => page.type === type)).f1.toFixed(3)}`)
    .join(", ");
}
