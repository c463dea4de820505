import { runSet } from "./main-text/run-set.mjs";
import { overall } from "./main-text/score.mjs";

const FIELDS = [
  ["title", (extraction) => extraction.title],
  ["author", (extraction) => extraction.author],
  ["published", (extraction) => extraction.published_at?.slice(0, 10)],
];

function lettersOf(text) {
  return (text ?? "").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** Of the pages that have a label for the field, how many match it apart from case, spacing and punctuation. */
function matchRate(results, [label, read]) {
  const labelled = results.filter(({ page }) => page[label]);
  const matches = labelled.filter(
    ({ page, extraction }) => extraction && lettersOf(read(extraction)) === lettersOf(page[label]),
  );
  return `${label} ${matches.length}/${labelled.length}`;
}

export default async function pages(folder) {
  const { ok, summary, misses, results } = runSet(folder, 0.85);
  const types = [...new Set(results.map(({ page }) => page.type))].sort();
  const byType = types.map(
    (type) => `${type} ${overall(results.filter(({ page }) => page.type === type)).f1.toFixed(3)}`,
  );
  const fields = FIELDS.map((field) => matchRate(results, field));
  return { ok, summary: `${summary}; ${byType.join(", ")}; ${fields.join(", ")}`, misses };
}
