import { matchFields } from "./main-text/fields.mjs";
import { runSet, scoresByType } from "./main-text/run-set.mjs";

export default async function pages(folder) {
  const { ok, summary, misses, results } = runSet(folder, 0.88);
  const fields = matchFields(results).map((field) => field.summary);
  return { ok, summary: `${summary}; ${scoresByType(results)}; ${fields.join(", ")}`, misses };
}
