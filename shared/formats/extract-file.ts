import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type { Config } from "../base/config/config.ts";
import { formatSize } from "../base/config/units.ts";
import { codeOf, LarderError, messageOf, type Reason, reasonOf } from "../base/errors/larder-error.ts";
import { GiveUp } from "../base/errors/step-errors.ts";
import { sniffMime } from "../base/mime/sniff.ts";
import type { ParsedDocument, ParseRequest, Parsers, Selectors } from "./document.ts";
import { escapeMarkdown } from "./html/inline-text.ts";
import { limitExceeded } from "./input.ts";
import { asMarkdown } from "./prose/as-markdown.ts";

const HEAD_BYTES = 8192;

/** Either `document` or `error` is null. */
export interface Extracted {
  mime: string | null;
  document: ParsedDocument | null;
  error: Reason | null;
}

/** Sniffs and parses a local file, a pipe, or "-" for standard input. A gzipped file is read as its content. */
export async function extractFile(
  parsers: Parsers,
  config: Config,
  file: string,
  url?: string,
  selectors: Selectors = {},
): Promise<Extracted> {
  let mime: string | null = null;
  let scratch: string | undefined;
  const scratchFile = async (name: string): Promise<string> => {
    scratch ??= await mkdtemp(join(tmpdir(), "larder-extract-"));
    return join(scratch, name);
  };
  try {
    let path = resolve(file);
    if (file === "-" || !(await stat(path)).isFile()) {
      path = await scratchFile("piped");
      await pipeline(file === "-" ? process.stdin : createReadStream(file), createWriteStream(path));
    }
    const filename = basename(file).replace(/\.gz$/i, "");
    const sniff = async (): Promise<string> => {
      const head = await buffer(createReadStream(path, { end: HEAD_BYTES - 1 }));
      return sniffMime({ head, path, name: filename.includes(".") ? filename : url });
    };
    mime = await sniff();
    if (mime === "application/gzip" && !/\.(?:tar|tgz)$/i.test(filename)) {
      path = await gunzip(path, await scratchFile("content"), config.parsing.maxExpansion);
      mime = await sniff();
    }
    const request = { content: { path }, mime, url, filename, selectors };
    return { mime, document: await withInnerFiles(parsers, request, await parsers.parse(request)), error: null };
  } catch (error) {
    return { mime, document: null, error: explain(error) };
  } finally {
    if (scratch) await rm(scratch, { recursive: true, force: true });
  }
}

/** With no item to attach them to, the files inside a mail or PDF follow its text, each under its name. */
async function withInnerFiles(parsers: Parsers, request: ParseRequest, own: ParsedDocument): Promise<ParsedDocument> {
  if (!own.metadata.attachments) return own;
  const [texts, markdowns, skipped] = [
    [own.text],
    [own.markdown ?? ""],
    own.completeness === "empty" ? [] : [...own.skipped],
  ];
  for (const { bytes, filename, declaredType } of await parsers.unpack(request)) {
    const mime = await sniffMime({
      head: bytes.subarray(0, HEAD_BYTES),
      path: Buffer.from(bytes),
      name: filename,
      declaredType,
    });
    try {
      const inner = await parsers.parse({ content: { bytes }, mime, filename, declaredType });
      if (inner.completeness === "partial") skipped.push(...inner.skipped.map((reason) => `${filename}: ${reason}`));
      if (!inner.text) continue;
      texts.push(filename, inner.text);
      markdowns.push(`# ${escapeMarkdown(filename)}`, inner.markdown ?? asMarkdown(inner.text));
    } catch (error) {
      if (!(error instanceof GiveUp)) throw error;
      skipped.push(`${filename}: ${error.message}`);
    }
  }
  const [text, markdown] = [texts, markdowns].map((parts) => parts.filter(Boolean).join("\n\n"));
  if (!text) return own;
  return {
    ...own,
    text,
    markdown: markdown ?? null,
    skipped,
    completeness: skipped.length > 0 ? "partial" : "complete",
  };
}

async function gunzip(from: string, to: string, limit: number): Promise<string> {
  async function* bounded(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > limit)
        throw limitExceeded(`The file expands to more than ${formatSize(limit)}`, "LARDER_MAX_EXPANSION");
      yield chunk;
    }
  }
  await pipeline(createReadStream(from), createGunzip(), bounded, createWriteStream(to));
  return to;
}

function explain(error: unknown): Reason {
  const code = codeOf(error) ?? "";
  if (error instanceof LarderError) return reasonOf(error);
  if (code === "ENOENT" || code === "ENOTDIR") return { code: "NOT_FOUND", message: "There is no such file." };
  if (code === "EISDIR") return { code: "UNREADABLE", message: "It is a folder. Name the files in it." };
  if (code === "EACCES") return { code: "UNREADABLE", message: "You have no permission to read it." };
  if (code.startsWith("Z_")) return { code: "UNREADABLE", message: `The gzip is damaged (${messageOf(error)}).` };
  return reasonOf(error);
}
