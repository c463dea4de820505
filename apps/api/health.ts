import type { FastifyInstance } from "fastify";
import { pingDatabase } from "../../shared/operations/database.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { assertSpoolRoom } from "../../shared/platform/spool/room.ts";

/** `/healthz` says that the process lives; `/readyz` that work sent now is accepted and will move. */
export function mountHealth(app: FastifyInstance, context: Context): void {
  const checks: Record<string, () => Promise<unknown>> = {
    database: () => pingDatabase(context),
    spool: () => assertSpoolRoom(context),
    queues: async () => {
      // Queues in Postgres are as reachable as the database is.
      if (context.config.services.redisUrl === undefined) return;
      const { openQueue, withTimeout } = await import("../../shared/platform/queue/bullmq.ts");
      await withTimeout(openQueue(context, "fetch").isPaused(), 2000);
    },
  };

  app.get("/healthz", async () => ({ ok: true }));
  app.get("/readyz", async (_request, reply) => {
    const results = await Promise.all(
      Object.entries(checks).map(async ([name, check]) => {
        try {
          await check();
          return [name, true];
        } catch (error) {
          context.log.debug({ check: name, err: error }, "not ready");
          return [name, false];
        }
      }),
    );
    const ok = results.every(([, passed]) => passed);
    return reply.code(ok ? 200 : 503).send({ ok, ...Object.fromEntries(results) });
  });
}
