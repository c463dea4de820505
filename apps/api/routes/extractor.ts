import { z } from "zod";
import {
  hostSelectorsRequest,
  hostSelectorsView,
  listHostSelectors,
  removeHostSelectors,
  saveHostSelectors,
} from "../../../shared/record/runs/host-selectors.ts";
import { countOlderReadings, extractorView } from "../../../shared/record/runs/older-readings.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const extractorRoutes = [
  route({
    method: "GET",
    path: "/extractor",
    summary: "The built-in extractor's version, and how many items an older one read.",
    access: "read",
    response: extractorView,
    handle: ({ tenant }) => tenant(countOlderReadings),
  }),
  route({
    method: "GET",
    path: "/host-selectors",
    summary: "List the hosts that have selectors for their pages' main text, by name.",
    access: "read",
    query: pageQuery.extend({ cursor: z.string().optional() }),
    response: pageOf(hostSelectorsView),
    handle: ({ tenant, query }) => tenant((tx) => listHostSelectors(tx, query)),
  }),
  route({
    method: "PUT",
    path: "/host-selectors/{host}",
    summary: "Say what the main text of a host's pages is. It holds for every run from now on.",
    access: "manage",
    body: hostSelectorsRequest,
    response: hostSelectorsView,
    handle: ({ tenant, principal, params, body }) =>
      tenant((tx) => saveHostSelectors(tx, principal.actor, params.host, body)),
  }),
  route({
    method: "DELETE",
    path: "/host-selectors/{host}",
    summary: "Remove a host's selectors.",
    access: "manage",
    response: hostSelectorsView,
    handle: ({ tenant, principal, params }) => tenant((tx) => removeHostSelectors(tx, principal.actor, params.host)),
  }),
];
