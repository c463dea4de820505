import { databaseBytes } from "../../../shared/operations/database.ts";
import { readStatus, statusView } from "../../../shared/operations/status.ts";
import { queuePrefix } from "../../../shared/platform/queue/redis.ts";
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
      const hasPrefix = principal.admin && context.config.services.redisUrl !== undefined;
      const prefix = hasPrefix ? await queuePrefix(context).catch(() => null) : null;
      return tenant((tx) => readStatus(tx, bytes, prefix), { snapshot: true });
    },
  }),
];
