import type {} from "@fastify/multipart";
import type { FastifyRequest } from "fastify";
import { formatSize } from "../../shared/base/config/units.ts";
import { LarderError, messageOf } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import { invalidRequest } from "./problems.ts";

export interface Upload {
  body: AsyncIterable<Uint8Array>;
  filename: string | null;
  declaredType: string | null;
  /** A form's other fields. Those that follow the file are there once `body` has been read. */
  fields: Record<string, string>;
}

/** The file in a request, sent as its raw body or as a form. One that breaks off throws, so that no part is kept. */
export async function readUpload(request: FastifyRequest, maxBytes: number): Promise<Upload> {
  if (!request.isMultipart()) {
    if (Number(request.headers["content-length"]) > maxBytes) {
      throw new LarderError("TOO_LARGE", `The file is larger than the limit of ${formatSize(maxBytes)}.`, {
        status: 413,
      });
    }
    // Left undestroyed, the connection can still carry a refusal.
    const body = whole(request.raw.iterator({ destroyOnReturn: false }));
    return { body, filename: null, declaredType: request.headers["content-type"] ?? null, fields: {} };
  }

  const parts = request.parts();
  const fields: Record<string, string> = {};
  async function nextFile(): Promise<Awaited<ReturnType<FastifyRequest["file"]>>> {
    for (let part = await parts.next(); !part.done; part = await parts.next()) {
      if (part.value.type === "file") return part.value;
      const { fieldname, value } = part.value;
      fields[fieldname] = storableJson(typeof value === "string" ? value : JSON.stringify(value));
    }
    return undefined;
  }
  const first = await nextFile().catch((error) => Promise.reject(incomplete(error)));
  if (!first) throw invalidRequest("The form holds no file. Send one as a part with a filename, or as the raw body.");
  async function* onlyFile(file: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    yield* file;
    if (await nextFile()) throw invalidRequest("The form holds more than one file. Send each in a request of its own.");
  }
  return {
    body: whole(onlyFile(first.file)),
    filename: storableJson(first.filename) || null,
    declaredType: first.mimetype,
    fields,
  };
}

async function* whole(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* body;
  } catch (error) {
    throw incomplete(error);
  }
}

function incomplete(error: unknown): LarderError {
  if (error instanceof LarderError) return error;
  return invalidRequest(`The upload did not arrive whole (${messageOf(error)}). Nothing was kept; send it again.`);
}
