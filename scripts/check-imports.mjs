// Usage: check-imports.mjs [FOLDER]. Cycles are the linter's to find.
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { filesUnder, readJson, root, whenRun } from "./project.mjs";

const IMPORT = /\b(?:from|import)\s*\(?\s*["'`](\.{1,2}\/[^"'`]*)["'`]/g;
const PACKAGE_IMPORT =
  /(?:^(?:import|export) (?!type )(?:[^;"]*? from )?|\b(?:await|=>) import\()"(?!node:|\.)((?:@[^/"]+\/)?[^/"]+)/gm;
/** Every app may use the API's typed client. */
const API_CLIENT = "apps/api/client.ts";
const ENVIRONMENT_READER = "shared/base/config/environment.ts";

/** A layer of shared/ imports only from the rows before its own. docs/architecture.md says what each is for. */
const LAYERS = [
  ["base"],
  ["platform"],
  ["net", "formats"],
  ["record"],
  ["discovery", "review", "access"],
  ["custody"],
  ["operations"],
];

function brokenLayerRule(fromPath, toPath) {
  const [from, to] = [fromPath, toPath].map((path) => (partOf(path) === "shared" ? path.split("/")[1] : undefined));
  if (from === undefined || to === undefined || from === to) return undefined;
  return rowOf(to) < rowOf(from) ? undefined : `the layer ${from} is not above ${to}`;
}

function rowOf(layer) {
  return LAYERS.findIndex((row) => row.includes(layer));
}

/** "shared", or an app or worker such as "workers/fetch". */
function partOf(path) {
  const [top, name] = path.split("/");
  return top === "apps" || top === "workers" ? `${top}/${name}` : top;
}

function broken(from, to) {
  if (to === from || to === "shared") return undefined;
  if (!/^(apps|workers)\//.test(to)) return "the product imports only from apps, workers and shared";
  if (from === "shared") return "shared imports neither apps nor workers";
  if (from.startsWith("workers/")) return "a worker imports only shared";
  return from === "apps/cli" ? undefined : "only apps/cli wires apps and workers together";
}

export function findViolations(folder) {
  const violations = [];
  const { dependencies } = readJson(join(root, "package.json"));
  for (const path of filesUnder(folder, "apps", "workers", "shared").filter((each) => /\.[mc]?[jt]sx?$/.test(each))) {
    const source = readFileSync(join(folder, path), "utf8");
    if (partOf(path) === "shared" && rowOf(path.split("/")[1]) < 0) {
      violations.push(`${path} is in no layer: shared/ holds only ${LAYERS.flat().join(", ")}`);
    }
    for (const [, specifier] of source.matchAll(IMPORT)) {
      const target = posix.join(posix.dirname(path), specifier);
      if (target === API_CLIENT && path.startsWith("apps/")) continue;
      const rule = broken(partOf(path), partOf(target)) ?? brokenLayerRule(path, target);
      if (rule) violations.push(`${path} imports ${target}: ${rule}`);
    }
    // The review app is bundled. Anything else would work in a checkout, and fail once installed.
    for (const [, name] of partOf(path) === "apps/web" ? [] : source.matchAll(PACKAGE_IMPORT)) {
      if (!(name in dependencies)) violations.push(`${path} imports ${name}: it is not in package.json's dependencies`);
    }
    if (path !== ENVIRONMENT_READER && /^(?!\s*(\/\/|\/?\*)).*\bprocess\.env\b/m.test(source)) {
      violations.push(`${path} reads process.env: only ${ENVIRONMENT_READER} does`);
    }
  }
  return violations;
}

await whenRun(import.meta.url, () => {
  const violations = findViolations(process.argv[2] ?? root);
  if (violations.length > 0) throw new Error(violations.join("\n"));
});
