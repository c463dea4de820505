import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer, type ServerOptions } from "node:https";
import type { AddressInfo } from "node:net";
import { extname } from "node:path";

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;
export type Route = string | Uint8Array | Handler;

export interface LoggedRequest {
  method: string;
  /** With its query, as it was sent. */
  path: string;
  headers: IncomingHttpHeaders;
  /** Milliseconds since the epoch. */
  start: number;
  /** Unset until the response is over. */
  end?: number;
}

export interface Site {
  origin: string;
  requests: LoggedRequest[];
  url(path: string): string;
  /** Adds or replaces a route, and returns its URL. A path with a query matches that query alone. */
  serve(path: string, route: Route, headers?: Record<string, string>): string;
  /** The logged requests for one path. */
  hits(path: string): LoggedRequest[];
  close(): Promise<void>;
}

const TYPES: Record<string, string> = {
  ".xml": "application/xml",
  ".json": "application/json",
  ".txt": "text/plain",
  ".md": "text/markdown",
  ".js": "text/javascript",
  ".pdf": "application/pdf",
  ".png": "image/png",
};

/** A handler that answers with a status: `answer(302, { location: "/next" })`. */
export function answer(status: number, headers: Record<string, string | string[]> = {}, body = ""): Handler {
  return (_request, response) => response.writeHead(status, headers).end(body);
}

/** A web site on loopback. Unknown paths are 404. Give `host` as 127.0.0.2 and so on for a second host, and `tls` for https. */
export async function startSite(
  routes: Record<string, Route> = {},
  { host = "127.0.0.1", tls }: { host?: string; tls?: ServerOptions } = {},
): Promise<Site> {
  const table = new Map<string, { route: Route; headers: Record<string, string> }>();
  const requests: LoggedRequest[] = [];
  const now = () => performance.timeOrigin + performance.now();

  const handle: Handler = async (request, response) => {
    const path = request.url ?? "/";
    const logged: LoggedRequest = { method: request.method ?? "GET", path, headers: request.headers, start: now() };
    requests.push(logged);
    const ended = () => {
      logged.end ??= now();
    };
    response.once("finish", ended).once("close", ended);

    const [pathname = path] = path.split("?");
    const { route, headers } = table.get(path) ?? table.get(pathname) ?? { route: answer(404), headers: {} };
    if (typeof route !== "function") response.setHeader("content-type", typeOf(pathname, route));
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    await (typeof route === "function" ? route(request, response) : response.end(route));
  };
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  // On a loaded machine, the default of 5 s closes connections just as a client reuses them.
  server.keepAliveTimeout = 60_000;
  await once(server.listen(0, host), "listening");

  const origin = `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  const url = (path: string) => new URL(path, origin).href;
  const asSent = (path: string) => url(path).slice(origin.length);
  const serve: Site["serve"] = (path, route, headers = {}) => {
    table.set(asSent(path), { route, headers });
    return url(path);
  };
  for (const [path, route] of Object.entries(routes)) serve(path, route);

  return {
    origin,
    requests,
    url,
    serve,
    hits: (path) => requests.filter((each) => each.path === asSent(path)),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function typeOf(pathname: string, body: string | Uint8Array): string {
  const extension = extname(pathname);
  const isPage = typeof body === "string" || extension === ".html";
  const type = TYPES[extension] ?? (isPage ? "text/html" : "application/octet-stream");
  return typeof body === "string" ? `${type}; charset=utf-8` : type;
}
