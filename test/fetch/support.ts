import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { type Handler, type Route, type Site, startSite } from "../support/site.ts";

/** A site that closes with the test. */
export async function openSite(
  routes: Record<string, Route> = {},
  options?: Parameters<typeof startSite>[1],
): Promise<Site> {
  const site = await startSite(routes, options);
  onTestFinished(site.close);
  return site;
}

/** A server that writes each answer to its socket as it is, a byte for each character, and hangs up. */
export async function openRawSite(answerFor: (path: string) => string) {
  const requests: string[] = [];
  const server = createServer((socket) => {
    socket.on("error", () => undefined);
    socket.once("data", (request) => {
      requests.push(String(request));
      socket.end(answerFor(String(request).split(" ")[1] ?? ""), "latin1");
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { requests, url: (path: string) => `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}` };
}

export function paths(site: Site): string[] {
  return site.requests.map((each) => each.path);
}

/** Gives each answer in turn, and then the last for ever. */
export function inTurn(...handlers: Handler[]): Handler {
  return (request, response) => (handlers.length > 1 ? handlers.shift() : handlers[0])?.(request, response);
}
