import { runSet } from "./main-text/run-set.mjs";

export default async function articles(folder) {
  const { ok, summary, misses } = runSet(folder, 0.965);
  return { ok, summary, misses };
}
