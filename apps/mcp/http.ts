import { Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { createMcpHandler } from "@modelcontextprotocol/server";
import type { FastifyReply, FastifyRequest } from "fastify";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import type { ApiRequest } from "../api/client.ts";
import { ApiClient } from "../api/client.ts";
import { createMcpServer } from "./server.ts";

/** Answers one authenticated request of streamable HTTP. There are no sessions, so any API process can. */
export async function answerMcp(request: FastifyRequest, reply: FastifyReply, waitMs: number): Promise<FastifyReply> {
  const handler = createMcpHandler(() =>
    createMcpServer({ rest: new InProcessClient(request), files: undefined, waitMs }),
  );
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
class InProcessClient extends ApiClient<Buffer> {
  readonly #caller: FastifyRequest;

  constructor(caller: FastifyRequest) {
    super();
    this.#caller = caller;
  }

  protected async exchange(request: ApiRequest<Buffer>): Promise<string> {
    const { server, headers } = this.#caller;
    const credentials = Object.fromEntries(
      ["authorization", "larder-tenant"].flatMap((name) => (headers[name] ? [[name, headers[name]]] : [])),
    );
    const { statusCode, body } = await server.inject({
      method: request.method,
      url: `/api/v1${request.path}`,
      headers: { ...request.headers, ...credentials },
      payload: request.body ?? (request.json as object | undefined),
    });
    if (statusCode < 300) return body;
    const problem = JSON.parse(body);
    throw new LarderError(problem.code, problem.detail, { status: statusCode });
  }
}
