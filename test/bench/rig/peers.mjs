// Installs and runs the programs that Larder is measured against. They are no dependency of Larder.
import { execFile, execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { inScratchFolder, interrupted } from "./larder.mjs";

const PACKAGES = { "@crawlee/http": "3", "@mozilla/readability": "0.6", linkedom: "0.18", undici: "7" };
const FOLDER = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "larder-bench");
const SOURCES = join(import.meta.dirname, "../peers");

export function installPeers() {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies: PACKAGES }));
  const flags = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  execFileSync("npm", ["install", "--prefix", FOLDER, ...flags], { stdio: ["ignore", "ignore", "inherit"] });
  cpSync(SOURCES, FOLDER, { recursive: true });
}

export function pythonWithScrapy() {
  return ["python3", "/usr/bin/python3"].find((python) => spawnSync(python, ["-c", "import scrapy"]).status === 0);
}

/** A peer reads urls.json and fills pages/, both in its working folder. It times itself, leaving its start-up out. */
export function runPeer(urls, program, script, ...args) {
  return inScratchFolder(async (folder) => {
    writeFileSync(join(folder, "urls.json"), JSON.stringify(urls));
    mkdirSync(join(folder, "pages"));
    const options = { cwd: folder, env: { PATH: process.env.PATH }, timeout: 900_000, signal: interrupted };
    const { stdout, stderr } = await promisify(execFile)(program, [join(FOLDER, script), ...args], options);
    const kept = readdirSync(join(folder, "pages")).filter((name) => name.endsWith(".html")).length;
    if (kept !== urls.length) throw new Error(`${script} kept ${kept} of ${urls.length} pages. ${stderr}`);
    const { seconds, cpu_ms } = JSON.parse(stdout.trim().split("\n").at(-1));
    return { seconds, cpu: { peer: cpu_ms } };
  });
}
