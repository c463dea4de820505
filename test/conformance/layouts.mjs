import { runSet, scoresByType } from "./main-text/run-set.mjs";
import { overall } from "./main-text/score.mjs";

export default async function layouts(folder) {
  const { ok, summary, misses, results } = runSet(folder, 0.74);
  const setAside = overall(results.filter(({ page }) => page.isSetAside));
  return { ok, summary: `${summary}; ${scoresByType(results)}; set-aside third: F1 ${setAside.f1.toFixed(3)}`, misses };
}
