// Reads answers whose headers browsers accept and undici refuses. Each has a connection of its own, so bytes that were
// misread can never be taken for the answer to another request.

import { once } from "node:events";
import { request as httpRequest, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { Duplex, Readable } from "node:stream";
import { errors } from "undici";
import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Chunks } from "./body.ts";
import type { Incoming, Outgoing } from "./transport.ts";

interface LenientLimits {
  headersTimeout: number;
  bodyTimeout: number;
  maxHeaderSize: number;
}

interface Head {
  status: number;
  /** Lower-case names, without Content-Length. */
  fields: [name: string, value: string][];
  length: number | undefined;
}

const END_OF_HEAD = /\n\r*\n/;

/** Sends one request over `socket`, which is closed with the answer. */
export async function sendLeniently(
  socket: Socket,
  url: URL,
  path: string,
  { method, headers, signal }: Outgoing,
  limits: LenientLimits,
): Promise<Incoming> {
  let head: Head | undefined;
  // The streams in between turn every failure into an abort, so its cause is kept here.
  let cause: unknown;
  socket.on("error", () => undefined).setTimeout(limits.headersTimeout);
  socket.on("timeout", () => socket.destroy(head ? new errors.BodyTimeoutError() : new errors.HeadersTimeoutError()));

  /** Node's parser is left only the framing of the body, and is shown no header but the one that states it. */
  async function* reframed(): Chunks {
    let text = "";
    for await (const chunk of socket.iterator({ destroyOnReturn: false }) as Chunks) {
      if (head) {
        yield chunk;
        continue;
      }
      text += chunk.toString("latin1");
      while (!head) {
        text = text.replace(/^(?:\xef\xbb\xbf|[\s\0])+/, "");
        const end = END_OF_HEAD.exec(text);
        if ((end?.index ?? text.length) > limits.maxHeaderSize) throw new errors.HeadersOverflowError();
        if (!end) break;
        const found = parseHead(text.slice(0, end.index), url);
        text = text.slice(end.index + end[0].length);
        if (found.status < 200) continue;
        head = found;
        socket.setTimeout(limits.bodyTimeout);
        yield Buffer.from(`HTTP/1.1 ${head.status} -\r\n${framingOf(head)}\r\n${text}`, "latin1");
      }
    }
  }

  async function* noteFailure(source: Chunks): Chunks {
    try {
      yield* source;
    } catch (error) {
      cause ??= error;
      throw error;
    }
  }

  const readable = Readable.from(noteFailure(reframed()), { objectMode: false });
  const connection = Duplex.from({ readable, writable: socket });
  const request = httpRequest({
    method,
    path,
    signal,
    headers: { ...headers, host: url.host, connection: "close" },
    createConnection: () => connection,
    insecureHTTPParser: true,
  });
  request.on("error", () => undefined).once("close", () => socket.destroy());
  const [message] = (await once(request.end(), "response").catch((error) => Promise.reject(cause ?? error))) as [
    IncomingMessage,
  ];
  const { status, fields, length } = head as Head;

  async function* whole(): Chunks {
    let size = 0;
    for await (const chunk of message as Chunks) {
      size += chunk.length;
      yield chunk;
    }
    // A chunked body may state its length too.
    if (size > 0 && size !== (length ?? size)) throw conflictingLengths(url);
  }
  const body = Readable.from(whole(), { objectMode: false }).once("close", () => socket.destroy());
  message.on("error", () => undefined);
  const named = new Map<string, string[]>(length === undefined ? [] : [["content-length", [String(length)]]]);
  for (const [name, value] of fields) named.set(name, [...(named.get(name) ?? []), value]);
  return { statusCode: status, headers: Object.fromEntries(named), body };
}

function parseHead(text: string, url: URL): Head {
  const [statusLine = "", ...lines] = text.replace(/\r*\n[ \t]+/g, " ").split(/\r*\n|\r/);
  const status = Number(/^HTTP\/[\d.]+\s+([1-9]\d\d)(?!\d)/i.exec(statusLine)?.[1]);
  if (!status) throw new GiveUp("BAD_RESPONSE", `${url.host} does not answer in HTTP. Check the port and the scheme.`);
  const all = lines.flatMap((line): Head["fields"] => {
    const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s.exec(line) ?? [];
    return name
      ? [
          [
            name.toLowerCase(),
            value
              .replace(/[^\t\x20-\x7e\x80-\xff]/g, "")
              .replace(/^[ \t]+/, "")
              .replace(/(?<![ \t])[ \t]+$/, ""),
          ],
        ]
      : [];
  });
  const stated = all.flatMap(([name, value]) => (name === "content-length" ? value.split(",") : []));
  const lengths = new Set(stated.filter((each) => /^\s*\+?\d+\s*$/.test(each)).map(Number));
  if (lengths.size > 1) throw conflictingLengths(url);
  return { status, fields: all.filter(([name]) => name !== "content-length"), length: [...lengths][0] };
}

function framingOf({ fields, length }: Head): string {
  if (fields.some(([name, value]) => name === "transfer-encoding" && /chunked/i.test(value)))
    return "transfer-encoding: chunked\r\n";
  return length === undefined ? "" : `content-length: ${length}\r\n`;
}

function conflictingLengths(url: URL): GiveUp {
  const message = `${url.host} gave conflicting lengths for its answer, so it cannot be known to be whole. Tell its owner.`;
  return new GiveUp("BAD_RESPONSE", message);
}
