import type { ErrorCode } from "./codes.ts";

export interface ErrorOptions {
  /** The HTTP status when this reaches an API client. 422 unless given. */
  status?: number;
  /** Extra members of the problem document. */
  details?: Record<string, unknown>;
  retryAfterMs?: number;
  cause?: unknown;
}

/** A cause as it is stored and shown: a stable code and a sentence with the remedy. */
export interface Reason {
  code: ErrorCode;
  message: string;
}

/** An expected failure. Its message is for users: it names the cause and the remedy, and no storage key or secret. */
export class LarderError extends Error {
  readonly code: ErrorCode;
  readonly status: number;
  readonly details: Record<string, unknown> | undefined;
  readonly retryAfterMs: number | undefined;

  constructor(code: ErrorCode, message: string, options: ErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.name = new.target.name;
    this.code = code;
    this.status = options.status ?? 422;
    this.details = options.details;
    this.retryAfterMs = options.retryAfterMs;
  }
}

/** Also the answer for another tenant's id, so that its existence is not revealed. */
export function notFound(what: string, id: string): LarderError {
  return new LarderError("NOT_FOUND", `There is no ${what} with the id ${id}.`, { status: 404 });
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node, Postgres or Larder error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

export function reasonOf(error: unknown): Reason {
  return { code: error instanceof LarderError ? error.code : "INTERNAL", message: messageOf(error) };
}
