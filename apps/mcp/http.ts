import { Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { createMcpHandler } from "@modelcontextprotocol/server";
import type { FastifyReply, FastifyRequest, InjectOptions } from "fastify";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import type { Rest } from "./rest.ts";
import { createMcpServer } from "./server.ts";

/** Answers one authenticated request of streamable HTTP. There are no sessions, so any API process can. */
export async function answerMcp(request: FastifyRequest, reply: FastifyReply, waitMs: number): Promise<FastifyReply> {
  const handler = createMcpHandler(() => createMcpServer({ rest: restOf(request), files: undefined, waitMs }));
  const left = new AbortController();
  reply.raw.once("close", () => {
    left.abort();
    handler.close().catch(() => {});
  });
  const headers = Object.entries(request.headers).map(([name, value]): [string, string] => [name, String(value)]);
  const asked = new Request("http://localhost/mcp", { method: request.method, headers, signal: left.signal });
  const response = await handler.fetch(asked, { parsedBody: request.body });
  reply.code(response.status).headers(Object.fromEntries(response.headers));
  return reply.send(response.body ? Readable.fromWeb(response.body as ReadableStream) : undefined);
}

/** Calls the API in this process, with the caller's own credentials. */
function restOf({ server, headers }: FastifyRequest): Rest {
  const credentials = Object.fromEntries(
    ["authorization", "larder-tenant"].flatMap((name) => (headers[name] ? [[name, headers[name]]] : [])),
  );
  async function send(method: string, path: string, options: Parameters<Rest["request"]>[2] = {}): Promise<string> {
    const query = Object.entries(options.query ?? {}).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, String(value)]],
    );
    const { statusCode, body } = await server.inject({
      method: method as InjectOptions["method"],
      url: `/api/v1${path}`,
      query: Object.fromEntries(query),
      headers: { ...options.headers, ...credentials },
      payload: options.body ?? (options.json as object | undefined),
    });
    if (statusCode < 300) return body;
    const problem = JSON.parse(body);
    throw new LarderError(problem.code, problem.detail, { status: statusCode });
  }
  return {
    request: async (method, path, options) => JSON.parse(await send(method, path, options)),
    text: (path, options) => send("GET", path, options),
  };
}
