import { runSet } from "./main-text/run-set.mjs";

export default async function articles(folder) {
  const { ok, summary, misses } = runSet(folder, 0.983);
  return { ok, summary, misses };
}
