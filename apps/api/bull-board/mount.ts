import Fastify, { type FastifyInstance } from "fastify";
import { requireScope } from "../../../shared/access/principal.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { STEP_KINDS, type StepKind } from "../../../shared/platform/queue/catalogue.ts";
import { authenticate } from "../auth.ts";

const PATH = "/queues";

/** Bull Board, for the admin. It is loaded only when someone first opens it. */
export function mountBullBoard(app: FastifyInstance, context: Context): void {
  let loading: Promise<FastifyInstance> | undefined;
  app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", (_request, _payload, done) => done(null));
    for (const url of [PATH, `${PATH}/*`]) {
      scope.all(url, async (request, reply) => {
        requireScope(await authenticate(context, request), "admin");
        loading ??= loadBoard(context);
        const board = await loading;
        reply.hijack();
        // Its page asks another host for fonts.
        reply.raw.setHeader(
          "content-security-policy",
          "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'self'",
        );
        board.routing(request.raw, reply.raw);
      });
    }
  });
}

async function loadBoard(context: Context): Promise<FastifyInstance> {
  const { createBullBoard } = await import("@bull-board/api");
  const { FastifyAdapter } = await import("@bull-board/fastify");
  const { StageAdapter } = await import("./stage-adapter.ts");
  const serverAdapter = new FastifyAdapter().setBasePath(PATH);
  const queues = (Object.keys(STEP_KINDS) as StepKind[]).map((kind) => new StageAdapter(context, kind));
  createBullBoard({
    queues,
    serverAdapter,
    options: { uiConfig: { boardTitle: "Larder queues", hideRedisDetails: true } },
  });
  const app = Fastify();
  await app.register(serverAdapter.registerPlugin(), { prefix: PATH });
  await app.ready();
  return app;
}
