// The files inside a mail or a PDF, and those inside these in turn.
import { formatSize } from "../base/config/units.ts";
import { sniffMime } from "../base/mime/sniff.ts";
import { EML, MBOX, MSG } from "../base/mime/types.ts";
import { withCurrentType } from "./current-type.ts";
import type { InnerFile } from "./document.ts";
import { type Input, isMachineFault, openInput } from "./input.ts";
import { normaliseLine } from "./prose/normalise.ts";

const MAX_DEPTH = 3;
const MAX_FILES = 100;
const MAX_NAME_LENGTH = 255;

interface Unpacked {
  files: InnerFile[];
  skipped: string[];
}

export async function unpack(input: Input): Promise<InnerFile[]> {
  return (await flatten(input, await filesIn(await withCurrentType(input)))).files;
}

/** What a result says of the files that a reader found. Their bytes are not part of it. */
export async function describeInnerFiles(
  input: Input,
  found: InnerFile[],
): Promise<{ metadata: Record<string, unknown>; skipped: string[] }> {
  const { files, skipped } = await flatten(input, found);
  const attachments = files.map(({ filename, bytes }) => ({ filename, size: bytes.length }));
  return { metadata: files.length > 0 ? { attachments } : {}, skipped };
}

async function filesIn(input: Input): Promise<InnerFile[]> {
  if (input.mime === "application/pdf") return (await import("./pdf/embedded-files.ts")).filesOfPdf(input);
  if ([EML, MBOX, MSG].includes(input.mime)) return (await import("./mail/read-mail.ts")).filesOfMail(input);
  return [];
}

/** Level by level, so that a limit costs the deepest files first. */
async function flatten(input: Input, found: InnerFile[]): Promise<Unpacked> {
  const { maxExpansion } = input.settings;
  const files: InnerFile[] = [];
  const left = new Map<string, string[]>();
  let size = 0;
  const queue = found.map((file) => ({ file, depth: 1 }));
  for (const { file, depth } of queue) {
    if (file.bytes.length === 0) continue;
    const filename = cleanName(file.filename);
    const limit =
      (depth > MAX_DEPTH && `files are unpacked ${MAX_DEPTH} levels deep`) ||
      (files.length === MAX_FILES && `${MAX_FILES} files are the most`) ||
      (size + file.bytes.length > maxExpansion && `${formatSize(maxExpansion)} is the most (LARDER_MAX_EXPANSION)`);
    if (limit) {
      left
        .set(limit, left.get(limit) ?? [])
        .get(limit)
        ?.push(filename);
      continue;
    }
    files.push({ ...file, filename });
    size += file.bytes.length;
    for (const inner of await filesWithin(file, input)) queue.push({ file: inner, depth: depth + 1 });
  }
  const skipped = [...left].map(([limit, names]) => {
    const more = names.length > 5 ? ` and ${names.length - 5} more` : "";
    return `Not attached, as ${limit}: ${names.slice(0, 5).join(", ")}${more}.`;
  });
  return { files, skipped };
}

async function filesWithin({ bytes, filename, declaredType }: InnerFile, { settings }: Input): Promise<InnerFile[]> {
  const inner = openInput({ content: { bytes }, mime: "" }, settings);
  const mime = await sniffMime({ head: bytes.subarray(0, 8192), path: inner.source, name: filename, declaredType });
  try {
    return await filesIn({ ...inner, mime });
  } catch (error) {
    // A damaged or locked attachment says so in its own run.
    if (isMachineFault(error)) throw error;
    return [];
  }
}

/** A sender chooses the name, so it may be a path. */
function cleanName(name: string): string {
  return normaliseLine(name.split(/[/\\]/).at(-1)?.slice(-MAX_NAME_LENGTH)) ?? "attachment";
}
