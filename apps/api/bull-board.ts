import Fastify, { type FastifyInstance } from "fastify";
import { requireScope } from "../../shared/access/principal.ts";
import { allSpoolIds } from "../../shared/operations/overview.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import {
  FILES_QUEUE,
  isSpoolBound,
  MODEL_QUEUE,
  queueName,
  STEP_KINDS,
  type StepKind,
} from "../../shared/platform/queue/catalogue.ts";
import { authenticate } from "./auth.ts";

const PATH = "/queues";

interface Board {
  app: FastifyInstance;
  showQueues(): Promise<void>;
}

/** Bull Board, for the admin. It is loaded, and its queues are connected, only when someone first opens it. */
export function mountBullBoard(app: FastifyInstance, context: Context): void {
  let loading: Promise<Board> | undefined;
  app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", (_request, _payload, done) => done(null));
    for (const url of [PATH, `${PATH}/*`]) {
      scope.all(url, async (request, reply) => {
        requireScope(await authenticate(context, request), "admin");
        loading ??= loadBoard(context);
        const board = await loading;
        if (!request.url.startsWith(`${PATH}/static/`)) await board.showQueues();
        reply.hijack();
        // Its page asks another host for fonts.
        reply.raw.setHeader(
          "content-security-policy",
          "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'self'",
        );
        board.app.routing(request.raw, reply.raw);
      });
    }
  });
}

async function loadBoard(context: Context): Promise<Board> {
  const { createBullBoard } = await import("@bull-board/api");
  const { BullMQAdapter } = await import("@bull-board/api/bullMQAdapter");
  const { FastifyAdapter } = await import("@bull-board/fastify");
  const { openQueue } = await import("../../shared/platform/queue/bullmq.ts");
  const serverAdapter = new FastifyAdapter().setBasePath(PATH);
  const board = createBullBoard({ queues: [], serverAdapter, options: { uiConfig: { boardTitle: "Larder queues" } } });
  const app = Fastify();
  await app.register(serverAdapter.registerPlugin(), { prefix: PATH });
  await app.ready();
  return {
    app,
    async showQueues() {
      const spoolIds = await context.db.system(allSpoolIds);
      const names = (Object.keys(STEP_KINDS) as StepKind[]).flatMap((kind) =>
        isSpoolBound(kind) ? spoolIds.map((id) => queueName(kind, id)) : [kind],
      );
      names.push(FILES_QUEUE, MODEL_QUEUE);
      // Postgres decides what is retried, so changes made here would do nothing.
      board.replaceQueues(names.map((name) => new BullMQAdapter(openQueue(context, name), { readOnlyMode: true })));
    },
  };
}
