import { parseSet } from "../support/parse-set.mjs";

function judge(_, document, error) {
  if (error) return [error.message];
  return document.completeness === "complete" ? [] : document.skipped;
}

export default (folder) => parseSet(folder, judge);
