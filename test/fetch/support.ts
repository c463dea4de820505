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

export function paths(site: Site): string[] {
  return site.requests.map((each) => each.path);
}

/** Gives each answer in turn, and then the last for ever. */
export function inTurn(...handlers: Handler[]): Handler {
  return (request, response) => (handlers.length > 1 ? handlers.shift() : handlers[0])?.(request, response);
}
