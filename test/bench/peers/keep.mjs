import { createHash } from "node:crypto";
import { open, readFile } from "node:fs/promises";

export const IN_FLIGHT = 32;
export const urls = JSON.parse(await readFile("urls.json", "utf8"));

export async function writeSynced(name, content) {
  const file = await open(`pages/${name}`, "w");
  await file.writeFile(content);
  await file.datasync();
  await file.close();
}

export async function keep(body) {
  const hash = createHash("sha256").update(body).digest("hex");
  await writeSynced(`${hash}.html`, body);
  return hash;
}

/** Returns a function to call after each page. The clock stops at the last, so shutting down is left out too. */
export function startClock() {
  const [began, before] = [performance.now(), process.cpuUsage()];
  let left = urls.length;
  return () => {
    if (--left > 0) return;
    const { user, system } = process.cpuUsage(before);
    console.log(JSON.stringify({ seconds: (performance.now() - began) / 1000, cpu_ms: (user + system) / 1000 }));
  };
}
