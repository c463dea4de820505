const FIELDS = {
  title: (extraction) => extraction.title,
  author: (extraction) => extraction.author,
  published: (extraction) => extraction.published_at?.slice(0, 10),
};

function lettersOf(label) {
  return [label ?? ""]
    .flat()
    .join("")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** For each field, how many of the pages that have a label match it, apart from case, spacing and punctuation. */
export function matchFields(results) {
  return Object.entries(FIELDS).map(([name, read]) => {
    const labelled = results.filter(({ page }) => page[name]);
    const matched = labelled.filter(
      ({ page, extraction }) => extraction && lettersOf(read(extraction)) === lettersOf(page[name]),
    );
    const share = matched.length / labelled.length;
    return { name, share, summary: `${name} ${matched.length}/${labelled.length} (${(share * 100).toFixed(1)}%)` };
  });
}
