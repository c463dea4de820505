import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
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

const ASSET_TYPES: Record<string, string> = {
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".woff2": "font/woff2",
};
const ASSET_NAME = /^[\w-]+\.\w+$/;

/** Serves the review app. Any address that a browser opens and nothing else claims is one of the app's pages. */
export function mountWebApp(app: FastifyInstance): void {
  app.get<{ Params: { name: string } }>("/assets/:name", sendAsset);
  app.get("/", (_request, reply) => sendPage(reply));
  app.get("/*", (request, reply) => {
    const isPage = request.headers.accept?.includes("text/html") && !request.url.startsWith("/api/");
    return isPage ? sendPage(reply) : reply.callNotFound();
  });
}

async function sendPage(reply: FastifyReply): Promise<FastifyReply> {
  const page = await readBuilt("index.html");
  if (!page) {
    throw new LarderError("NOT_BUILT", "The review app has not been built. Run `npm run build`.", { status: 503 });
  }
  reply.headers({ "content-security-policy": POLICY, "x-dns-prefetch-control": "off" });
  return reply.type("text/html; charset=utf-8").send(page);
}

async function sendAsset(request: FastifyRequest<{ Params: { name: string } }>, reply: FastifyReply): Promise<Buffer> {
  const { name } = request.params;
  const type = ASSET_NAME.test(name) ? ASSET_TYPES[extname(name)] : undefined;
  const bytes = type && (await readBuilt(`assets/${name}`));
  if (!type || !bytes) throw new LarderError("NOT_FOUND", "There is no such asset. Reload the page.", { status: 404 });
  // An asset's name holds the hash of its content.
  reply.type(type).headers({ "cache-control": "public, max-age=31536000, immutable", vary: "accept-encoding" });
  if (type.startsWith("font/") || !/\bgzip\b/.test(String(request.headers["accept-encoding"]))) return bytes;
  reply.header("content-encoding", "gzip");
  return promisify(gzip)(bytes);
}

function readBuilt(path: string): Promise<Buffer | undefined> {
  return readFile(builtFile(`web/${path}`)).catch((error) => {
    if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENAMETOOLONG") throw error;
    return undefined;
  });
}
