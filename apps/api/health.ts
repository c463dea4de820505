import type { FastifyInstance } from "fastify";
import { readReadiness } from "../../shared/operations/readiness.ts";
import type { Context } from "../../shared/platform/context/context.ts";

/** `/healthz` says that the process lives; `/readyz` that work sent now is accepted and will move, or why not. */
export function mountHealth(app: FastifyInstance, context: Context): void {
  app.get("/healthz", async () => ({ ok: true }));
  app.get<{ Querystring: { exclude?: string } }>("/readyz", async (request, reply) => {
    const readiness = await readReadiness(context);
    // A load balancer should not drop every API server because one stage's worker is down.
    const ok = readiness.problems.every(({ check }) => check === request.query.exclude);
    return reply.code(ok ? 200 : 503).send({ ...readiness, ok });
  });
}
