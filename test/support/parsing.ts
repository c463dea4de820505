import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { type Environment, parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { sniffMime } from "../../shared/base/mime/sniff.ts";
import type { ParseRequest } from "../../shared/formats/document.ts";
import { createParsers } from "../../shared/formats/parsers.ts";

type Content = string | Uint8Array;

/** A pool of real parser processes for one test file or `describe`. Files are sniffed first, as in the pipeline. */
export function useParsers(env: Environment = {}) {
  const config = parseConfig(env);
  const parsers = createParsers(config, createLogger(config, "test"));
  const folder = mkdtempSync(join(tmpdir(), "larder-formats-"));
  let files = 0;
  afterAll(async () => {
    await parsers.close();
    rmSync(folder, { recursive: true, force: true });
  });

  async function request(content: Content, more: Partial<ParseRequest> = {}): Promise<ParseRequest> {
    const path = join(folder, String(files++));
    writeFileSync(path, content);
    const head = Buffer.from(content).subarray(0, 8192);
    const mime = await sniffMime({ head, path, name: more.filename, declaredType: more.declaredType });
    return { content: { path }, mime, ...more };
  }

  return {
    parsers,
    folder,
    request,
    parse: async (content: Content, more?: Partial<ParseRequest>) => parsers.parse(await request(content, more)),
    thumbnail: async (content: Content, more?: Partial<ParseRequest>) =>
      parsers.thumbnail(await request(content, more)),
  };
}
