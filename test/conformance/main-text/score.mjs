// The measure of scrapinghub/article-extraction-benchmark: two texts are compared as bags of four-word runs.

const RUN = 4;

function bagOf(text) {
  const words = text.split(/[^\p{L}\p{N}_]+/u).filter(Boolean);
  const bag = new Map();
  const size = words.length === 0 ? 0 : Math.max(words.length - RUN, 0) + 1;
  for (let start = 0; start < size; start++) {
    const run = words.slice(start, start + RUN).join(" ");
    bag.set(run, (bag.get(run) ?? 0) + 1);
  }
  return { bag, size };
}

/** Precision is null when nothing was extracted, and recall when nothing was expected. */
export function compareTexts(expected, actual) {
  const [wanted, found] = [bagOf(expected), bagOf(actual)];
  let shared = 0;
  for (const [run, count] of wanted.bag) shared += Math.min(count, found.bag.get(run) ?? 0);
  return { precision: found.size ? shared / found.size : null, recall: wanted.size ? shared / wanted.size : null };
}

/** Precision and recall are each averaged over the pages that have one; F1 is taken from the two averages. */
export function overall(comparisons) {
  const [precision, recall] = ["precision", "recall"].map((measure) => {
    const values = comparisons.map((each) => each[measure]).filter((value) => value !== null);
    return values.reduce((sum, value) => sum + value, 0) / Math.max(values.length, 1);
  });
  return { precision, recall, f1: precision && recall ? (2 * precision * recall) / (precision + recall) : 0 };
}
