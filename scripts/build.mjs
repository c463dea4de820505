import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { installIfStale } from "./install.mjs";
import { binOf, filesUnder, root, runQuietly, whenRun } from "./project.mjs";

const SOURCES = ["apps", "workers", "shared"];
const WEB = "apps/web";

export function buildServerIfStale() {
  const sources = filesUnder(root, ...SOURCES).filter((path) => !path.startsWith(`${WEB}/`));
  whenChanged("server", [...sources, "tsconfig.json", "tsconfig.build.json"], () => {
    runQuietly("Compiling", process.execPath, [binOf("typescript", "tsc"), "-p", "tsconfig.build.json"]);
    removeOrphans(sources);
    chmodSync(join(root, "dist/apps/cli/main.js"), 0o755);
  });
}

export function buildWebIfStale() {
  const sources = filesUnder(root, WEB);
  if (!sources.includes(`${WEB}/index.html`)) return;
  whenChanged("review app", sources, () => {
    const env = { ...process.env, NODE_ENV: "production" };
    runQuietly("Building the review app", process.execPath, [binOf("vite"), "build", WEB], { env });
    for (const path of filesUnder(root, "dist/web/assets").filter((each) => /\.(js|css|svg)$/.test(each))) {
      writeFileSync(join(root, `${path}.gz`), gzipSync(readFileSync(join(root, path))));
    }
  });
}

export function installAndBuild() {
  installIfStale();
  buildServerIfStale();
  buildWebIfStale();
}

/** Compares contents, not times, which a checkout or a copy changes. */
function whenChanged(name, inputs, build) {
  const hash = createHash("sha256");
  for (const path of [...inputs, "package-lock.json"]) hash.update(`${path}\0`).update(readFileSync(join(root, path)));
  const digest = hash.digest("hex");
  const stamp = join(root, "dist/.built", name.replaceAll(" ", "-"));
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building the ${name}…`);
  rmSync(stamp, { force: true });
  build();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest);
}

/** The output of a source that has since been deleted would otherwise be packed. */
function removeOrphans(sources) {
  const expected = new Set(sources.map((path) => path.replace(/\.ts$/, ".js")));
  for (const path of filesUnder(join(root, "dist"), ...SOURCES)) {
    if (!expected.has(path) && !path.startsWith(`${WEB}/`)) rmSync(join(root, "dist", path));
  }
}

await whenRun(import.meta.url, installAndBuild);
