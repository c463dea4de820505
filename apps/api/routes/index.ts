import type { Route } from "../route.ts";
import { itemContentRoutes } from "./item-content.ts";
import { itemRoutes } from "./items.ts";
import { sessionRoutes } from "./session.ts";
import { statusRoutes } from "./status.ts";
import { tenantRoutes } from "./tenants.ts";
import { tokenRoutes } from "./tokens.ts";
import { uploadRoutes } from "./uploads.ts";

export const routes: Route[] = [
  ...itemRoutes,
  ...itemContentRoutes,
  ...uploadRoutes,
  ...statusRoutes,
  ...tenantRoutes,
  ...tokenRoutes,
  ...sessionRoutes,
];
