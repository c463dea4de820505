import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { ApiClient, type ApiRequest, type Known, type QueryOf, withQuery } from "../../api/client.ts";

type Bytes = Readable | Buffer;
type Collection = "items" | "backfills" | "rules" | "feeds" | "takedowns" | "tokens";

const ID_ENDING = /^[0-9a-f-]{4,35}$/i;
const PATH_WITH_ID = /^\/(items|backfills|rules|feeds|takedowns|tokens)\/([^/?]+)(.*)$/;

/**
 * Larder's REST API. Paths are relative to /api/v1, and a problem is thrown as a LarderError with its code.
 * Built on node:http, since fetch gives up on an answer after five minutes and `check` may take hours.
 */
export class Client extends ApiClient<Bytes> {
  readonly url: string;
  /** The server was started for commands, and stops when the last of them ends. */
  readonly onDemand: boolean;
  readonly token: string;

  constructor(url: string, token: string, onDemand = false) {
    super();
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

  /** A successful answer, whose body the caller reads to its end. */
  stream<Path extends string>(path: Known<"GET", Path>, query?: QueryOf<"GET", Path>): Promise<IncomingMessage> {
    return this.#open({ method: "GET", path: withQuery(path, query) });
  }

  /** The id that ends as the user typed. Ids that were made together begin alike, so it is the ending that is unique. */
  async resolveId(collection: Collection, typed: string): Promise<string> {
    if (!ID_ENDING.test(typed)) return typed;
    const id_ending = typed.toLowerCase();
    const rows: { id: string }[] =
      collection === "items"
        ? [
            ...(await this.list("/items", { id_ending }, 5)),
            ...(await this.list("/items", { id_ending, deleted: true }, 5)),
          ]
        : await this.list(`/${collection}`);
    const [id, ...others] = rows.map((row) => row.id).filter((each) => each.endsWith(id_ending));
    if (id === undefined)
      throw new LarderError("NOT_FOUND", `None of the ${collection} has an id that ends in ${typed}.`, { status: 404 });
    if (others.length === 0) return id;
    throw new LarderError(
      "USAGE",
      `Several ids end in ${typed}: ${[id, ...others].join(", ")}. Give more of the one you mean.`,
    );
  }

  protected async exchange(request: ApiRequest<Bytes>): Promise<string> {
    return text(await this.#open(request)).catch((error) => this.#unreachable(error));
  }

  protected override parse(body: string): unknown {
    try {
      return super.parse(body);
    } catch {
      throw new LarderError("NOT_LARDER", `${this.url} did not answer with JSON. Check LARDER_URL.`);
    }
  }

  async #open(request: ApiRequest<Bytes>): Promise<IncomingMessage> {
    const [, collection, typed = "", rest] = PATH_WITH_ID.exec(request.path) ?? [];
    const path = collection
      ? `/${collection}/${await this.resolveId(collection as Collection, typed)}${rest}`
      : request.path;
    const response = await this.#send({ ...request, path });
    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) return response;
    throw problemOf(response, await text(response).catch(() => ""), this.url);
  }

  async #send({ method, path, ...options }: ApiRequest<Bytes>): Promise<IncomingMessage> {
    const url = new URL(`${this.url}/api/v1${path}`);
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
