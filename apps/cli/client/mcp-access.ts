import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { formatSize } from "../../../shared/base/config/units.ts";
import { LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import type { Access } from "../../mcp/rest.ts";
import type { Client } from "./client.ts";

/** What the MCP tools may reach over stdio: the server, and this user's files. */
export function mcpAccess(client: Client, waitMs: number): Access {
  return {
    waitMs,
    rest: client,
    files: {
      read: async (path, maxBytes) => readFile(await findFile(path, maxBytes)),
      async upload(path, options) {
        const file = await findFile(path);
        return client.request("POST", "/uploads", { ...options, body: createReadStream(file) });
      },
    },
  };
}

async function findFile(given: string, maxBytes = Number.POSITIVE_INFINITY): Promise<string> {
  // No shell stands between a model and this path.
  const path = resolve(given.replace(/^~(?=\/)/, homedir));
  const found = await stat(path).catch((error) => {
    throw new LarderError(
      "FILE_NOT_FOUND",
      `Cannot read ${path} (${messageOf(error)}). Give the file's absolute path.`,
    );
  });
  if (!found.isFile()) throw new LarderError("FILE_NOT_FOUND", `${path} is not a file. Give one file for each call.`);
  if (found.size > maxBytes)
    throw new LarderError("TOO_LARGE", `${path} is over ${formatSize(maxBytes)}. Give it to ingest instead.`);
  return path;
}
