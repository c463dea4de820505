import { z } from "zod";
import { toPage } from "../../../shared/platform/db/page.ts";
import { type Route, route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const auditView = z.object({
  id: z.uuid(),
  action: z.string(),
  actor: z.string(),
  subject_id: z.uuid().nullable(),
  details: z.record(z.string(), z.unknown()),
  created_at: z.iso.datetime(),
});

export const auditRoutes: Route[] = [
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
    async handle({ tenant, query: { limit, cursor, action = "", subject_id } }) {
      const rows = await tenant((tx) =>
        tx.rows<z.infer<typeof auditView>>(
          `select ${Object.keys(auditView.shape)} from audit_log
           where ($2::uuid is null or id < $2) and starts_with(action, $3) and ($4::uuid is null or subject_id = $4)
           order by id desc limit $1`,
          [limit + 1, cursor, action, subject_id],
        ),
      );
      return toPage(rows, limit);
    },
  }),
];
