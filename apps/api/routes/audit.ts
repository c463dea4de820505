import { z } from "zod";
import { auditView, listAudit } from "../../../shared/operations/audit-log.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const auditRoutes = [
  route({
    method: "GET",
    path: "/audit",
    summary: "Read the audit log, newest first.",
    access: "manage",
    query: pageQuery.extend({
      action: z.string().optional().describe('An action, or its start, such as "token."'),
      subject_id: z.uuid().optional(),
    }),
    response: pageOf(auditView),
    handle: ({ tenant, query }) => tenant((tx) => listAudit(tx, query)),
  }),
];
