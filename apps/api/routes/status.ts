import { readStatus, statusView } from "../../../shared/status/status.ts";
import { type Route, route } from "../route.ts";

export const statusRoutes: Route[] = [
  route({
    method: "GET",
    path: "/status",
    summary: "Counts of items by stage, queues, storage and usage.",
    access: "read",
    response: statusView,
    handle: ({ tenant, principal }) => tenant((tx) => readStatus(tx, principal.admin), { snapshot: true }),
  }),
];
