import type { FastifyInstance } from "fastify";
import { readReadiness } from "../../shared/operations/readiness.ts";
import type { Context } from "../../shared/platform/context/context.ts";

/** `/healthz` says that the process lives; `/readyz` that work sent now is accepted and will move, or why not. */
export function mountHealth(app: FastifyInstance, context: Context): void {
  app.get("/healthz", async () => ({ ok: true }));
  app.get("/readyz", async (_request, reply) => {
    const readiness = await readReadiness(context);
    return reply.code(readiness.ok ? 200 : 503).send(readiness);
  });
}
