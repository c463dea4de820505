import { Retry } from "../../base/errors/step-errors.ts";
import { type Chunks, decodeBody, tooLarge } from "./body.ts";
import { transportFailure } from "./failures.ts";
import type { Incoming, Outgoing, Transport } from "./transport.ts";

export interface Limits {
  maxBytes: number;
  /** The setting behind `maxBytes`, to name in the refusal. */
  maxBytesSetting?: string;
  timeoutMs: number;
  signal?: AbortSignal;
}

/** One request and its answer. */
export interface Answer {
  status: number;
  /** Lower-case names. Set-Cookie is apart, since its values cannot be joined. */
  headers: Record<string, string | undefined>;
  setCookies: string[];
  /** Decoded. Throws if it is cut short, late or too large, so a reader that reaches the end has all of it. */
  body: Chunks;
}

// A short unread body is drained, which keeps its connection. A longer or slower one is cut off.
const DRAIN_BYTES = 64 * 1024;
const DRAIN_MS = 500;
// Servers repeat these by mistake. Joined, they would mean nothing.
const SINGLE_VALUED = new Set([
  "content-disposition",
  "location",
  "content-type",
  "etag",
  "last-modified",
  "retry-after",
  "date",
  "refresh",
]);

/** Runs one request under its deadline. When `use` is done the body is released, whether it was read or not. */
export async function exchange<T>(
  transport: Transport,
  url: URL,
  request: Omit<Outgoing, "signal">,
  limits: Limits,
  use: (answer: Answer) => Promise<T>,
): Promise<T> {
  limits.signal?.throwIfAborted();
  const stop = new AbortController();
  const cancel = (): void => stop.abort(limits.signal?.reason);
  limits.signal?.addEventListener("abort", cancel);
  const deadline = setTimeout(() => {
    stop.abort(new Retry("TIMEOUT", `${url.hostname} did not finish its answer in ${limits.timeoutMs / 1000} s.`));
  }, limits.timeoutMs);
  const failure = (error: unknown, during: "request" | "body"): unknown =>
    stop.signal.aborted ? stop.signal.reason : transportFailure(error, url, during);

  let response: Incoming | undefined;
  let begun = false;
  async function* read(raw: Chunks, headers: Answer["headers"]): Chunks {
    begun = true;
    try {
      let room = limits.maxBytes;
      if (request.method !== "HEAD" && !headers["content-encoding"] && Number(headers["content-length"]) > room) {
        throw tooLarge(limits.maxBytes, limits.maxBytesSetting);
      }
      for await (const chunk of decodeBody(raw, headers["content-encoding"])) {
        // A small download can go on expanding long after its socket is done.
        stop.signal.throwIfAborted();
        room -= chunk.length;
        if (room < 0) throw tooLarge(limits.maxBytes, limits.maxBytesSetting);
        yield chunk;
      }
    } catch (error) {
      throw failure(error, "body");
    }
  }

  try {
    response = await untilAborted(transport.send(url, { ...request, signal: stop.signal }), stop.signal).catch(
      (error) => {
        throw failure(error, "request");
      },
    );
    const { "set-cookie": setCookies = [], ...others } = response.headers;
    const headers = flatten(others);
    const body = read(response.body, headers);
    return await use({ status: response.statusCode, headers, setCookies: [setCookies].flat(), body });
  } finally {
    clearTimeout(deadline);
    limits.signal?.removeEventListener("abort", cancel);
    if (response && !response.body.readableEnded) await release(response.body, begun);
  }
}

async function release(body: Incoming["body"], begun: boolean): Promise<void> {
  body.on("error", () => undefined);
  if (!begun) await body.dump?.({ limit: DRAIN_BYTES, signal: AbortSignal.timeout(DRAIN_MS) }).catch(() => undefined);
  body.destroy();
}

/** undici acts on an abort only once it has a connection, which may be many seconds later. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

function flatten(headers: Incoming["headers"]): Answer["headers"] {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => {
      if (!Array.isArray(value)) return [name, value];
      return [name, SINGLE_VALUED.has(name) ? value[0] : value.join(", ")];
    }),
  );
}
