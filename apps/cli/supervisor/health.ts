import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { readReadiness } from "../../../shared/operations/readiness.ts";
import type { Context } from "../../../shared/platform/context/context.ts";

/** For a worker under an orchestrator: /healthz answers while it runs, and /readyz while it also reaches Postgres and its queues. */
export async function serveHealth(context: Context): Promise<string> {
  async function statusOf(path: string | undefined): Promise<number> {
    if (path !== "/readyz") return path === "/healthz" ? 200 : 404;
    const { database, queues } = await readReadiness(context);
    return database && queues ? 200 : 503;
  }
  const { host, port } = context.config.server;
  const server = createServer(async (request, response) => response.writeHead(await statusOf(request.url)).end());
  await once(server.listen(port, host), "listening");
  context.onClose(() => server.close());
  return `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
