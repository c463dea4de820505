import { STATUS_CODES } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { formatSize } from "../../shared/base/config/units.ts";
import { codeOf, LarderError, messageOf } from "../../shared/base/errors/larder-error.ts";
import type { Logger } from "../../shared/base/log/logger.ts";

export const MAX_JSON_BYTES = 32 * 2 ** 20;

export const problem = z.looseObject({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string().describe("Stable: programs should branch on this."),
  detail: z.string(),
});

export function invalidRequest(message: string, details?: Record<string, unknown>): LarderError {
  return new LarderError("INVALID_REQUEST", message, { status: 400, details });
}

export function parseInput<T extends z.ZodType>(schema: T, input: unknown, where: string): z.output<T> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const errors = parsed.error.issues.slice(0, 10).map(({ path, message }) => ({ path: path.join("."), message }));
  const listed = errors.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join("; ");
  throw invalidRequest(`The ${where} is not valid. ${listed}`, { errors });
}

/** Answers with an RFC 9457 problem. An unexpected error's own message goes to the log, never to the client. */
export function sendProblem(log: Logger, error: unknown, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const known = asLarderError(error);
  if (!known && !request.raw.socket.destroyed) {
    log.error({ err: error, method: request.method, route: request.routeOptions.url }, "a request failed");
  }
  const { status, code, message, details, retryAfterMs } =
    known ??
    new LarderError("INTERNAL", "Larder failed unexpectedly. The server's log has the cause.", { status: 500 });
  for (const header of ["content-length", "content-disposition", "etag", "accept-ranges"]) reply.removeHeader(header);
  if (retryAfterMs !== undefined) reply.header("retry-after", Math.max(1, Math.ceil(retryAfterMs / 1000)));
  else if (status === 503) reply.header("retry-after", 5);
  if (status === 401) reply.header("www-authenticate", "Bearer");
  const body = {
    ...details,
    type: "about:blank",
    title: STATUS_CODES[status] ?? "Error",
    status,
    code,
    detail: message,
  };
  return reply.code(status).type("application/problem+json").send(JSON.stringify(body));
}

function asLarderError(error: unknown): LarderError | undefined {
  if (error instanceof LarderError) return error;
  if (codeOf(error) === "FST_ERR_CTP_BODY_TOO_LARGE") {
    const message = `A JSON body can be ${formatSize(MAX_JSON_BYTES)} at most. Send it in parts; files go to /uploads.`;
    return new LarderError("TOO_LARGE", message, { status: 413 });
  }
  const status = (error as { statusCode?: number } | null)?.statusCode ?? 500;
  return status < 500 ? new LarderError("INVALID_REQUEST", messageOf(error), { status }) : undefined;
}
