import { databaseBytes } from "../../../shared/operations/database.ts";
import { readStatus, statusView } from "../../../shared/operations/status.ts";
import { route } from "../route.ts";

export const statusRoutes = [
  route({
    method: "GET",
    path: "/status",
    summary: "Counts of items by stage, queues, storage and usage.",
    access: "read",
    response: statusView,
    handle: async ({ context, tenant, principal }) => {
      const bytes = principal.admin ? await databaseBytes(context) : null;
      return tenant((tx) => readStatus(tx, bytes), { snapshot: true });
    },
  }),
];
