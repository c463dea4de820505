import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";

export type Query = Record<string, string | number | boolean | undefined>;

export interface RequestOptions {
  query?: Query;
  json?: unknown;
  /** Sent as it is; application/octet-stream unless `headers` says otherwise. */
  body?: Readable | Buffer;
  headers?: Record<string, string>;
}

export interface Page<T> {
  data: T[];
  next_cursor: string | null;
}

/**
 * Larder's REST API. Paths are relative to /api/v1, and a problem is thrown as a LarderError with its code.
 * Built on node:http, since fetch gives up on an answer after five minutes and `check` may take hours.
 */
export class Client {
  readonly url: string;
  /** The server was started for commands, and stops when the last of them ends. */
  readonly onDemand: boolean;
  readonly token: string;

  constructor(url: string, token: string, onDemand = false) {
    if (/[^ -~]/.test(token)) {
      throw new LarderError(
        "BAD_SETTING",
        "The token holds a line break or a non-ASCII character. Check LARDER_TOKEN.",
      );
    }
    this.url = url.replace(/(\/api\/v1)?\/*$/, "");
    this.token = token;
    this.onDemand = onDemand;
  }

  get<T>(path: string, query?: Query): Promise<T> {
    return this.request("GET", path, { query });
  }

  post<T>(path: string, json: unknown = {}): Promise<T> {
    return this.request("POST", path, { json });
  }

  put<T>(path: string, json: unknown): Promise<T> {
    return this.request("PUT", path, { json });
  }

  patch<T>(path: string, json: unknown): Promise<T> {
    return this.request("PATCH", path, { json });
  }

  delete<T>(path: string): Promise<T> {
    return this.request("DELETE", path);
  }

  /** The rows of a list, over as many pages as it takes. */
  async list<T>(path: string, query: Query = {}, most = Number.POSITIVE_INFINITY): Promise<T[]> {
    const rows: T[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.get<Page<T>>(path, { ...query, cursor, limit: Math.min(500, most - rows.length) });
      rows.push(...page.data);
      cursor = page.next_cursor ?? undefined;
    } while (cursor !== undefined && rows.length < most);
    return rows;
  }

  async request<T>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    const body = await text(await this.stream(method, path, options)).catch((error) => this.#unreachable(error));
    try {
      return (body === "" ? undefined : JSON.parse(body)) as T;
    } catch {
      throw new LarderError("NOT_LARDER", `${this.url} did not answer with JSON. Check LARDER_URL.`);
    }
  }

  /** A successful answer, whose body the caller reads to its end. */
  async stream(method: string, path: string, options: RequestOptions = {}): Promise<IncomingMessage> {
    const response = await this.#send(method, path, options);
    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) return response;
    throw problemOf(response, await text(response).catch(() => ""), this.url);
  }

  async #send(method: string, path: string, options: RequestOptions): Promise<IncomingMessage> {
    const url = new URL(`${this.url}/api/v1${path}`);
    for (const [name, value] of Object.entries(options.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    const body = options.json === undefined ? options.body : Buffer.from(JSON.stringify(options.json));
    const type = options.json === undefined ? "application/octet-stream" : "application/json";
    const headers = {
      authorization: `Bearer ${this.token}`,
      ...(body && { "content-type": type }),
      ...options.headers,
    };
    const { request } = url.protocol === "https:" ? await import("node:https") : await import("node:http");
    return new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request(url, { method, headers }, resolve);
      outgoing.on("error", (error) => reject(this.#connectionError(error)));
      if (body === undefined || Buffer.isBuffer(body)) return void outgoing.end(body);
      body.on("error", (error) => {
        reject(error);
        outgoing.destroy();
      });
      // A refusal may come before the body has all been sent.
      outgoing.on("response", (response) => response.on("end", () => outgoing.writableEnded || outgoing.destroy()));
      outgoing.on("close", () => body.destroy());
      body.pipe(outgoing);
    });
  }

  #connectionError(cause: unknown): LarderError {
    const message = `Cannot reach Larder at ${this.url} (${messageOf(cause)}). Start it, or check LARDER_URL.`;
    return new LarderError("UNREACHABLE", message, { status: 503, cause });
  }

  #unreachable(cause: unknown): never {
    throw this.#connectionError(cause);
  }
}

function problemOf(response: IncomingMessage, body: string, url: string): LarderError {
  const status = response.statusCode;
  const retryAfterMs = Number(response.headers["retry-after"]) * 1000 || undefined;
  try {
    const problem = JSON.parse(body);
    if (typeof problem.code === "string") {
      return new LarderError(problem.code, problem.detail ?? problem.title, { status, retryAfterMs, details: problem });
    }
  } catch {
    // Not Larder's own answer: a proxy's, or another program's.
  }
  const moved = response.headers.location ? `, pointing to ${response.headers.location}` : "";
  return new LarderError("HTTP_ERROR", `${url} answered ${status}${moved}. Check LARDER_URL.`, {
    status,
    retryAfterMs,
  });
}

/** A path with typed values in it, each kept to its own segment: path`/items/${id}/file`. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map((value) => encodeURIComponent(value)));
}
