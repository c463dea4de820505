import { readFile } from "node:fs/promises";
import staticFiles from "@fastify/static";
import type { FastifyInstance, FastifyReply } from "fastify";
import { codeOf, LarderError } from "../../shared/base/errors/larder-error.ts";
import { builtFile } from "../../shared/base/package-paths.ts";

/** The app shows text from anywhere, so even a slip in it can run no foreign script and reach no other host. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "font-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** Serves the review app. Any address that a browser opens and nothing else claims is one of the app's pages. */
export function mountWebApp(app: FastifyInstance): void {
  // An asset's name holds the hash of its content, and the build puts a gzipped copy beside it.
  const assets = {
    root: builtFile("web/assets"),
    prefix: "/assets/",
    maxAge: "1y",
    immutable: true,
    preCompressed: true,
  };
  app.register(staticFiles, { ...assets, decorateReply: false, index: false, suppressWarning: true });
  app.get("/", (_request, reply) => sendPage(reply));
  app.get("/*", (request, reply) => {
    const isPage = request.headers.accept?.includes("text/html") && !request.url.startsWith("/api/");
    return isPage ? sendPage(reply) : reply.callNotFound();
  });
}

async function sendPage(reply: FastifyReply): Promise<FastifyReply> {
  const page = await readFile(builtFile("web/index.html")).catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
  });
  if (!page) {
    throw new LarderError("NOT_BUILT", "The review app has not been built. Run `npm run build`.", { status: 503 });
  }
  reply.headers({ "content-security-policy": POLICY, "x-dns-prefetch-control": "off" });
  return reply.type("text/html; charset=utf-8").send(page);
}
