import { randomBytes } from "node:crypto";
import { link, mkdir, open, readFile, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Config } from "../../base/config/config.ts";
import { codeOf } from "../../base/errors/larder-error.ts";

export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
}

/** The text of a small private file, made on first use. Processes that start together all get the same one. */
export async function readOrCreate(path: string, create: () => string): Promise<string> {
  const existing = await readFile(path, "utf8").catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
  });
  if (existing !== undefined) return existing.trim();

  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomBytes(6).toString("hex")}`;
  const file = await open(draft, "wx", 0o600);
  try {
    await file.writeFile(`${create()}\n`);
    await file.sync();
    // Unlike a rename, a link never replaces the file of a process that got there first.
    await link(draft, path).catch((error) => {
      if (codeOf(error) !== "EEXIST") throw error;
    });
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
  await syncFolder(dirname(path));
  return (await readFile(path, "utf8")).trim();
}

export function randomSecret(): string {
  return randomBytes(32).toString("base64url");
}

export async function readAdminToken({ server }: Config): Promise<string> {
  return server.adminToken ?? readOrCreate(join(server.dataDir, "admin-token"), () => `larder_${randomSecret()}`);
}

/** Encrypts credentials at rest. Machines that share a database must share it, through LARDER_SECRET_KEY. */
export async function readSecretKey({ server }: Config): Promise<string> {
  return server.secretKey ?? readOrCreate(join(server.dataDir, "secret-key"), randomSecret);
}
