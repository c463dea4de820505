import { unauthorized } from "../../shared/access/authenticate.ts";
import { authenticate } from "../api/auth.ts";
import type { Extension } from "../api/server.ts";

/** `/mcp`. The SDK is loaded by the first request. */
export const mcpEndpoint: Extension = (app, context) => {
  app.route({
    method: ["GET", "POST", "DELETE"],
    url: "/mcp",
    async onRequest(request) {
      // A page in a browser can make it send a cookie, but not a token.
      if (!/^Bearer\s/i.test(request.headers.authorization ?? ""))
        throw unauthorized("Send a token as `Authorization: Bearer TOKEN`.");
      await authenticate(context, request);
    },
    async handler(request, reply) {
      const { answerMcp } = await import("../mcp/http.ts");
      return answerMcp(request, reply, context.config.downstream.mcpWaitMs);
    },
  });
};
