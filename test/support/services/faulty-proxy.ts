import { once } from "node:events";
import { createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";

/**
 * - `refuse`: resets the connection without passing the request on.
 * - `stall`: takes the request and never answers.
 * - `drop-after-write`: passes a PUT, POST or DELETE on, and resets the connection in place of its answer.
 * - `cut-body`, `stall-body`: sends half of the answer's body, then resets or falls silent.
 * - `{ status, code }`: answers with that S3 error.
 */
export type Fault =
  "refuse" | "stall" | "drop-after-write" | "cut-body" | "stall-body" | { status: number; code: string };

export interface ProxiedRequest {
  method: string;
  url: string;
  headers: IncomingMessage["headers"];
}

export interface FaultyProxy {
  url: string;
  /** The latest 10,000 requests. */
  requests: ProxiedRequest[];
  /** Until `heal`, requests get this fault: all of them, or those that `when` picks. */
  fail(fault: Fault, when?: (request: ProxiedRequest) => boolean): void;
  /** Passes requests on again. Those already stalled stay so, as after a real outage. */
  heal(): void;
  /** Requests whose answers are not yet finished or abandoned. */
  inFlight(): number;
  stop(): Promise<void>;
}

/** An HTTP proxy before a loopback server. It keeps the Host header, so S3 signatures stay valid. */
export async function startFaultyProxy(target: string): Promise<FaultyProxy> {
  const { hostname, port } = new URL(target);
  if (hostname !== "127.0.0.1") throw new Error(`The faulty proxy only fronts loopback servers, not ${target}`);
  const requests: ProxiedRequest[] = [];
  let choose: (request: ProxiedRequest) => Fault | undefined = () => undefined;
  let inFlight = 0;

  const server = createServer({ requestTimeout: 0 }, (incoming, outgoing) => {
    const seen = { method: incoming.method ?? "", url: incoming.url ?? "", headers: incoming.headers };
    if (requests.push(seen) > 10_000) requests.shift();
    inFlight++;
    outgoing.once("close", () => inFlight--);
    const fault = choose(seen);
    if (fault === "refuse") return reset(incoming.socket);
    if (fault === "stall") return void incoming.resume();
    if (typeof fault === "object") return void incoming.resume().once("end", () => answerWith(fault, outgoing));

    const options = { host: hostname, port, method: seen.method, path: seen.url, headers: seen.headers, agent: false };
    const upstream = request(options, (answer) => relay(answer, outgoing, seen.method, fault));
    upstream.on("error", () => reset(incoming.socket));
    outgoing.once("close", () => upstream.destroy());
    incoming.pipe(upstream);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    fail(fault, when = () => true) {
      choose = (seen) => (when(seen) ? fault : undefined);
    },
    heal() {
      choose = () => undefined;
    },
    inFlight: () => inFlight,
    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

function relay(answer: IncomingMessage, outgoing: ServerResponse, method: string, fault: Fault | undefined): void {
  answer.on("error", () => reset(outgoing.socket));
  if (fault === "drop-after-write" && method !== "GET" && method !== "HEAD") {
    answer.resume().once("end", () => reset(outgoing.socket));
    return;
  }
  outgoing.writeHead(answer.statusCode ?? 502, answer.headers);
  if (fault !== "cut-body" && fault !== "stall-body") {
    answer.pipe(outgoing);
    return;
  }
  const chunks: Buffer[] = [];
  answer.on("data", (chunk) => chunks.push(chunk));
  answer.once("end", () => {
    const body = Buffer.concat(chunks);
    if (body.length === 0) outgoing.end();
    else outgoing.write(body.subarray(0, body.length >> 1), () => fault === "cut-body" && outgoing.destroy());
  });
}

function answerWith({ status, code }: { status: number; code: string }, outgoing: ServerResponse): void {
  outgoing.writeHead(status, { "content-type": "application/xml" });
  outgoing.end(`<?xml version="1.0"?><Error><Code>${code}</Code><Message>Injected fault</Message></Error>`);
}

function reset(socket: Socket | null): void {
  if (socket && !socket.destroyed) socket.resetAndDestroy();
}
